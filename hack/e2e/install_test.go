//go:build e2e

package e2e

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
)

func packagedChart(version string) string {
	return release + "-" + strings.TrimPrefix(version, "v") + ".tgz"
}

// download copies a file of "make dist" out of the checkout. The cluster has loaded the image archive beside it.
func download(t *testing.T, name string) string {
	t.Helper()
	return writeFile(t, t.TempDir(), name, readFile(t, filepath.Join(root, "dist", name)))
}

// kubectlInstall applies the operator's manifests, client-side, for the length of the test.
func kubectlInstall(t *testing.T, source ...string) {
	t.Helper()
	cleanUp(t, func() error {
		_, err := command("", "kubectl", append([]string{"delete", "--ignore-not-found"}, source...)...)
		return err
	})
	run(t, "", "kubectl", append([]string{"apply"}, source...)...)
	run(t, "", "kubectl", "wait", "crd/"+crdName, "--for=condition=Established", "--timeout", patience.String())
}

func TestPackagedChartInstalls(t *testing.T) {
	useCluster(t)
	cleanUp(t, removeOperator)

	run(t, "", "helm", "install", release, download(t, packagedChart(version)), "--namespace", operatorNamespace, "--create-namespace", "--wait")

	newNamespace(t).expectMainJob(t)
}

func TestInstallYAMLInstalls(t *testing.T) {
	useCluster(t)

	kubectlInstall(t, "-f", download(t, "install.yaml"))

	newNamespace(t).expectMainJob(t)
}

// The overlay names another image for the operator, and the caches have to follow it.
func TestKustomizeOverlayInstalls(t *testing.T) {
	g := useCluster(t)
	overlay := t.TempDir()
	writeFile(t, overlay, "kustomization.yaml", fmt.Sprintf(
		"resources: ['%s//config/default?ref=main']\nimages: [{name: ghcr.io/proxycache/proxycache, newName: '%s', newTag: '%s'}]",
		publishSource(t), repository, nextVersion))

	kubectlInstall(t, "-k", overlay)

	ns := newNamespace(t)
	ns.expectMainJob(t)
	g.Expect(cache{ns, "demo"}.status()).To(HaveField("Image", repository+":"+nextVersion))
}

// startRegistry returns the address of an image registry on loopback, which the local node shares with the tests.
func startRegistry(t *testing.T) string {
	t.Helper()
	if os.Getenv("CLUSTER") != "node" {
		t.Skip("only the local node can pull from a registry on loopback")
	}
	g := NewWithT(t)
	const address = "localhost:5000"
	var log bytes.Buffer
	registry := exec.CommandContext(t.Context(), "crane", "registry", "serve", "--address", address)
	registry.Stderr = &log
	g.Expect(registry.Start()).To(Succeed())
	t.Cleanup(func() {
		if _ = registry.Wait(); t.Failed() {
			t.Log(log.String())
		}
	})
	g.Eventually(func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	}).Should(Succeed())
	return address
}

// The version is its own: once a kubelet has pulled an image, it no longer runs it under a name that it cannot pull.
func TestImageIsPulledFromTheUsersRegistry(t *testing.T) {
	g := useCluster(t)
	own, pushed := startRegistry(t)+"/team/proxycache", version+"-pushed"
	cleanUp(t, removeOperator)

	run(t, "", "make", "-C", root, "push", "REPOSITORY="+own, "VERSION="+pushed, "ARCHS="+os.Getenv("ARCH"))
	g.Expect(helmInstall(chart, "--set-string", "image.repository="+own+",image.tag="+pushed)).To(Succeed())

	c := newNamespace(t).startCache("demo", "{}")
	c.expectStored(c.store(20))
	g.Expect(c.pod().Spec.Containers[0].Image).To(Equal(own + ":" + pushed))
}

func TestOperatorLimitedToANamespace(t *testing.T) {
	g := useCluster(t)
	cleanUp(t, removeOperator)
	watched, other := newNamespace(t), newNamespace(t)

	g.Expect(helmInstall(chart, "--set", "watchNamespaces={"+watched.name+"}")).To(Succeed())

	other.applyCache("demo", "{}")
	c := watched.startCache("demo", "{}")
	c.store(20)
	g.Eventually(c.status).Should(HaveField("Entries.Total", BeEquivalentTo(20)))
	g.Expect(other.get("demo", &appsv1.StatefulSet{})).To(beNotFound())
	g.Expect(other.get("demo-key", &corev1.Secret{})).To(beNotFound())
	g.Expect(other.operatorCan("get", "secrets")).To(BeFalse())
	g.Expect(run(t, "", "helm", "get", "manifest", release, "--namespace", operatorNamespace)).NotTo(ContainSubstring("ClusterRole"))
}
