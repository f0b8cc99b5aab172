package child

import (
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

func containerOf(t *testing.T, spec string) corev1.Container {
	t.Helper()
	return podOf(t, spec, PodDefaults{Image: "default"}).Spec.Containers[0]
}

func TestResourcesAndGoMemoryLimit(t *testing.T) {
	for spec, want := range map[string]struct{ resources, env string }{
		"{}":                                  {"{requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 512Mi}}", `[{name: GOMEMLIMIT, value: "429496728"}]`},
		"{resources: {limits: {memory: 1G}}}": {"{limits: {memory: 1G}}", `[{name: GOMEMLIMIT, value: "800000000"}]`},
		"{resources: {requests: {ephemeral-storage: 1Gi}}}": {"{requests: {ephemeral-storage: 1Gi}}", "null"},
		"{llm: {maxMemory: 1088Mi}}":                        {"{requests: {cpu: 100m, memory: 1152Mi}, limits: {memory: 2560Mi}}", `[{name: GOMEMLIMIT, value: "2147483648"}]`},
		"{resources: {}}":                                   {"{}", "null"},
	} {
		g, container := NewWithT(t), containerOf(t, spec)
		g.Expect(asYAML(t, container.Resources)).To(MatchYAML(want.resources), spec)
		g.Expect(asYAML(t, container.Env)).To(MatchYAML(want.env), spec)
	}
}

func TestProbesFollowTLS(t *testing.T) {
	for spec, scheme := range map[string]corev1.URIScheme{"{}": "HTTP", "{tls: {secretName: tls}}": "HTTPS"} {
		g, container := NewWithT(t), containerOf(t, spec)
		g.Expect(container.LivenessProbe.HTTPGet).To(And(HaveField("Path", "/healthz"), HaveField("Scheme", scheme)))
		g.Expect(container.ReadinessProbe.HTTPGet).To(And(HaveField("Path", "/readyz"), HaveField("Scheme", scheme)))
	}
}

func TestServerOutlivesItsOperatorsVersion(t *testing.T) {
	NewWithT(t).Expect(containerOf(t, "{}").Args).To(ContainElement("--ignore-unknown-fields"))
}
