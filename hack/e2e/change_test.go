//go:build e2e

package e2e

import (
	"testing"

	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/stats"
)

// missingImage is looked for on the node's own loopback address, where no registry listens.
const missingImage = "localhost/proxycache:missing"

func TestStuckPodIsExplainedAndReplacedOnRevert(t *testing.T) {
	t.Parallel()
	for name, mistake := range map[string]struct{ spec, revert, message string }{
		"image": {"{image: '" + missingImage + "'}", "{image: null}", "(?i)pull.*" + missingImage},
		"affinity": {
			`{pod: {affinity: {nodeAffinity: {requiredDuringSchedulingIgnoredDuringExecution:
			  {nodeSelectorTerms: [{matchExpressions: [{key: no-such-label, operator: Exists}]}]}}}}}`,
			"{pod: null}", "didn't match Pod's node affinity",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, ns := useSharedOperator(t)
			c := ns.startCache("demo", "{}")
			entries := c.store(20)

			c.patch(mistake.spec)
			c.awaitCondition(v1alpha1.ConditionReady, metav1.ConditionFalse, mistake.message)
			report, _ := ns.plugin("status", c.name)
			g.Expect(report).To(MatchRegexp(mistake.message))

			c.patch(mistake.revert)
			c.awaitReady()
			c.expectStored(entries)
		})
	}
}

func TestPendingClaimIsExplained(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	c := ns.applyCache("demo", "{tiers: {l3: {storage: {storageClassName: no-such-class}}}}")

	c.awaitCondition(v1alpha1.ConditionReady, metav1.ConditionFalse, "l3-demo-0.*no-such-class|no-such-class.*l3-demo-0")
}

func TestRefusedPodIsExplainedAndStartsOnRevert(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	c := ns.applyCache("demo", "{pod: {securityContext: {runAsUser: 0, runAsNonRoot: false}}}")
	c.awaitCondition(v1alpha1.ConditionReady, metav1.ConditionFalse, "violates PodSecurity")

	c.patch("{pod: null}")
	c.awaitReady()
}

func TestTiersSwitchOffAndOn(t *testing.T) {
	t.Parallel()
	for tier, enabled := range map[string]func(stats.Stats) bool{
		"l1": func(s stats.Stats) bool { return s.L1.Enabled },
		"l2": func(s stats.Stats) bool { return s.L2.Enabled },
		"l3": func(s stats.Stats) bool { return s.L3.Enabled },
	} {
		t.Run(tier, func(t *testing.T) {
			t.Parallel()
			g, ns := useSharedOperator(t)
			c := ns.startCache("demo", "{}")
			entries := c.store(50)

			c.patch("{tiers: {" + tier + ": {enabled: false}}}")
			c.awaitReady()
			g.Expect(c.admin().Stats(t.Context())).NotTo(Satisfy(enabled))
			c.expectStored(entries)
			g.Expect(c.admin().Delete(t.Context(), entries[0].key)).To(Succeed())

			c.patch("{tiers: {" + tier + ": {enabled: true}}}")
			c.awaitReady()
			g.Expect(c.admin().Stats(t.Context())).To(Satisfy(enabled))
			c.expectStored(entries[1:])
			g.Expect(entries[0].readFrom(t.Context(), c.admin())).To(MatchError(client.ErrNotFound), "the returning tier brought back a deleted entry")
		})
	}
}

func TestPodSettingsReachANewPod(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	entries := c.store(20)

	c.patch("{pod: {labels: {team: search, app.kubernetes.io/instance: other}}, resources: {limits: {memory: 300Mi}}}")
	c.awaitReady()

	pod := c.pod()
	g.Expect(pod.Labels).To(And(HaveKeyWithValue("team", "search"), HaveKeyWithValue("app.kubernetes.io/instance", "demo")))
	g.Expect(pod.Spec.Containers[0].Resources.Limits.Memory().String()).To(Equal("300Mi"))
	c.expectStored(entries)
}

func TestDeletedChildrenComeBack(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	old, entries := c.pod(), c.store(20)

	ns.kubectl("delete", "statefulset/demo", "service/demo", "configmap/demo-config", "secret/demo-client")

	c.awaitNewPod(old)
	g.Expect(ns.get("demo", &appsv1.StatefulSet{})).To(Succeed())
	g.Expect(ns.get("demo", &corev1.Service{})).To(Succeed())
	ns.startClient("demo-client")
	g.Eventually(execJSON[stats.Stats]).WithArguments(ns, "app", "stats").Should(HaveField("Entries", BeEquivalentTo(20)))
	c.expectStored(entries)
}
