//go:build e2e

package e2e

import (
	"fmt"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// cache is a ProxyCache in a test's namespace.
type cache struct {
	*namespace
	name string
}

// applyCache applies a ProxyCache whose spec is YAML in flow style, such as "{replicas: 0}".
func (ns *namespace) applyCache(name, spec string) cache {
	ns.tb.Helper()
	ns.apply(fmt.Sprintf("apiVersion: proxycache.dev/v1alpha1\nkind: ProxyCache\nmetadata: {name: %s}\nspec: %s", name, spec))
	return cache{ns, name}
}

// startCache is applyCache, and waits for Ready.
func (ns *namespace) startCache(name, spec string) cache {
	ns.tb.Helper()
	c := ns.applyCache(name, spec)
	c.awaitReady()
	return c
}

// patch merges YAML in flow style into the spec.
func (c cache) patch(spec string) {
	c.tb.Helper()
	c.kubectl("patch", "proxycache", c.name, "--type=merge", "--patch", "spec: "+spec)
}

func (c cache) status() (v1alpha1.ProxyCacheStatus, error) {
	var object v1alpha1.ProxyCache
	if err := c.get(c.name, &object); err != nil {
		return object.Status, err
	}
	if object.Status.ObservedGeneration != object.Generation {
		return object.Status, fmt.Errorf("the status is of generation %d, not %d", object.Status.ObservedGeneration, object.Generation)
	}
	return object.Status, nil
}

// awaitCondition waits until the present spec has a condition whose message matches a regular expression.
func (c cache) awaitCondition(conditionType string, want metav1.ConditionStatus, message string) {
	c.tb.Helper()
	c.g.Eventually(func() (*metav1.Condition, error) {
		status, err := c.status()
		return meta.FindStatusCondition(status.Conditions, conditionType), err
	}).Should(HaveValue(And(HaveField("Status", want), HaveField("Message", MatchRegexp(message)))), "the condition %s", conditionType)
}

func (c cache) awaitReady() {
	c.tb.Helper()
	c.awaitCondition(v1alpha1.ConditionReady, metav1.ConditionTrue, "")
}

func (c cache) podName() string { return c.name + "-0" }

func (c cache) claimName(tier string) string { return tier + "-" + c.podName() }

func (c cache) pod() *corev1.Pod {
	c.tb.Helper()
	var pod corev1.Pod
	c.g.Expect(c.get(c.podName(), &pod)).To(Succeed())
	return &pod
}

// expectUndisturbed checks that the server's process is still the one that ran in before.
func (c cache) expectUndisturbed(before *corev1.Pod) {
	c.tb.Helper()
	now := c.pod()
	c.g.Expect(now.UID).To(Equal(before.UID), "the pod was replaced")
	c.g.Expect(now.DeletionTimestamp).To(BeNil(), "the pod is being deleted")
	c.g.Expect(now.Status.ContainerStatuses[0].ContainerID).To(Equal(before.Status.ContainerStatuses[0].ContainerID), "the container was restarted")
}

// awaitNewPod waits until a ready pod has taken the place of old.
func (c cache) awaitNewPod(old *corev1.Pod) {
	c.tb.Helper()
	c.g.Eventually(func(g Gomega) {
		var pod corev1.Pod
		g.Expect(c.get(c.podName(), &pod)).To(Succeed())
		g.Expect(pod.UID).NotTo(Equal(old.UID))
		g.Expect(pod.Status.Conditions).To(ContainElement(And(HaveField("Type", corev1.PodReady), HaveField("Status", corev1.ConditionTrue))))
	}).Should(Succeed())
}

func (c cache) replacePod() {
	c.tb.Helper()
	old := c.pod()
	c.g.Expect(kube.Delete(c.tb.Context(), old)).To(Succeed())
	c.awaitNewPod(old)
}

// mountVolumes runs a toolbox pod that has the cache's volumes at /volumes/l2 and /volumes/l3,
// on the same node and as the same user, and returns its name.
func (c cache) mountVolumes() string {
	c.tb.Helper()
	server, name := c.pod(), c.name+"-volumes"
	c.startToolbox(name, func(pod *corev1.PodSpec) {
		pod.NodeName, pod.SecurityContext = server.Spec.NodeName, server.Spec.SecurityContext
		for _, tier := range []string{"l2", "l3"} {
			claim := &corev1.PersistentVolumeClaimVolumeSource{ClaimName: c.claimName(tier)}
			pod.Volumes = append(pod.Volumes, corev1.Volume{Name: tier, VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: claim}})
			pod.Containers[0].VolumeMounts = append(pod.Containers[0].VolumeMounts, corev1.VolumeMount{Name: tier, MountPath: "/volumes/" + tier})
		}
	})
	return name
}
