package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

const onPostgres = "tiers: {l3: {postgres: {uriSecretRef: {name: pg, key: uri}}}}"

func TestReplicasDrainAndSpread(t *testing.T) {
	g, pod := NewWithT(t), podOf(t, "{"+onPostgres+"}", PodDefaults{}).Spec

	g.Expect(pod.Containers[0].Lifecycle.PreStop.Sleep.Seconds).To(BeEquivalentTo(5))
	g.Expect(pod.TerminationGracePeriodSeconds).To(HaveValue(BeEquivalentTo(35)))
	g.Expect(pod.Affinity.PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution).
		To(ConsistOf(HaveField("PodAffinityTerm.TopologyKey", "kubernetes.io/hostname")))
	g.Expect(pod.TopologySpreadConstraints).To(ConsistOf(HaveField("TopologyKey", "topology.kubernetes.io/zone")))
}

func TestUsersOwnPlacementStands(t *testing.T) {
	g := NewWithT(t)

	pod := podOf(t, "{"+onPostgres+", pod: {affinity: {}, topologySpreadConstraints: [{topologyKey: rack}]}}", PodDefaults{}).Spec

	g.Expect(pod.Affinity).To(HaveValue(BeZero()))
	g.Expect(pod.TopologySpreadConstraints).To(ConsistOf(HaveField("TopologyKey", "rack")))
}
