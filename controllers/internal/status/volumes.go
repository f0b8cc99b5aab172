package status

import (
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// The reasons for VolumesResized.
const (
	Resizing      outcome.Reason = "Resizing"
	ResizeRefused outcome.Reason = "ResizeRefused"
)

// A Volume is a claim, and the size that the spec asks of it.
type Volume struct {
	Claim *corev1.PersistentVolumeClaim
	Want  resource.Quantity
	// Refusal is the API server's answer if it would not let the claim grow.
	Refusal error
}

// FromVolumes sets VolumesResized. It does not affect Ready: the cache serves on the volumes that it has.
func FromVolumes(cache *v1alpha1.ProxyCache, volumes []Volume) {
	reason := Resizing
	var problems []string
	for _, v := range volumes {
		capacity := v.Claim.Status.Capacity.Storage()
		switch {
		case v.Refusal != nil:
			reason = ResizeRefused
			problems = append(problems, fmt.Sprintf("claim %s cannot grow to %s: %v", v.Claim.Name, &v.Want, v.Refusal))
		case v.Claim.Status.Phase == corev1.ClaimBound && capacity.Cmp(v.Want) < 0:
			problems = append(problems, fmt.Sprintf("claim %s is growing from %s to %s%s", v.Claim.Name, capacity, &v.Want, progress(v.Claim)))
		}
	}
	if len(problems) == 0 {
		Remove(cache, v1alpha1.ConditionVolumesResized)
		return
	}
	Set(cache, v1alpha1.ConditionVolumesResized, metav1.ConditionFalse, reason, strings.Join(problems, "; "))
}

// progress quotes what the storage driver says, such as that it needs the pod to restart.
func progress(claim *corev1.PersistentVolumeClaim) string {
	for _, condition := range claim.Status.Conditions {
		if condition.Status == corev1.ConditionTrue && condition.Message != "" {
			return ": " + condition.Message
		}
	}
	return ""
}
