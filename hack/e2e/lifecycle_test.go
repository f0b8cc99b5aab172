//go:build e2e

package e2e

import (
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// remove deletes the ProxyCache and waits for the garbage collector to take its pod.
func (c cache) remove() {
	c.tb.Helper()
	c.kubectl("delete", "proxycache", c.name)
	c.awaitGone(c.podName(), &corev1.Pod{})
}

func TestRecreatedCacheHasItsData(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	entries := c.store(100)

	c.remove()
	ns.awaitGone("demo-admin", &corev1.Secret{})

	ns.startCache("demo", "{}").expectStored(entries)
}

func TestRecreatedCacheNamesAWrongKey(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	entries := c.store(20)
	c.remove()

	ns.setSecret("other-key", map[string]string{"key": newKey()})
	ns.applyCache("demo", "{encryption: {secretRef: {name: other-key}}}")
	c.awaitCondition(v1alpha1.ConditionReady, metav1.ConditionFalse, "wrong encryption key")

	c.patch("{encryption: null}")
	c.awaitReady()
	c.expectStored(entries)
}

func TestDeleteRetentionLeavesNothing(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{volumeRetention: Delete}")
	c.store(5)
	remains := func() string {
		return ns.kubectl("get", "all,persistentvolumeclaims,secrets,configmaps", "-l", "app.kubernetes.io/instance=demo", "-o", "name")
	}
	g.Expect(remains()).To(And(ContainSubstring("secret/demo-key"), ContainSubstring(c.claimName("l3"))))

	c.remove()
	g.Eventually(remains).Should(BeEmpty())

	g.Expect(ns.startCache("demo", "{}").admin().Stats(t.Context())).To(HaveField("Entries", BeZero()))
}

func TestParkedCacheKeepsItsData(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{volumeRetention: Delete, durability: Async}")
	entries := c.store(100)

	ns.kubectl("scale", "proxycache/demo", "--replicas=0")
	ns.awaitGone(c.podName(), &corev1.Pod{})
	ns.kubectl("scale", "proxycache/demo", "--replicas=1")

	c.awaitReady()
	c.expectStored(entries)
}

func TestOnlyPodCanBeEvicted(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	old, entries := c.pod(), c.store(20)

	g.Expect(kube.SubResource("eviction").Create(t.Context(), old, &policyv1.Eviction{})).To(Succeed())

	c.awaitNewPod(old)
	c.expectStored(entries)
}

func TestNamespaceDeletionFinishes(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	ns.startCache("demo", "{}").store(5)

	ns.remove()

	g.Expect(ns.kubectl("get", "proxycaches,pods,persistentvolumeclaims,secrets", "-o", "name")).To(BeEmpty())
}
