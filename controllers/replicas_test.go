package controllers_test

import (
	"testing"

	. "github.com/onsi/gomega"
	autoscalingv1 "k8s.io/api/autoscaling/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const postgres = "postgres: {uriSecretRef: {name: pg-app}}"

// databaseURI is for a cache whose server does not run.
var databaseURI = map[string]string{"uri": "postgresql://app:hunter2@db.example.com/app"}

// scale does what `kubectl scale` does.
func (c cache) scale(replicas int32) error {
	scale := &autoscalingv1.Scale{ObjectMeta: c.meta(c.name), Spec: autoscalingv1.ScaleSpec{Replicas: replicas}}
	return c.kube.SubResource("scale").Update(c.ctx, c.resource(), client.WithSubResourceBody(scale))
}

func TestCacheOnPostgresScales(t *testing.T) {
	g, ns := setUp(t)
	c := ns.applyCache("demo", "{volumeRetention: Delete, tiers: {l3: {"+postgres+"}}}")
	c.awaitStalled("SecretMissing", "Secret pg-app, which tiers.l3.postgres.uriSecretRef names")
	ns.setSecret("pg-app", databaseURI)
	c.converge()
	first := c.pod()
	g.Expect(c.childNames()).NotTo(ContainElement(Or(ContainSubstring("l3-demo"), HavePrefix("PodDisruptionBudget"))))

	g.Expect(c.scale(3)).To(Succeed())
	c.converge()
	g.Expect(c.childNames()).To(ContainElements("Pod demo-2", "PersistentVolumeClaim l2-demo-2", "PodDisruptionBudget demo"))
	var scale autoscalingv1.Scale
	g.Expect(ns.kube.SubResource("scale").Get(t.Context(), c.resource(), &scale)).To(Succeed())
	g.Expect(scale.Status).To(Equal(autoscalingv1.ScaleStatus{Replicas: 3, Selector: "app.kubernetes.io/instance=demo,app.kubernetes.io/name=proxycache"}))

	g.Expect(c.scale(1)).To(Succeed())
	c.converge()
	g.Expect(c.childNames()).NotTo(ContainElement(BeElementOf("Pod demo-1", "PodDisruptionBudget demo")))
	g.Expect(c.pod().UID).To(Equal(first.UID))
	c.expectUntold("hunter2")

	c.edit("{volumeRetention: Retain}")
	c.converge()
	g.Expect(read[corev1.PersistentVolumeClaim](ns, "l2-demo-2").OwnerReferences).To(BeEmpty())
}

func TestPostgresIsNeitherAddedNorRemoved(t *testing.T) {
	g, ns := setUp(t)
	steps := MatchError(ContainSubstring("create a new ProxyCache with spec.restore"))
	shared := ns.applyCache("shared", "{tiers: {l3: {"+postgres+"}}}")

	g.Expect(ns.applyCache("local", "{}").tryEdit("{tiers: {l3: {" + postgres + "}}}")).To(steps)
	g.Expect(shared.tryEdit("{tiers: {l3: {postgres: null}}}")).To(steps)
	g.Expect(shared.tryEdit("{tiers: null}")).To(steps)
	g.Expect(shared.tryEdit("{tiers: {l3: {postgres: {uriSecretRef: {name: moved}}}}}")).To(Succeed())
}

func TestServingReplicasAreReplacedOneAtATime(t *testing.T) {
	g, ns := setUp(t)
	ns.setSecret("pg-app", databaseURI)
	c := ns.startCache("{replicas: 3, tiers: {l2: {enabled: false}, l3: {" + postgres + "}}}")
	others := []*corev1.Pod{read[corev1.Pod](ns, "demo-1"), read[corev1.Pod](ns, "demo-2")}

	// No running pod can take a new claim, so each has to be replaced by the operator.
	c.edit("{tiers: {l2: {enabled: true}}}")
	crashing := exitWith(1, "Error", "proxycache: cannot open L2")
	c.rollOutUntil(crashing, "ServerFailed", "cannot open L2")
	c.reconcile()
	for _, pod := range others {
		g.Expect(read[corev1.Pod](ns, pod.Name).UID).To(Equal(pod.UID))
	}

	ns.remove(c.pod())
	c.converge()
	g.Expect(c.status().ReadyReplicas).To(BeEquivalentTo(3))
	g.Expect(read[corev1.Pod](ns, "demo-2").Spec.Volumes).To(ContainElement(HaveField("Name", "l2")))
}

func TestNoKeyIsMadeOverADatabase(t *testing.T) {
	g, ns := setUp(t)
	ns.setSecret("pg-app", databaseURI)
	c := ns.startCache("{tiers: {l2: {enabled: false}, l3: {" + postgres + "}}}")

	ns.remove(&corev1.Secret{ObjectMeta: ns.meta("demo-key")})

	c.awaitStalled("KeyLost", "the database holds data")
	g.Expect(ns.exists("demo-key", &corev1.Secret{})).To(BeFalse())
}
