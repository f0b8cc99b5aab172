// Package v1alpha1 defines the ProxyCache resource.
//
// Defaults and validation live in the CRD that is generated from these types. The API server applies
// them in a cluster and `proxycache serve` applies them to a file, so in an object that came from
// either, every field with a default is set.
//
// +kubebuilder:object:generate=true
// +groupName=proxycache.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

//go:generate controller-gen object crd paths=. output:crd:dir=../../config/crd/bases

// Kind is the kind of the ProxyCache resource.
const Kind = "ProxyCache"

// GroupVersion is the API group and version of the types in this package.
var GroupVersion = schema.GroupVersion{Group: "proxycache.dev", Version: "v1alpha1"}

// AddToScheme registers the types in this package.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &ProxyCache{}, &ProxyCacheList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
