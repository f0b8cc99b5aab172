//go:build e2e

package e2e

import (
	"context"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrlclient "sigs.k8s.io/controller-runtime/pkg/client"
)

// namespace is a test's own, and enforces the restricted Pod Security level.
// Its methods fail the test if they cannot do what they say.
type namespace struct {
	tb   testing.TB
	g    *WithT
	name string
}

func newNamespace(tb testing.TB) *namespace {
	tb.Helper()
	object := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "proxycache-e2e-",
		Labels:       map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	g := NewWithT(tb)
	g.Expect(kube.Create(tb.Context(), object)).To(Succeed())
	ns := &namespace{tb: tb, g: g, name: object.Name}
	cleanUp(tb, func() error { return ctrlclient.IgnoreNotFound(kube.Delete(context.Background(), object)) })
	tb.Cleanup(ns.describeIfFailed)
	g.Eventually(ns.get).WithArguments("default", &corev1.ServiceAccount{}).Should(Succeed())
	return ns
}

func (ns *namespace) describeIfFailed() {
	if !ns.tb.Failed() {
		return
	}
	for _, args := range [][]string{
		{"get", "-n", ns.name, "-o", "wide", "proxycaches,pods,persistentvolumeclaims"},
		{"events", "-n", ns.name, "--types", "Warning"},
		{"logs", "-n", ns.name, "--prefix", "--tail", "20", "-l", "app.kubernetes.io/name=proxycache"},
		{"logs", "-n", operatorNamespace, "--tail", "10", "deployment/" + release},
	} {
		output, err := command("", "kubectl", args...)
		if err != nil {
			output = err.Error()
		}
		ns.tb.Logf("kubectl %v\n%s", args, output)
	}
}

func (ns *namespace) kubectl(args ...string) string {
	ns.tb.Helper()
	return run(ns.tb, "", "kubectl", append([]string{"--namespace=" + ns.name}, args...)...)
}

// plugin runs "kubectl proxycache", which takes its flags after its name.
func (ns *namespace) plugin(args ...string) (string, error) {
	return command("", "kubectl", append(append([]string{"proxycache"}, args...), "--namespace", ns.name)...)
}

func (ns *namespace) apply(manifest string) {
	ns.tb.Helper()
	run(ns.tb, manifest, "kubectl", "--namespace", ns.name, "apply", "-f", "-")
}

func (ns *namespace) get(name string, into ctrlclient.Object) error {
	return kube.Get(ns.tb.Context(), ctrlclient.ObjectKey{Namespace: ns.name, Name: name}, into)
}

func (ns *namespace) list(into ctrlclient.ObjectList) error {
	return kube.List(ns.tb.Context(), into, ctrlclient.InNamespace(ns.name))
}

func beNotFound() OmegaMatcher { return MatchError(apierrors.IsNotFound, "IsNotFound") }

func (ns *namespace) awaitGone(name string, kind ctrlclient.Object) {
	ns.tb.Helper()
	ns.g.Eventually(ns.get).WithArguments(name, kind).Should(beNotFound(), "%T %s", kind, name)
}

// remove deletes the namespace and waits until it has gone.
func (ns *namespace) remove() {
	ns.tb.Helper()
	run(ns.tb, "", "kubectl", "delete", "namespace", ns.name, "--timeout", patience.String())
}

// secret returns one value of a Secret.
func (ns *namespace) secret(name, key string) string {
	ns.tb.Helper()
	var secret corev1.Secret
	ns.g.Expect(ns.get(name, &secret)).To(Succeed())
	ns.g.Expect(secret.Data[key]).NotTo(BeEmpty(), "%s of the Secret %s", key, name)
	return string(secret.Data[key])
}

// setSecret creates a Secret, or changes the given values of one that exists.
func (ns *namespace) setSecret(name string, values map[string]string) {
	ns.tb.Helper()
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: ns.name, Name: name}, StringData: values}
	err := kube.Create(ns.tb.Context(), secret)
	if apierrors.IsAlreadyExists(err) {
		err = kube.Patch(ns.tb.Context(), secret, ctrlclient.Merge)
	}
	ns.g.Expect(err).To(Succeed())
}
