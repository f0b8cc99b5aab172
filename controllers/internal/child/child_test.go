package child

import (
	"testing"

	. "github.com/onsi/gomega"
	"sigs.k8s.io/yaml"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// defaults is as much of what the API server fills in as the children depend on.
const defaults = `
metadata: {name: demo, namespace: team, uid: cache-uid}
spec:
  tiers:
    l1: {enabled: true}
    l2: {enabled: true, storage: {size: 1Gi}}
    l3: {enabled: true, storage: {size: 5Gi}}
  replicas: 1
  volumeRetention: Retain
  service: {type: ClusterIP}
`

const bucket = `{endpoint: "https://s3.example.com", bucket: b, prefix: p, credentialsSecretRef: {name: s3}}`

// cacheWith returns a cache named demo whose spec is the defaults with YAML merged in.
func cacheWith(t *testing.T, spec string) *v1alpha1.ProxyCache {
	t.Helper()
	cache := &v1alpha1.ProxyCache{}
	NewWithT(t).Expect(yaml.UnmarshalStrict([]byte(defaults), cache)).To(Succeed())
	NewWithT(t).Expect(yaml.UnmarshalStrict([]byte(spec), &cache.Spec)).To(Succeed())
	return cache
}

func asYAML(t *testing.T, value any) string {
	t.Helper()
	text, err := yaml.Marshal(value)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return string(text)
}

func TestOurLabelsWin(t *testing.T) {
	extra := map[string]string{InstanceLabel: "other", ManagedByLabel: "helm", "team": "search"}

	NewWithT(t).Expect(labels("demo", extra)).To(Equal(map[string]string{
		"app.kubernetes.io/name": "proxycache", "app.kubernetes.io/instance": "demo",
		"app.kubernetes.io/managed-by": "proxycache-operator", "team": "search",
	}))
}
