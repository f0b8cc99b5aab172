package controllers_test

import (
	"bytes"
	"fmt"
	"path"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

func TestEmptySpecGivesAWorkingCache(t *testing.T) {
	g, ns := setUp(t)
	c := ns.applyCache("demo", "{}")
	c.await(v1alpha1.ConditionReconciling, metav1.ConditionTrue, "Progressing", "roll out")
	g.Expect(c.condition(v1alpha1.ConditionReady).Status).To(Equal(metav1.ConditionFalse))

	c.converge()

	g.Expect(c.childNames()).To(Equal([]string{
		"ConfigMap demo-config", "PersistentVolumeClaim l2-demo-0", "PersistentVolumeClaim l3-demo-0", "Pod demo-0", "PodTemplate demo",
		"Secret demo-admin", "Secret demo-client", "Secret demo-key", "Service demo", "Service demo-pods", "StatefulSet demo",
	}))
	g.Expect(c.status()).To(And(
		HaveField("ObservedGeneration", BeEquivalentTo(1)),
		HaveField("Endpoint", "http://demo."+ns.name+".svc:8080"),
		HaveField("Binding.Name", BeEquivalentTo("demo-client")),
		HaveField("Image", defaultImage),
		HaveField("ReadyReplicas", BeEquivalentTo(1)),
	))
	g.Expect(c.condition(v1alpha1.ConditionReconciling)).To(BeZero())
	g.Expect(c.condition(v1alpha1.ConditionStalled)).To(BeZero())
	g.Expect(ns.secretValue("demo-client", "token")).NotTo(Equal(ns.secretValue("demo-admin", "token")))
	g.Eventually(c.events).Should(ConsistOf(HavePrefix("Normal KeyGenerated"), HavePrefix("Normal Serving")))
}

func TestNothingHoldsUpDeletion(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{volumeRetention: Delete, networkPolicy: {}}")

	g.Expect(c.resource().Finalizers).To(BeEmpty())
	for name, object := range c.children() {
		g.Expect(object.GetFinalizers()).To(Or(BeEmpty(), ConsistOf("kubernetes.io/pvc-protection")), name)
	}
}

func TestNamespaceThatIsGoingIsNoFailure(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{}")
	ns.remove(&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: ns.name}})
	// The API server takes a moment to refuse new objects.
	g.Eventually(func() error {
		return ns.kube.Create(t.Context(), &corev1.ConfigMap{ObjectMeta: ns.meta("probe")}, client.DryRunAll)
	}).Should(MatchError(ContainSubstring("being terminated")))

	ns.remove(&corev1.Service{ObjectMeta: ns.meta("demo")})
	g.Eventually(ns.operator.takeWrites).Should(ContainElement(MatchRegexp("^403 .*/services/demo$")))
	c.reconcile()

	g.Expect(ns.operator.logged()).NotTo(ContainSubstring("Reconciler error"))
	g.Expect(c.condition(v1alpha1.ConditionReconciling)).To(BeZero())
}

func TestLongestNameFitsEveryChild(t *testing.T) {
	g, ns := setUp(t)
	c := ns.applyCache(strings.Repeat("a", 52), "{networkPolicy: {}}")

	c.converge()

	g.Expect(c.childNames()).To(HaveLen(12))
}

func TestServerTakesTheLargestValuesThatTheCRDDoes(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache(`{
		ttl: {default: 875999h59m60s, cleanupInterval: 876000h}, statistics: {interval: 876000h, historyRetention: 876000h},
		circuitBreaker: {window: 876000h, openFor: 876000h}, llm: {ttl: 876000h, maxMemory: 512Ti, maxDisk: 511.999Ti}}`)

	s := c.startServer()

	g.Expect(s.client("client").Get(t.Context(), s.store("192.0.2.1"))).Error().NotTo(HaveOccurred())
}

func TestEverySampleBecomesReady(t *testing.T) {
	t.Parallel()
	samples, err := filepath.Glob("../config/samples/proxycache_*.yaml")
	NewWithT(t).Expect(samples, err).NotTo(BeEmpty())
	ns := sharedCluster(t).newNamespace(t)
	ns.startOperator(nil)
	ns.setSecret("pg-app", databaseURI)
	ns.setSecret("openai", map[string]string{"key": "sk-test"})
	ns.setSecret("s3-credentials", s3Credentials)
	ns.setSecret("tls-certificate", ns.newCertificate("example.com"))

	for _, sample := range samples {
		for document := range bytes.SplitSeq(readFile(t, sample), []byte("\n---\n")) {
			if object := ns.applyYAML(document); object.GetKind() == v1alpha1.Kind {
				cache{ns, object.GetName()}.converge()
			}
		}
	}
}

