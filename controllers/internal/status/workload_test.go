package status

import (
	"fmt"
	"testing"

	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

func decode[T any](t *testing.T, text string) *T {
	t.Helper()
	object := new(T)
	NewWithT(t).Expect(yaml.UnmarshalStrict([]byte(text), object)).To(Succeed())
	return object
}

func TestCheckNamesTheNearestCause(t *testing.T) {
	const unscheduled = "{phase: Pending, conditions: [{type: PodScheduled, status: 'False', message: %s}]}"
	container := func(status string) string { return "{containerStatuses: [{name: cache, image: img, " + status + "}]}" }
	for name, tt := range map[string]struct {
		podStatus, warningAbout string
		reason                  outcome.Reason
		message                 string
	}{
		"starting":      {podStatus: "{phase: Pending}", reason: outcome.Progressing, message: "pod demo-0 to be ready"},
		"bad image":     {podStatus: container("state: {waiting: {reason: ErrImagePull, message: gone}}"), reason: outcome.ImagePullFailed, message: "img cannot be pulled: gone"},
		"root image":    {podStatus: container("state: {waiting: {reason: CreateContainerConfigError, message: root}}"), reason: outcome.PodNotStarted, message: "cannot start: root"},
		"wrong key":     {podStatus: container(`lastState: {terminated: {exitCode: 1, message: "listening\nwrong key\n"}}`), reason: outcome.ServerFailed, message: "code 1: wrong key"},
		"out of memory": {podStatus: container("state: {terminated: {exitCode: 137, reason: OOMKilled}}"), reason: outcome.ServerFailed, message: "resources.limits.memory"},
		"no node":       {podStatus: fmt.Sprintf(unscheduled, "no CPU"), reason: outcome.Unschedulable, message: "no CPU"},
		"no volume":     {podStatus: fmt.Sprintf(unscheduled, "unbound PersistentVolumeClaims"), reason: outcome.ClaimPending, message: "for l2-demo-0 or l3-demo-0: unbound"},
		"new claim":     {podStatus: fmt.Sprintf(unscheduled, `persistentvolumeclaim "l3-demo-0" not found`), reason: outcome.Progressing, message: "to be ready"},
		"no class":      {podStatus: fmt.Sprintf(unscheduled, "unbound PersistentVolumeClaims"), warningAbout: "l3-demo-0", reason: outcome.ClaimPending, message: "the warning"},
		"no mount":      {podStatus: "{phase: Pending}", warningAbout: "demo-0", reason: outcome.PodNotStarted, message: "the warning"},
	} {
		w := Workload{
			Set:  decode[appsv1.StatefulSet](t, "{spec: {replicas: 1}}"),
			Pods: []*corev1.Pod{decode[corev1.Pod](t, "{metadata: {name: demo-0}, status: "+tt.podStatus+"}")},
			Claims: []*corev1.PersistentVolumeClaim{
				decode[corev1.PersistentVolumeClaim](t, "{metadata: {name: l2-demo-0}}"),
				decode[corev1.PersistentVolumeClaim](t, "{metadata: {name: l3-demo-0}}"),
			},
			LastWarning: func(object metav1.Object) string {
				return map[string]string{tt.warningAbout: "the warning"}[object.GetName()]
			},
		}
		NewWithT(t).Expect(w.Check()).To(And(HaveField("Reason", tt.reason), MatchError(ContainSubstring(tt.message))), name)
	}
}

func TestReadyPodOfAnEarlierSpecIsNotEnough(t *testing.T) {
	pod := decode[corev1.Pod](t, "{status: {conditions: [{type: Ready, status: 'True'}]}}")
	for status, ready := range map[string]bool{
		"{observedGeneration: 2, replicas: 1, readyReplicas: 1, updatedReplicas: 1}": true,
		"{observedGeneration: 1, replicas: 1, readyReplicas: 1, updatedReplicas: 1}": false,
		"{observedGeneration: 2, replicas: 1, readyReplicas: 1, updatedReplicas: 0}": false,
	} {
		set := decode[appsv1.StatefulSet](t, "{metadata: {generation: 2}, spec: {replicas: 1}, status: "+status+"}")
		NewWithT(t).Expect(Workload{Set: set, Pods: []*corev1.Pod{pod}}.Check() == nil).To(Equal(ready), status)
	}
}
