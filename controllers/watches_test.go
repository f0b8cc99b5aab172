package controllers

import (
	"testing"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestOnlyTheNamesOfUsersObjectsAreKept(t *testing.T) {
	name := metav1.ObjectMeta{Namespace: "team", Name: "large", ResourceVersion: "7"}
	full := &metav1.PartialObjectMetadata{ObjectMeta: name}
	full.Annotations = map[string]string{"kubectl.kubernetes.io/last-applied-configuration": "the whole Secret"}
	full.ManagedFields = []metav1.ManagedFieldsEntry{{Manager: "kubectl"}}

	NewWithT(t).Expect(keepName(full)).To(Equal(&metav1.PartialObjectMetadata{ObjectMeta: name}))
}
