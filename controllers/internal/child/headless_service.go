package child

import (
	corev1 "k8s.io/api/core/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

func headlessServiceName(cache *v1alpha1.ProxyCache) string { return cache.Name + "-pods" }

// HeadlessService gives the pod a name in DNS, whether or not it is ready.
func HeadlessService(cache *v1alpha1.ProxyCache) *corev1.Service {
	service := baseService(cache, headlessServiceName(cache))
	service.Spec.ClusterIP = corev1.ClusterIPNone
	service.Spec.PublishNotReadyAddresses = true
	return service
}
