//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

func TestEveryTierAnswersAndEntriesOutliveThePod(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{"+smallTiers+"}")

	entries := c.store(100)
	g.Eventually(c.status).Should(HaveField("Entries", Equal(&v1alpha1.EntriesStatus{
		Total: 100, L1: new(int64(10)), L2: new(int64(40)), L3: new(int64(100)),
	})))
	c.awaitCondition(v1alpha1.ConditionDegraded, metav1.ConditionFalse, "")

	// A read promotes its entry to L1, and the next ten push it back to L2.
	c.replacePod()
	api := c.admin()
	tierOf := func(entry storedEntry) string {
		_, tier, err := api.Get(t.Context(), entry.key)
		g.Expect(err).To(Succeed())
		return string(tier)
	}
	g.Expect([]string{tierOf(entries[0]), tierOf(entries[0])}).To(Equal([]string{"l3", "l1"}))
	for _, entry := range entries[1:11] {
		tierOf(entry)
	}
	g.Expect(tierOf(entries[0])).To(Equal("l2"))

	c.expectStored(entries)
	g.Eventually(c.status).Should(HaveField("HitRate", MatchRegexp(`^100(\.0)?%$`)))
}

func TestPodsRunWithLeastPrivilege(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	pod := ns.startCache("demo", "{}").pod()

	g.Expect(pod.Spec.Containers[0].SecurityContext.ReadOnlyRootFilesystem).To(HaveValue(BeTrue()))
	g.Expect(pod.Spec.Containers[0].VolumeMounts).NotTo(ContainElement(HaveField("MountPath", ContainSubstring("serviceaccount"))))
	_, err := command("", "kubectl", "run", "unrestricted", "--namespace", ns.name, "--image", toolboxImage, "--dry-run=server")
	g.Expect(err).To(MatchError(ContainSubstring(`violates PodSecurity "restricted`)), "the namespace must be strict for this test to mean anything")

	operator := operatorPod(t)
	g.Expect(operator.Status.Phase).To(Equal(corev1.PodRunning))
	g.Expect(operator.Spec.ServiceAccountName).To(Equal(release))
	g.Expect(ns.operatorCan("create", "statefulsets")).To(BeTrue())
	for _, denied := range [][2]string{{"create", "pods"}, {"create", "rolebindings"}, {"delete", "proxycaches"}, {"create", "serviceaccounts"}} {
		g.Expect(ns.operatorCan(denied[0], denied[1])).To(BeFalse(), "%s", denied)
	}
}

// The name matters: Kubernetes' service links for it would be called PROXYCACHE_*, as the program's own variables are.
func TestClientPodNeedsOnlyTheBindingSecret(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("proxycache", "{}")
	g.Expect(c.pod().Spec.EnableServiceLinks).To(HaveValue(BeFalse()))
	g.Expect(c.status()).To(HaveField("Binding.Name", BeEquivalentTo("proxycache-client")))

	ns.startClient("proxycache-client")
	g.Eventually(ns.exec).WithArguments("app", "/proxycache", "put", "192.0.2.1:8080").Should(ContainSubstring("192.0.2.1"))
	g.Expect(execJSON[proxy.Page](ns, "app", "list")).To(HaveField("Items", ConsistOf(HaveField("URL", "http://192.0.2.1:8080"))))

	_, err := ns.exec("app", "/proxycache", "delete", "--all")
	g.Expect(err).To(MatchError(ContainSubstring("admin")), "the client token must not open the admin routes")
	_, err = ns.exec("app", "/proxycache", "list", "--token", "not-the-token")
	g.Expect(err).To(MatchError(ContainSubstring("token")))
}

func TestLongestNameRuns(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache(strings.Repeat("n", 52), "{}")

	c.store(1)
	ns.startClient(c.name + "-client")
	g.Eventually(execJSON[stats.Stats]).WithArguments(ns, "app", "stats").Should(HaveField("Entries", BeEquivalentTo(1)))
}

func TestSizesAndTTLChangeWithoutARestart(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	before, api, entries := c.pod(), c.admin(), c.store(100)

	c.patch("{" + smallTiers + ", ttl: {default: 10m}}")

	g.Eventually(api.Stats).WithContext(t.Context()).Should(And(
		HaveField("L1.CurrentSize", BeEquivalentTo(10)), HaveField("L2.CurrentSize", BeEquivalentTo(40)),
	))
	g.Expect(api.Put(t.Context(), madeUpProxy(100))).To(HaveField("Entry.TTLSeconds", BeEquivalentTo(10*time.Minute/time.Second)))
	c.expectStored(entries)
	c.awaitReady()
	c.expectUndisturbed(before)
}

func TestLargeCacheIsReadableOnceReady(t *testing.T) {
	t.Parallel()
	const size = 100_000
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", fmt.Sprintf("{tiers: {l2: {maxEntries: %d}}}", size))
	var list strings.Builder
	for n := range size {
		fmt.Fprintln(&list, madeUpProxy(n).URL)
	}
	g.Expect(c.admin().Import(t.Context(), strings.NewReader(list.String()), proxy.ImportOptions{})).To(HaveField("Added", size))

	c.replacePod()

	g.Expect(c.admin().List(t.Context(), proxy.Query{Limit: 1})).To(HaveField("Total", size))
	g.Expect(c.pod().Status.ContainerStatuses[0].RestartCount).To(BeZero())
}
