package child

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// ServiceMonitorKind is a kind of the Prometheus Operator, which a cluster may lack.
var ServiceMonitorKind = schema.GroupVersionKind{Group: "monitoring.coreos.com", Version: "v1", Kind: "ServiceMonitor"}

type serviceMonitorSpec struct {
	Selector  metav1.LabelSelector `json:"selector"`
	Endpoints []scrapeEndpoint     `json:"endpoints"`
}

type scrapeEndpoint struct {
	Port      string     `json:"port"`
	Path      string     `json:"path"`
	Scheme    string     `json:"scheme"`
	TLSConfig *scrapeTLS `json:"tlsConfig,omitempty"`
}

type scrapeTLS struct {
	ServerName string `json:"serverName"`
	CA         struct {
		Secret corev1.SecretKeySelector `json:"secret"`
	} `json:"ca"`
}

// ScrapeTrust is how Prometheus verifies a cache that serves TLS.
type ScrapeTrust struct {
	// ServerName is a name in the certificate.
	ServerName string
	// CAKey is the key, in the TLS Secret, of the certificates to trust.
	CAKey string
}

// ServiceMonitor has Prometheus scrape the cache. Without TLS, trust is not used.
func ServiceMonitor(cache *v1alpha1.ProxyCache, trust ScrapeTrust) (*unstructured.Unstructured, error) {
	endpoint := scrapeEndpoint{Port: portName, Path: "/metrics", Scheme: scheme(cache)}
	if tls := cache.Spec.TLS; tls != nil {
		endpoint.TLSConfig = &scrapeTLS{ServerName: trust.ServerName}
		endpoint.TLSConfig.CA.Secret.Name, endpoint.TLSConfig.CA.Secret.Key = string(tls.SecretName), trust.CAKey
	}
	return monitoringObject(cache, ServiceMonitorKind, serviceMonitorSpec{
		Selector:  metav1.LabelSelector{MatchLabels: serviceSelector(cache)},
		Endpoints: []scrapeEndpoint{endpoint},
	})
}

func monitoringObject[Spec any](cache *v1alpha1.ProxyCache, kind schema.GroupVersionKind, spec Spec) (*unstructured.Unstructured, error) {
	meta := ownedMeta(cache, cache.Name)
	meta.Labels = labels(cache.Name, cache.Spec.Monitoring.Labels)
	content, err := runtime.DefaultUnstructuredConverter.ToUnstructured(&struct {
		Metadata metav1.ObjectMeta `json:"metadata"`
		Spec     Spec              `json:"spec"`
	}{meta, spec})
	if err != nil {
		return nil, err
	}
	object := &unstructured.Unstructured{Object: content}
	object.SetGroupVersionKind(kind)
	return object, nil
}
