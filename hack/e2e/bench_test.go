//go:build e2e

package e2e

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrlclient "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// BenchmarkApplyToReady takes turns between a ProxyCache and a bare StatefulSet of the same pod and
// claims, whose Secrets and ConfigMap exist already. The ratio is what the operator adds.
func BenchmarkApplyToReady(b *testing.B) {
	g, ns := useSharedOperator(b)
	var original appsv1.StatefulSet
	g.Expect(ns.get(ns.startCache("original", "{}").name, &original)).To(Succeed())

	var operated, bare time.Duration
	for n := 0; b.Loop(); n++ {
		object := &v1alpha1.ProxyCache{ObjectMeta: metav1.ObjectMeta{Namespace: ns.name, Name: fmt.Sprint("operated-", n)}}
		operated += ns.timeToReady(object, func() bool {
			return meta.IsStatusConditionTrue(object.Status.Conditions, v1alpha1.ConditionReady)
		})
		set := bareCopy(&original, fmt.Sprint("bare-", n))
		bare += ns.timeToReady(set, func() bool { return set.Status.ReadyReplicas == 1 })
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(operated.Seconds()/float64(b.N), "s/proxycache")
	b.ReportMetric(bare.Seconds()/float64(b.N), "s/statefulset")
	b.ReportMetric(float64(operated)/float64(bare), "ratio")
}

// timeToReady creates an object, reads it until it is ready, and removes it again.
func (ns *namespace) timeToReady(object ctrlclient.Object, ready func() bool) time.Duration {
	started := time.Now()
	ns.g.Expect(kube.Create(ns.tb.Context(), object)).To(Succeed())
	ns.g.Eventually(func() (bool, error) {
		err := ns.get(object.GetName(), object)
		return ready(), err
	}).WithPolling(50 * time.Millisecond).Should(BeTrue())
	elapsed := time.Since(started)
	ns.g.Expect(kube.Delete(ns.tb.Context(), object)).To(Succeed())
	ns.awaitGone(object.GetName()+"-0", &corev1.Pod{})
	return elapsed
}

// bareCopy has none of the labels by which the operator would know it.
func bareCopy(original *appsv1.StatefulSet, name string) *appsv1.StatefulSet {
	set := &appsv1.StatefulSet{ObjectMeta: metav1.ObjectMeta{Namespace: original.Namespace, Name: name}, Spec: *original.Spec.DeepCopy()}
	labels := map[string]string{"app": name}
	set.Spec.Selector.MatchLabels, set.Spec.Template.Labels = labels, labels
	for i := range set.Spec.VolumeClaimTemplates {
		set.Spec.VolumeClaimTemplates[i].Labels = labels
	}
	return set
}

// BenchmarkOperatorMemory reports the resident memory of an operator that serves one cache: alone, beside 2,000
// unrelated Secrets of 100 KB, and at its most over several restarts, when it lists whatever it watches.
func BenchmarkOperatorMemory(b *testing.B) {
	g, ns := useSharedOperator(b)
	c := ns.startCache("demo", "{}")
	alone := operatorMiB(b)

	for n := range 2000 {
		filler := make([]byte, 100_000)
		rand.Read(filler)
		secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: ns.name, Name: fmt.Sprint("unrelated-", n)}, Data: map[string][]byte{"filler": filler}}
		g.Expect(kube.Create(b.Context(), secret)).To(Succeed())
	}
	beside := operatorMiB(b)

	var restarted float64
	for n := 1; b.Loop(); n++ {
		run(b, "", "kubectl", "delete", "pod", "--namespace", operatorNamespace, operatorPod(b).Name)
		c.patch(fmt.Sprintf("{tiers: {l1: {maxEntries: %d}}}", n))
		c.awaitReady()
		restarted = max(restarted, operatorMiB(b))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(alone, "MiB-alone")
	b.ReportMetric(beside, "MiB-beside-secrets")
	b.ReportMetric(restarted, "MiB-restarted")
}

func operatorMiB(b *testing.B) float64 {
	g := NewWithT(b)
	ns := &namespace{tb: b, g: g, name: operatorNamespace}
	response, err := http.Get("http://" + ns.forward(operatorPod(b).Name) + "/metrics")
	g.Expect(err).To(Succeed())
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(response.Body)
	g.Expect(err).To(Succeed())
	g.Expect(families).To(HaveKey("process_resident_memory_bytes"))
	return families["process_resident_memory_bytes"].GetMetric()[0].GetGauge().GetValue() / (1 << 20)
}
