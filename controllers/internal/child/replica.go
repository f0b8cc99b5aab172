package child

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// drainSeconds is how long a pod that is told to stop goes on serving, while the Service stops sending to it.
const drainSeconds = 5

// makeReplica fits a pod to be one of several: it drains before it stops, and keeps away from the others if it can.
func (s podSettings) makeReplica(pod *corev1.PodSpec) {
	pod.Containers[0].Lifecycle = &corev1.Lifecycle{PreStop: &corev1.LifecycleHandler{Sleep: &corev1.SleepAction{Seconds: drainSeconds}}}
	pod.TerminationGracePeriodSeconds = new(int64(corev1.DefaultTerminationGracePeriodSeconds + drainSeconds))

	// Nodes are kept apart by affinity: the scheduler passes over all of a pod's constraints on a node that has no zone.
	replicas := &metav1.LabelSelector{MatchLabels: selector(s.Name)}
	if pod.Affinity == nil {
		pod.Affinity = &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{
			PreferredDuringSchedulingIgnoredDuringExecution: []corev1.WeightedPodAffinityTerm{{
				Weight: 100, PodAffinityTerm: corev1.PodAffinityTerm{TopologyKey: corev1.LabelHostname, LabelSelector: replicas},
			}},
		}}
	}
	if len(pod.TopologySpreadConstraints) == 0 {
		pod.TopologySpreadConstraints = []corev1.TopologySpreadConstraint{{
			TopologyKey: corev1.LabelTopologyZone, MaxSkew: 1, WhenUnsatisfiable: corev1.ScheduleAnyway, LabelSelector: replicas,
		}}
	}
}
