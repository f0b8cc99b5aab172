package controllers_test

import (
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

const mountsAnnotation = "proxycache.dev/mounted-versions"

// expectUntold checks that a secret is in no status, event or log.
func (c cache) expectUntold(secret string) {
	c.tb.Helper()
	status, err := yaml.Marshal(c.status())
	c.g.Expect(err).NotTo(HaveOccurred())
	c.g.Expect(string(status) + strings.Join(c.events(), "\n") + c.operator.logged() + c.manifest()).NotTo(ContainSubstring(secret))
}

func TestNoKeyIsMadeOverOldData(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{}")
	key, pod := ns.secretValue("demo-key", "key"), c.pod()

	ns.remove(&corev1.Secret{ObjectMeta: ns.meta("demo-key")})
	c.awaitStalled("KeyLost", "Secret demo-key is gone, and claim l2-demo-0 holds data")
	g.Expect(ns.exists("demo-key", &corev1.Secret{})).To(BeFalse())
	g.Eventually(c.events).Should(ContainElement(HavePrefix("Warning KeyLost")))

	ns.setSecret("demo-key", map[string]string{"key": key})
	c.awaitStalled("NameConflict", "hand it over with the label app.kubernetes.io/managed-by=proxycache-operator")
	ns.patch(read[corev1.Secret](ns, "demo-key"), "{metadata: {labels: {app.kubernetes.io/managed-by: proxycache-operator}}}")
	c.converge()
	g.Expect(ns.secretValue("demo-key", "key")).To(Equal(key))
	g.Expect(c.pod().UID).To(Equal(pod.UID))
}

func TestUnusableKeyStallsUntilItIsMended(t *testing.T) {
	g, ns := setUp(t)
	c := ns.applyCache("demo", "{encryption: {secretRef: {name: mine, key: fernet}}}")
	key, _ := ns.newKey()

	c.awaitStalled("SecretMissing", "Secret mine, which encryption.secretRef names, does not exist")
	ns.setSecret("mine", map[string]string{"key": key})
	c.awaitStalled("SecretInvalid", `Secret mine has no value for "fernet"; its keys are \["key"\]`)
	ns.setSecret("mine", map[string]string{"fernet": key + "\nhunter2"})
	c.awaitStalled("SecretInvalid", "line 2 is not a Fernet key")
	g.Expect(ns.exists("demo", &appsv1.StatefulSet{})).To(BeFalse())

	ns.setSecret("mine", map[string]string{"fernet": key})
	c.converge()
	g.Expect(c.childNames()).NotTo(ContainElement("Secret demo-key"))
	g.Expect(read[corev1.Secret](ns, "mine").Labels).To(BeEmpty())
	c.expectUntold(key)
	c.expectUntold("hunter2")
}

func TestKeyRotatesInTheRunningServer(t *testing.T) {
	g, ns := setUp(t)
	oldKey, oldPrint := ns.newKey()
	newKey, newPrint := ns.newKey()
	// The operator has to read the file as the server does, whatever editor wrote it.
	ns.setSecret("mine", map[string]string{"key": "\ufeff# made in March\r\n" + oldKey + "\r\n"})
	c := ns.startCache("{encryption: {secretRef: {name: mine}}}")
	s := c.startServer()
	entry := s.store("192.0.2.1")
	c.await(v1alpha1.ConditionKeyRotated, metav1.ConditionTrue, "OnFirstKey", oldPrint)
	before := c.pod()

	ns.setSecret("mine", map[string]string{"key": newKey})
	c.awaitStalled("KeyLost", "lacks the key with fingerprint "+oldPrint)
	c.edit("{image: example.com/other}")
	c.awaitStalled("KeyLost", oldPrint)
	g.Expect(c.set().Spec.Template.Spec.Containers[0].Image).To(Equal(defaultImage), "a new pod could not read the data")
	c.edit("{image: null}")

	ns.setSecret("mine", map[string]string{"key": newKey + "\n" + oldKey})
	c.await(v1alpha1.ConditionKeyRotated, metav1.ConditionFalse, "WaitingForServer", "keep key "+oldPrint)
	s.mount()
	c.await(v1alpha1.ConditionKeyRotated, metav1.ConditionTrue, "OnFirstKey", "the lines after the first can go")
	g.Expect(c.status().Encryption).To(Equal(&v1alpha1.EncryptionStatus{ActiveKey: newPrint}))

	ns.setSecret("mine", map[string]string{"key": newKey})
	c.await(v1alpha1.ConditionKeyRotated, metav1.ConditionTrue, "OnFirstKey", "only key "+newPrint+"$")
	c.converge()
	g.Expect(c.pod().UID).To(Equal(before.UID))
	stored, _, err := s.client("client").Get(t.Context(), entry)
	g.Expect(stored.Password.Reveal(), err).To(Equal("hunter2"))
}

func TestChangedSecretsReachThePodWithoutARestart(t *testing.T) {
	g, ns := setUp(t)
	ns.setSecret("tls", ns.newCertificate("example.com"))
	ns.setSecret("s3", s3Credentials)
	c := ns.startCache("{tls: {secretName: tls}, backup: {destination: " + bucket + "}}")
	newKey, _ := ns.newKey()
	renewed := ns.newCertificate("example.com")

	for name, change := range map[string]func(){
		"key":         func() { ns.setSecretValue("demo-key", "key", newKey+"\n"+ns.secretValue("demo-key", "key")) },
		"token":       func() { ns.setSecretValue("demo-admin", "token", "mine") },
		"certificate": func() { ns.setSecret("tls", renewed) },
		"credentials": func() { ns.setSecretValue("s3", v1alpha1.S3AccessKeyIDKey, "other") },
	} {
		c.reconcile()
		before := c.pod()
		change()
		// A change to the pod is what makes the kubelet rewrite its files.
		g.Eventually(c.pod).ShouldNot(HaveField("Annotations", HaveKeyWithValue(mountsAnnotation, before.Annotations[mountsAnnotation])), name)
	}

	c.reconcile()
	g.Expect(c.set().Generation).To(BeEquivalentTo(1))
	g.Expect(ns.secretValue("demo-key", "key")).To(HavePrefix(newKey))
	g.Expect(ns.secretValue("demo-admin", "token")).To(Equal("mine"))
	g.Expect(ns.secretValue("demo-client", "ca.crt")).To(Equal(renewed["ca.crt"]))
}

func TestTokenThatWouldStopTheServerStalls(t *testing.T) {
	g, ns := setUp(t)
	c := ns.startCache("{}")

	ns.setSecretValue("demo-client", "token", "two words")
	c.awaitStalled("SecretInvalid", `"token" in Secret demo-client: line 1 is not a token`)
	c.expectUntold("two words")

	ns.setSecretValue("demo-client", "token", "")
	c.converge()
	g.Expect(ns.secretValue("demo-client", "token")).To(HaveLen(26))
}

func TestUnusableCertificateOrCredentialsStall(t *testing.T) {
	_, ns := setUp(t)
	c := ns.applyCache("demo", "{tls: {secretName: tls}, backup: {destination: "+bucket+"}}")
	certificate := ns.newCertificate("example.com")

	c.awaitStalled("SecretMissing", "Secret tls, which tls.secretName names")
	ns.setSecret("tls", map[string]string{"tls.crt": certificate["tls.crt"]})
	c.awaitStalled("SecretInvalid", `no value for "tls.key"`)
	ns.setSecretValue("tls", "tls.key", ns.newCertificate("example.com")["tls.key"])
	c.awaitStalled("SecretInvalid", "private key does not match public key")
	ns.setSecret("tls", certificate)

	c.awaitStalled("SecretMissing", "Secret s3, which backup.destination.credentialsSecretRef names")
	ns.setSecret("s3", map[string]string{v1alpha1.S3AccessKeyIDKey: "id"})
	c.awaitStalled("SecretInvalid", `no value for "AWS_SECRET_ACCESS_KEY"`)
	ns.setSecret("s3", s3Credentials)
	c.converge()
}
