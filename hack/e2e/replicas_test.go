//go:build e2e

package e2e

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

// startPostgres runs a server, and puts its URI in a Secret as CloudNativePG does.
func (ns *namespace) startPostgres(secret string) {
	ns.tb.Helper()
	image, password := os.Getenv("POSTGRES_IMAGE"), rand.Text()
	if image == "" {
		ns.tb.Skip("the image of PostgreSQL is made from Debian's, which this machine cannot provide")
	}
	address := ns.startServer("postgres", 5432, func(container *corev1.Container) {
		container.Image, container.Env = image, []corev1.EnvVar{{Name: "POSTGRES_PASSWORD", Value: password}}
	})
	ns.setSecret(secret, map[string]string{"uri": "postgresql://postgres:" + password + "@" + address + "/postgres"})
}

// startPodTraffic has a client pod write and read through the Service until stop, which returns the keys written.
func (c cache) startPodTraffic() (stop func() []string) {
	c.tb.Helper()
	c.startClient(c.name + "-client")
	entries := func() (stats.Stats, error) { return execJSON[stats.Stats](c.namespace, "app", "stats") }
	c.g.Eventually(entries).Should(HaveField("Entries", BeZero()))

	var keys, failure bytes.Buffer
	traffic := exec.CommandContext(c.tb.Context(), "kubectl", "exec", "-i", "app", "--namespace", c.namespace.name, "--", "/fixture", "traffic", "traffic")
	traffic.Stdout, traffic.Stderr = &keys, &failure
	running, err := traffic.StdinPipe()
	c.g.Expect(err).To(Succeed())
	c.g.Expect(traffic.Start()).To(Succeed())
	c.g.Eventually(entries).Should(HaveField("Entries", Not(BeZero())))
	return func() []string {
		c.tb.Helper()
		c.g.Expect(running.Close()).To(Succeed())
		c.g.Expect(traffic.Wait()).To(Succeed(), failure.String)
		return strings.Fields(keys.String())
	}
}

func (c cache) scale(replicas int) {
	c.tb.Helper()
	c.kubectl("scale", "proxycache", c.name, fmt.Sprint("--replicas=", replicas))
	c.awaitReady()
	c.g.Eventually(c.pods).Should(HaveLen(replicas))
}

// pods returns the UIDs of the cache's pods.
func (c cache) pods() []string {
	c.tb.Helper()
	return strings.Fields(c.kubectl("get", "pods", "-l", "app.kubernetes.io/instance="+c.name, "-o", "jsonpath={.items[*].metadata.uid}"))
}

func TestReplicasScaleAndRollWithNoFailedRequest(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	ns.startPostgres("pg-app")
	c := ns.startCache("demo", "{tiers: {l3: {postgres: {uriSecretRef: {name: pg-app, key: uri}}}}}")
	g.Expect(ns.get(c.claimName("l3"), &corev1.PersistentVolumeClaim{})).To(beNotFound())
	stopTraffic := c.startPodTraffic()

	c.scale(3)
	old := c.pods()
	c.patch("{pod: {annotations: {example.com/rolled: once}}}")
	c.awaitReady()
	g.Expect(c.pods()).To(And(HaveLen(3), HaveEach(Not(BeElementOf(old)))))
	c.scale(1)

	keys := stopTraffic()
	g.Expect(c.admin().List(t.Context(), proxy.Query{Limit: 1})).To(HaveField("Total", len(keys)))
}
