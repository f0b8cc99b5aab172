package child

import (
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// DisruptionBudget has nodes drained of one replica at a time.
func DisruptionBudget(cache *v1alpha1.ProxyCache) *policyv1.PodDisruptionBudget {
	return &policyv1.PodDisruptionBudget{
		ObjectMeta: ownedMeta(cache, cache.Name),
		Spec: policyv1.PodDisruptionBudgetSpec{
			Selector:       &metav1.LabelSelector{MatchLabels: selector(cache.Name)},
			MaxUnavailable: new(intstr.FromInt32(1)),
			// A broken cache must not hold up a node's maintenance.
			UnhealthyPodEvictionPolicy: new(policyv1.AlwaysAllow),
		},
	}
}
