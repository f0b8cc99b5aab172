package child

import (
	"slices"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

func mountPaths(t *testing.T, spec string) (paths []string) {
	t.Helper()
	for _, mount := range containerOf(t, spec).VolumeMounts {
		NewWithT(t).Expect(mount.SubPath).To(BeEmpty(), "the kubelet would never update it")
		paths = append(paths, mount.MountPath)
	}
	return paths
}

func TestOnlyEnabledTiersAreMounted(t *testing.T) {
	NewWithT(t).Expect(mountPaths(t, "{tiers: {l2: {enabled: false}}}")).To(ConsistOf(
		"/tmp", "/data/l3", "/etc/proxycache/config",
		secretsDir+"/demo-key", secretsDir+"/demo-client", secretsDir+"/demo-admin",
	))
}

// projectionAt returns, as YAML, what fills a directory of secretsDir.
func projectionAt(t *testing.T, spec, name string) string {
	t.Helper()
	pod := podOf(t, spec, PodDefaults{}).Spec
	mount := slices.Index(mountPaths(t, spec), secretsDir+"/"+name)
	volume := slices.IndexFunc(pod.Volumes, func(v corev1.Volume) bool { return v.Name == pod.Containers[0].VolumeMounts[mount].Name })
	return asYAML(t, pod.Volumes[volume].Projected.Sources)
}

func TestPodWaitsOnlyForSecretsThatItCannotStartWithout(t *testing.T) {
	const backup = "backup: {destination: " + bucket + "}"
	g := NewWithT(t)

	g.Expect(projectionAt(t, "{"+backup+"}", "s3")).To(MatchYAML("[{secret: {name: s3, optional: true}}]"))
	g.Expect(projectionAt(t, "{tls: {secretName: s3}, "+backup+"}", "s3")).To(MatchYAML("[{secret: {name: s3, optional: false}}]"))
}

func TestConfigMapCannotReplaceTheValuesOfASecret(t *testing.T) {
	NewWithT(t).Expect(projectionAt(t, "{sources: [{name: a, configMapKeyRef: {name: demo-key, key: key}}]}", "demo-key")).
		To(MatchYAML("[{configMap: {name: demo-key, optional: true}}, {secret: {name: demo-key, optional: false}}]"))
}

func TestOrderOfReferencesDoesNotChangeThePod(t *testing.T) {
	const a, b = "{name: a, apiKeySecretRef: {name: a, key: k}}", "{name: b, apiKeySecretRef: {name: b, key: k}}"

	NewWithT(t).Expect(recordOf(t, "{llm: {upstreams: ["+a+", "+b+"]}}", PodDefaults{})).
		To(Equal(recordOf(t, "{llm: {upstreams: ["+b+", "+a+", {name: c}]}}", PodDefaults{})))
}
