//go:build e2e

package e2e

import (
	"sync"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	ctrlclient "sigs.k8s.io/controller-runtime/pkg/client"
)

const (
	chart             = root + "/charts/proxycache-operator"
	release           = "proxycache-operator"
	operatorNamespace = "proxycache-system"
	crdName           = "proxycaches.proxycache.dev"
)

// helmInstall installs or upgrades the operator, and waits until the old one has gone.
func helmInstall(chartPath string, flags ...string) error {
	_, err := command("", "helm", append([]string{
		"upgrade", "--install", release, chartPath, "--namespace", operatorNamespace, "--create-namespace",
		"--set-string", "image.repository=" + repository + ",image.tag=" + version + ",statusInterval=2s",
		"--wait", "--timeout", patience.String(),
	}, flags...)...)
	return err
}

// removeOperator leaves no trace of a Helm installation, or of its caches.
func removeOperator() error {
	if _, err := command("", "helm", "uninstall", release, "--namespace", operatorNamespace, "--ignore-not-found", "--wait"); err != nil {
		return err
	}
	_, err := command("", "kubectl", "delete", "--ignore-not-found", "crd/"+crdName, "namespace/"+operatorNamespace)
	return err
}

// cleanUp runs undo after the test, unless the test failed and its remains are to be kept.
func cleanUp(tb testing.TB, undo func() error) {
	tb.Cleanup(func() {
		if keep && tb.Failed() {
			return
		}
		if err := undo(); err != nil {
			tb.Error(err)
		}
	})
}

var (
	sharedOperatorInstalled bool
	installSharedOperator   = sync.OnceValue(func() error {
		sharedOperatorInstalled = true
		return helmInstall(chart)
	})
)

func removeSharedOperator() error {
	if !sharedOperatorInstalled {
		return nil
	}
	return removeOperator()
}

// useSharedOperator gives a test a namespace of its own, watched by the operator that most tests share.
func useSharedOperator(tb testing.TB) (*WithT, *namespace) {
	tb.Helper()
	g := useCluster(tb)
	g.Expect(installSharedOperator()).To(Succeed())
	return g, newNamespace(tb)
}

// operatorPod waits until there is exactly one.
func operatorPod(tb testing.TB) *corev1.Pod {
	tb.Helper()
	var pods corev1.PodList
	NewWithT(tb).Eventually(func() ([]corev1.Pod, error) {
		err := kube.List(tb.Context(), &pods, ctrlclient.InNamespace(operatorNamespace))
		return pods.Items, err
	}).Should(HaveLen(1))
	return &pods.Items[0]
}

// operatorCan asks the API server whether the operator's ServiceAccount may do something in the namespace.
func (ns *namespace) operatorCan(verb, resource string) bool {
	ns.tb.Helper()
	// kubectl's "no" comes with a failing exit status.
	answer, err := command("", "kubectl", "auth", "can-i", verb, resource, "--namespace", ns.name,
		"--as", "system:serviceaccount:"+operatorNamespace+":"+release)
	ns.g.Expect(answer).To(MatchRegexp(`^(yes|no)\b`), "%v", err)
	return err == nil
}
