package controllers_test

import (
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

const (
	fromConfigMap = "{name: open, configMapKeyRef: {name: lists, key: a.txt}}"
	fromSecret    = "{name: paid, secretKeyRef: {name: lists, key: b.txt}}"
)

func TestMissingListStallsUntilItIsMended(t *testing.T) {
	_, ns := setUp(t)
	c := ns.applyCache("demo", "{sources: ["+fromConfigMap+", "+fromSecret+", {name: vendor, urlSecretRef: {name: vendor, key: url}}]}")
	lists := &corev1.ConfigMap{ObjectMeta: ns.meta("lists"), Data: map[string]string{"other": ""}}

	c.awaitStalled("ConfigMapMissing", `ConfigMap lists, which sources\[0\].configMapKeyRef names`)
	ns.create(lists)
	c.awaitStalled("ConfigMapInvalid", `no value for "a.txt"; its keys are \["other"\]`)
	ns.patch(lists, "{binaryData: {a.txt: AAAA}}")
	c.awaitStalled("SecretMissing", `Secret lists, which sources\[1\].secretKeyRef names`)
	ns.setSecret("lists", map[string]string{"a.txt": "x", "b.txt": "x"})
	c.awaitStalled("ConfigMapInvalid", `the ConfigMap and the Secret named lists both have "a.txt"`)
	ns.setSecret("lists", map[string]string{"b.txt": "x"})
	c.awaitStalled("SecretMissing", `Secret vendor, which sources\[2\].urlSecretRef names`)
	ns.setSecret("vendor", map[string]string{"url": "https://example.com/"})
	c.converge()
}

func TestSourcesAreLoadedFollowedAndReported(t *testing.T) {
	g, ns := setUp(t)
	lists := &corev1.ConfigMap{ObjectMeta: ns.meta("lists"), Data: map[string]string{"a.txt": "192.0.2.1:80\n192.0.2.2:80\n192.0.2.3:99999\n"}}
	ns.create(lists)
	ns.setSecret("lists", map[string]string{"b.txt": "ann:hunter2@192.0.2.9:80"})
	c := ns.startCache("{sources: [" + fromConfigMap + ", " + fromSecret + ", {name: unlisted, ttl: 5m}]}")
	c.await(v1alpha1.ConditionSourcesLoaded, metav1.ConditionUnknown, "WaitingForServer", "")
	result := func(name string, entries, skipped int) OmegaMatcher {
		return And(HaveField("Name", name), HaveField("Entries", BeEquivalentTo(entries)), HaveField("Skipped", BeEquivalentTo(skipped)))
	}

	s := c.startServer()
	c.await(v1alpha1.ConditionSourcesLoaded, metav1.ConditionTrue, "ListsLoaded", "")
	g.Expect(c.status().Sources).To(HaveExactElements(result("open", 2, 1), result("paid", 1, 0)))

	c.reconcile()
	before := c.pod()
	ns.patch(lists, "{data: {a.txt: '<html>Bad gateway</html>'}}")
	g.Eventually(c.pod).ShouldNot(HaveField("Annotations", before.Annotations), "the kubelet must be told")
	s.mount()
	c.await(v1alpha1.ConditionSourcesLoaded, metav1.ConditionFalse, "SourceFailed", "^source open: ")
	g.Expect(c.status().Sources[0]).To(And(result("open", 2, 1), HaveField("Error", Not(BeEmpty()))))
	g.Expect(c.condition(v1alpha1.ConditionReady).Status).To(Equal(metav1.ConditionTrue))

	ns.patch(lists, "{data: {a.txt: '192.0.2.4:80'}}")
	s.mount()
	c.await(v1alpha1.ConditionSourcesLoaded, metav1.ConditionTrue, "ListsLoaded", "")
	g.Expect(c.status().Sources[0]).To(result("open", 1, 0))
	g.Expect(c.pod().UID).To(Equal(before.UID))
	c.expectUntold("hunter2")

	c.edit("{sources: null}")
	c.converge()
	g.Expect(c.status().Sources).To(BeEmpty())
	g.Expect(c.condition(v1alpha1.ConditionSourcesLoaded)).To(BeZero())
}
