package controllers_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers"
)

func exitWith(code int32, reason, log string) fate {
	exit := &corev1.ContainerStateTerminated{ExitCode: code, Reason: reason, Message: log}
	return markContainer(corev1.ContainerStatus{LastTerminationState: corev1.ContainerState{Terminated: exit}})
}

func TestStuckPodIsExplainedAndReplacedOnRevert(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{}")
	unpullable := markContainer(corev1.ContainerStatus{
		Image: "example.com/typo",
		State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ImagePullBackOff", Message: "manifest unknown"}},
	})
	unschedulable := func(status *corev1.PodStatus) {
		status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Message: "0/3 nodes match"}}
	}

	c.edit("{image: example.com/typo}")
	c.rollOutUntil(unpullable, "ImagePullFailed", "example.com/typo cannot be pulled: manifest unknown")
	c.edit("{image: null, pod: {nodeSelector: {disk: none}}}")
	c.rollOutUntil(unschedulable, "Unschedulable", "0/3 nodes match")
	stuck := c.pod()
	c.reconcile()
	g.Expect(c.pod().UID).To(Equal(stuck.UID), "a pod that follows the spec is left to recover")

	c.edit("{pod: null}")
	c.converge()
	g.Eventually(c.events).Should(ContainElements(HavePrefix("Warning ImagePullFailed"), HavePrefix("Normal PodReplaced")))
}

func TestFaultThatOnlyAnEventRecordsIsQuoted(t *testing.T) {
	_, ns := setUp(t)
	c := ns.applyCache("demo", "{}")
	c.await(v1alpha1.ConditionReady, metav1.ConditionFalse, "Progressing", "roll out")

	ns.create(&corev1.Event{
		ObjectMeta: ns.meta("quota"), Type: corev1.EventTypeWarning, Reason: "FailedCreate", Message: "exceeded quota: pods",
		InvolvedObject: corev1.ObjectReference{Namespace: ns.name, Name: "demo", UID: c.set().UID},
	})

	c.await(v1alpha1.ConditionReady, metav1.ConditionFalse, "PodNotCreated", "exceeded quota: pods")
}

func TestStatusFollowsTheServer(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{tiers: {l1: {maxEntries: 1}, l2: {enabled: false}}}")
	s := c.startServer()

	s.store("192.0.2.1")
	g.Expect(s.client("client").Lookup(t.Context(), []string{s.store("192.0.2.2"), "0123456789abcdef"})).Error().NotTo(HaveOccurred())
	g.Eventually(c.status).Should(And(
		HaveField("Entries", Equal(&v1alpha1.EntriesStatus{Total: 2, L1: new(int64(1)), L3: new(int64(2))})),
		HaveField("HitRate", "50.0%"),
	))
	g.Expect(c.condition(v1alpha1.ConditionDegraded).Status).To(Equal(metav1.ConditionFalse))

	c.edit("{tiers: {l1: {maxEntries: 5}}}")
	ns.setSecretValue("demo-client", "token", "\ufeffreplaced\r\nsecond\r\n")
	c.converge()
	s.mount()
	g.Eventually(s.scrape).Should(MatchRegexp(`proxycache_tier_max_entries{kind="proxies",tier="l1"} 5`))
	g.Eventually(s.logged).Should(MatchRegexp("applied a change.*token"))
	g.Expect(s.client("admin").Delete(t.Context(), s.store("192.0.2.2"))).To(Succeed())
	g.Eventually(c.status).Should(HaveField("Entries", HaveField("Total", BeEquivalentTo(1))))

	s.stop()
	c.await(v1alpha1.ConditionDegraded, metav1.ConditionUnknown, "ServerUnreachable", "connection refused")
	g.Expect(c.status()).To(And(HaveField("Entries", BeNil()), HaveField("Encryption", Not(BeNil()))))
}

func TestStatusIsReadOverTLS(t *testing.T) {
	g, ns := setUp(t)
	// A certificate need not be for the Service's name.
	ns.setSecret("tls", ns.newCertificate("*.example.com"))
	c := ns.startCache("{tls: {secretName: tls}}")

	c.startServer()

	g.Expect(c.status().Endpoint).To(HavePrefix("https://"))
	g.Expect(ns.secretValue("demo-client", "uri")).To(Equal(c.status().Endpoint))
}

func TestFailedBackupShowsInStatus(t *testing.T) {
	g, ns := setUp(t)
	refusing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	t.Cleanup(refusing.Close)
	ns.setSecret("s3", s3Credentials)
	c := ns.startCache(`{backup: {schedule: "@every 1s", destination: ` + bucketAt(refusing.URL) + "}}")

	c.startServer()

	c.await(v1alpha1.ConditionBackedUp, metav1.ConditionFalse, "BackupFailed", "(?i)denied|forbidden")
	g.Expect(c.condition(v1alpha1.ConditionReady).Status).To(Equal(metav1.ConditionTrue))
}

func TestSilentServerHoldsUpNoReconcile(t *testing.T) {
	g, ns := setUp(t)
	entered := make(chan struct{}, 1)
	ns.startOperator(func(o *controllers.Options) {
		o.Dial = func(context.Context, string, string) (net.Conn, error) {
			select {
			case entered <- struct{}{}:
			default:
			}
			<-t.Context().Done()
			return nil, t.Context().Err()
		}
	})
	c := ns.startCache("{}")
	g.Eventually(entered).Should(Receive())

	c.edit("{ttl: {default: 2h}}")
	c.converge()

	g.Expect(c.manifest()).To(ContainSubstring("2h0m0s"))
}
