//go:build e2e

package e2e

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"
)

// chartWithout returns a copy of the chart as it might have been before the spec had a field.
func chartWithout(t *testing.T, field string) string {
	t.Helper()
	g, older := NewWithT(t), t.TempDir()
	g.Expect(os.CopyFS(older, os.DirFS(chart))).To(Succeed())
	var crd apiextensionsv1.CustomResourceDefinition
	g.Expect(yaml.Unmarshal([]byte(readFile(t, filepath.Join(older, "files/crd.yaml"))), &crd)).To(Succeed())
	delete(crd.Spec.Versions[0].Schema.OpenAPIV3Schema.Properties["spec"].Properties, field)
	edited, err := yaml.Marshal(crd)
	g.Expect(err).To(Succeed())
	writeFile(t, older, "files/crd.yaml", string(edited))
	return older
}

func TestHelmUpgradeAndUninstallLeaveTheCacheAlone(t *testing.T) {
	g := useCluster(t)
	cleanUp(t, removeOperator)
	g.Expect(helmInstall(chartWithout(t, "networkPolicy"))).To(Succeed())
	ns, abandoned := newNamespace(t), newNamespace(t)
	abandoned.applyCache("demo", "{}")
	c := ns.startCache("demo", "{}")
	before, entries := c.pod(), c.store(100)
	addField := func() (string, error) {
		return command("", "kubectl", "patch", "proxycache/demo", "--namespace", ns.name, "--warnings-as-errors", "--type=merge",
			"--patch", "spec: {networkPolicy: {from: [{podSelector: {}}]}}")
	}
	_, err := addField()
	g.Expect(err).To(MatchError(ContainSubstring("unknown field")))

	t.Log("An upgrade brings the new field, and the new operator acts on it without touching the pod")
	next := "--set-string=image.tag=" + nextVersion
	g.Expect(helmInstall(chart, next)).To(Succeed())
	g.Expect(operatorPod(t).Spec.Containers[0].Image).To(HaveSuffix(nextVersion))
	g.Eventually(addField).Should(ContainSubstring("patched"))
	c.awaitReady()
	ns.kubectl("get", "networkpolicy/demo")
	c.expectUndisturbed(before)

	t.Log("With no operator the cache serves, and a namespace can be deleted")
	cache{abandoned, "demo"}.awaitReady()
	run(t, "", "helm", "uninstall", release, "--namespace", operatorNamespace, "--wait")
	abandoned.remove()
	g.Expect(run(t, "", "kubectl", "get", "pods", "--namespace", operatorNamespace, "-o", "name")).To(BeEmpty())
	ns.kubectl("get", "crd/"+crdName, "proxycache/demo")
	c.expectStored(entries)
	c.expectUndisturbed(before)

	t.Log("A new release takes the cache up again, and upgrades it when told to")
	g.Expect(helmInstall(chart, next, "--set=upgradeCaches=true")).To(Succeed())
	c.awaitNewPod(before)
	g.Expect(ns.exec(c.podName(), "/proxycache", "version")).To(Equal(nextVersion + "\n"))
	c.expectStored(entries)
}
