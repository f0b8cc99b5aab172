package manifest_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/manifest"
)

const header = "apiVersion: proxycache.dev/v1alpha1\nkind: ProxyCache\nmetadata: {name: demo}\n"

func TestParseRefusesFilesWithoutOneProxyCache(t *testing.T) {
	tests := map[string]struct{ file, want string }{
		"empty":           {"", "no document has kind: ProxyCache"},
		"spec alone":      {"tiers: {l1: {maxEntries: 5}}", "the smallest manifest is"},
		"a list":          {"- a\n- b\n", "document 1 is not a Kubernetes object"},
		"broken YAML":     {header + "---\na: [", "document 2: yaml: line 1"},
		"repeated field":  {header + "spec: {}\nspec: {}\n", `key "spec" already set`},
		"two caches":      {header + "---\n" + header, "2 documents have kind: ProxyCache"},
		"another version": {"{apiVersion: proxycache.dev/v2, kind: ProxyCache}", "write proxycache.dev/v1alpha1"},
		"no name":         {"{apiVersion: proxycache.dev/v1alpha1, kind: ProxyCache}", "metadata.name: Required value"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			_, _, err := manifest.Parse([]byte(tt.file), manifest.Options{})
			NewWithT(t).Expect(err).To(MatchError(And(ContainSubstring(tt.want), Not(ContainSubstring("\n")))))
		})
	}
}

func TestParsePassesOverOtherDocuments(t *testing.T) {
	g := NewWithT(t)
	file := "# A comment.\n---\n{apiVersion: v1, kind: Namespace, metadata: {name: a}}\n---\n" + header + "status: {hitRate: 5}\n---\n"

	cache, warnings, err := manifest.Parse([]byte(file), manifest.Options{})

	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(warnings).To(BeEmpty())
	g.Expect(cache.Name).To(Equal("demo"))
	g.Expect(cache.Spec).To(Equal(manifest.Default().Spec))
}

func TestUnknownFieldsCanBeWarnings(t *testing.T) {
	g := NewWithT(t)
	file := header + "spec: {sources: [{name: a, tll: 5m}], tiers: {l1: {maxEntries: 7}}}"

	cache, warnings, err := manifest.Parse([]byte(file), manifest.Options{IgnoreUnknownFields: true})

	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(warnings).To(ConsistOf(`unknown field "spec.sources[0].tll" (the fields there are configMapKeyRef, name, protocol, refreshInterval, secretKeyRef, ttl, url, urlSecretRef)`))
	g.Expect(cache.Spec.Tiers.L1.MaxEntries).To(BeEquivalentTo(7))
}
