package controllers_test

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers"
)

var operatorProgram = program("./cmd/proxycache-operator")

// createMany creates n objects, a few at a time.
func (ns *namespace) createMany(n int, object func(int) client.Object) {
	var creators errgroup.Group
	creators.SetLimit(4)
	for i := range n {
		creators.Go(func() error { return ns.kube.Create(ns.ctx, object(i)) })
	}
	ns.g.Expect(creators.Wait()).To(Succeed())
}

// BenchmarkReconcile500Caches times from the first create until every cache has its children and a status.
func BenchmarkReconcile500Caches(b *testing.B) {
	const caches = 500
	cluster := ownCluster(b)
	writes := 0
	for b.Loop() {
		ns := cluster.newNamespace(b)
		ns.startOperator(func(o *controllers.Options) { o.StatusInterval = 15 * time.Second })
		ns.createMany(caches, func(i int) client.Object { return &v1alpha1.ProxyCache{ObjectMeta: ns.meta(fmt.Sprint("cache-", i))} })

		ns.g.Eventually(func() (reconciled int, err error) {
			var list v1alpha1.ProxyCacheList
			err = ns.operator.manager.GetCache().List(ns.ctx, &list, client.UnsafeDisableDeepCopy)
			for _, cache := range list.Items {
				// The image is read from the StatefulSet, which is the last child.
				if cache.Status.ObservedGeneration == 1 && cache.Status.Image != "" {
					reconciled++
				}
			}
			return reconciled, err
		}).WithTimeout(10 * time.Minute).Should(Equal(caches))
		ns.operator.stop()
		writes += len(ns.operator.takeWrites())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/500-caches")
	b.ReportMetric(float64(writes)/float64(b.N*caches), "writes/cache")
}

// BenchmarkIdleWrites counts the operator's writes while it polls ten real servers that have nothing to do.
func BenchmarkIdleWrites(b *testing.B) {
	ns := ownCluster(b).newNamespace(b)
	ns.startOperator(func(o *controllers.Options) { o.StatusInterval = time.Second })
	for i := range 10 {
		c := ns.applyCache(fmt.Sprint("cache-", i), "{}")
		c.converge()
		c.startServer().store("192.0.2.1")
		ns.g.Eventually(c.status).Should(HaveField("Entries.Total", BeEquivalentTo(1)))
		c.reconcile()
	}
	ns.operator.takeWrites()

	for b.Loop() {
		time.Sleep(15 * time.Second)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(ns.operator.takeWrites())), "writes")
}

// BenchmarkOperatorBesideSecrets reports the peak resident memory of the operator's own program as it starts and
// reconciles one cache: alone, and beside 2,000 Secrets of 100 KB, of which a quarter were made by `kubectl apply`.
func BenchmarkOperatorBesideSecrets(b *testing.B) {
	ns := ownCluster(b).newNamespace(b)
	alone := ns.peakOperatorMiB()

	filler := make([]byte, 100_000)
	rand.Read(filler)
	ns.createMany(2000, func(i int) client.Object {
		secret := &corev1.Secret{ObjectMeta: ns.meta(fmt.Sprint("unrelated-", i)), Data: map[string][]byte{"filler": filler}}
		if i%4 == 0 {
			secret.Annotations = map[string]string{corev1.LastAppliedConfigAnnotation: base64.StdEncoding.EncodeToString(filler)}
		}
		return secret
	})

	var beside float64
	for b.Loop() {
		beside = max(beside, ns.peakOperatorMiB())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(alone, "MiB-alone")
	b.ReportMetric(beside, "MiB-beside-secrets")
}

var peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func (ns *namespace) peakOperatorMiB() float64 {
	if _, err := os.Stat("/proc/self/status"); err != nil {
		ns.tb.Skip("a process's peak memory is read from /proc")
	}
	path, err := operatorProgram()
	ns.g.Expect(err).NotTo(HaveOccurred())
	kubeconfig := filepath.Join(ns.tb.TempDir(), "kubeconfig")
	ns.g.Expect(os.WriteFile(kubeconfig, ns.env.KubeConfig, 0o600)).To(Succeed())

	process := exec.Command(path, "--namespace", ns.name, "--cache-image", defaultImage,
		"--leader-elect=false", "--metrics-bind-address=0", "--health-probe-bind-address=0")
	process.Env = []string{clientcmd.RecommendedConfigPathEnvVar + "=" + kubeconfig}
	ns.g.Expect(process.Start()).To(Succeed())
	defer func() {
		ns.g.Expect(process.Process.Kill()).To(Succeed())
		_ = process.Wait() // it reports the kill
	}()

	// No reconcile begins until every watch has listed what there is.
	c := ns.applyCache(fmt.Sprint("cache-", process.Process.Pid), "{}")
	ns.g.Eventually(c.status).Should(HaveField("Image", defaultImage))
	found := peakMemory.FindSubmatch(readFile(ns.tb, fmt.Sprintf("/proc/%d/status", process.Process.Pid)))
	ns.g.Expect(found).NotTo(BeNil())
	kib, err := strconv.ParseFloat(string(found[1]), 64)
	ns.g.Expect(err).NotTo(HaveOccurred())
	return kib / 1024
}
