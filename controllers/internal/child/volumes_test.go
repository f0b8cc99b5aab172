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

func TestSecretWithSeveralUsesIsMountedOnceAndRequired(t *testing.T) {
	const spec = "{encryption: {secretRef: {name: s3, key: key}}, tls: {secretName: s3}, backup: {destination: " + bucket + "}}"

	NewWithT(t).Expect(podOf(t, spec, PodDefaults{}).Spec.Volumes).To(WithTransform(
		func(volumes []corev1.Volume) []corev1.Volume {
			return slices.DeleteFunc(volumes, func(v corev1.Volume) bool { return v.Secret == nil || v.Secret.SecretName != "s3" })
		},
		ConsistOf(HaveField("Secret.Optional", HaveValue(BeFalse()))),
	))
}