func TestSettledCacheIsNotWrittenTo(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{networkPolicy: {}, volumeRetention: Delete, pod: {labels: {team: search}}}")
	c.startServer()
	c.reconcile()
	versions, status := c.childVersions(), c.status()
	ns.operator.takeWrites()

	for range 5 {
		c.reconcile()
	}
	g.Expect(withoutEvents(ns.operator.takeWrites())).To(BeEmpty())

	// A new process remembers nothing, so it applies everything once. That must change nothing.
	ns.startOperator(nil)
	c.reconcile()
	g.Expect(c.childVersions()).To(Equal(versions))
	g.Expect(withoutEvents(ns.operator.takeWrites())).NotTo(ContainElement(HaveSuffix("/status")))
	g.Expect(c.status()).To(Equal(status))
}

func TestSuspendedCacheIsLeftAlone(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{}")
	c.edit("{suspend: true, image: example.com/other}")
	c.await(v1alpha1.ConditionReady, metav1.ConditionTrue, "Suspended", "not applied")

	ns.remove(&corev1.Service{ObjectMeta: ns.meta("demo")})
	c.reconcile()
	g.Expect(ns.exists("demo", &corev1.Service{})).To(BeFalse())
	g.Expect(c.set().Spec.Template.Spec.Containers[0].Image).To(Equal(defaultImage))

	c.edit("{suspend: false}")
	c.converge()
	g.Expect(ns.exists("demo", &corev1.Service{})).To(BeTrue())
	g.Expect(c.pod().Spec.Containers[0].Image).To(Equal("example.com/other"))
}

func TestParkedCacheKeepsItsClaims(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{volumeRetention: Delete}")

	g.Expect(c.scale(0)).To(Succeed())
	c.converge()

	g.Expect(c.condition(v1alpha1.ConditionReady).Reason).To(Equal("Parked"))
	g.Expect(c.childNames()).To(And(ContainElements("PersistentVolumeClaim l3-demo-0", "Secret demo-key"), Not(ContainElement("Pod demo-0"))))
	g.Expect(c.scale(2)).To(MatchError(ContainSubstring("write 1, or 0")))
}

func TestStrangersObjectIsNeitherAdoptedNorOverwritten(t *testing.T) {
	g, ns := setUp(t)
	pod := "{metadata: {labels: {a: b}}, spec: {containers: [{name: a, image: a}]}}"
	strangers := []struct{ cache, kind, name, body string }{
		{"a", "v1/ConfigMap", "a-config", "data: {mine: x}"},
		{"b", "v1/Secret", "b-key", "stringData: {key: x}"},
		{"c", "v1/Secret", "c-client", "stringData: {token: x}"},
		{"d", "v1/Service", "d", "spec: {ports: [{port: 80}]}"},
		{"e", "v1/Service", "e-pods", "spec: {ports: [{port: 80}]}"},
		{"f", "v1/PodTemplate", "f", "template: " + pod},
		{"g", "v1/PersistentVolumeClaim", "l3-g-0", "spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}"},
		{"h", "apps/v1/StatefulSet", "h", "spec: {selector: {matchLabels: {a: b}}, template: " + pod + "}"},
		{"i", "networking.k8s.io/v1/NetworkPolicy", "i", "spec: {podSelector: {}}"},
	}
	for _, s := range strangers {
		version, kind := path.Split(s.kind)
		stranger := ns.applyYAML(fmt.Appendf(nil, "{apiVersion: %s, kind: %s, metadata: {name: %s}, %s}", path.Clean(version), kind, s.name, s.body))
		c := ns.applyCache(s.cache, "{networkPolicy: {}}")

		c.awaitStalled("NameConflict", kind+" "+s.name+" exists and is not this cache's")
		after := stranger.DeepCopy()
		g.Expect(ns.get(s.name, after)).To(Succeed())
		g.Expect(after).To(Equal(stranger))

		ns.patch(stranger, "{metadata: {finalizers: null}}")
		ns.remove(stranger)
		c.converge()
	}
}

func TestCachesWithOverlappingNamesDoNotShareAService(t *testing.T) {
	g, ns := setUp(t)
	first := ns.startCache("{}")

	ns.applyCache("demo-pods", "{}").awaitStalled("NameConflict", "Service demo-pods")

	g.Expect(metav1.IsControlledBy(read[corev1.Service](ns, "demo-pods"), first.resource())).To(BeTrue())
}

func TestSpecThatKubernetesRefusesStalls(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{}")
	generation := c.set().Generation

	c.edit("{resources: {requests: {memory: 2Gi}, limits: {memory: 1Gi}}}")
	c.awaitStalled("InvalidSpec", "must be less than or equal to memory limit")
	c.edit(`{resources: null, pod: {labels: {"not a label": x}}}`)
	c.awaitStalled("InvalidSpec", "not a label")

	c.edit("{pod: null}")
	c.converge()
	g.Expect(c.set().Generation).To(Equal(generation))
}
