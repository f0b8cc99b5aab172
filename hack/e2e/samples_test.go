//go:build e2e

package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// provideForSamples makes what the samples leave to their user.
func (ns *namespace) provideForSamples(manifest string) {
	ns.tb.Helper()
	for secret, provide := range map[string]func(name string){
		"openai":         func(name string) { ns.setSecret(name, map[string]string{"key": "made-up-api-key"}) },
		"pg-app":         ns.startPostgres,
		"s3-credentials": ns.setS3Credentials,
		"tls-certificate": func(name string) {
			ns.setSecret(name, newCertificate(ns.g, "*."+ns.name+".svc"))
		},
	} {
		if strings.Contains(manifest, secret) {
			provide(secret)
		}
	}
}

func TestEverySampleServes(t *testing.T) {
	t.Parallel()
	samples, err := filepath.Glob(root + "/config/samples/*")
	NewWithT(t).Expect(samples, err).NotTo(BeEmpty())
	for _, sample := range samples {
		t.Run(filepath.Base(sample), func(t *testing.T) {
			t.Parallel()
			g, ns := useSharedOperator(t)
			ns.provideForSamples(readFile(t, sample))

			ns.kubectl("apply", "-f", sample)

			var caches v1alpha1.ProxyCacheList
			g.Expect(ns.list(&caches)).To(Succeed())
			g.Expect(caches.Items).NotTo(BeEmpty())
			for _, object := range caches.Items {
				cache{ns, object.Name}.awaitReady()
				g.Expect(ns.plugin("put", object.Name, "192.0.2.99:8099")).Error().To(Succeed())
				g.Expect(ns.plugin("list", object.Name)).To(ContainSubstring("http://192.0.2.99:8099"))
			}
		})
	}
}
