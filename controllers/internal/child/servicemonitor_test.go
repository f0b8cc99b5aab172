package child

import (
	"testing"

	. "github.com/onsi/gomega"
	kubelabels "k8s.io/apimachinery/pkg/labels"
)

func TestMonitorScrapesEachPodOnce(t *testing.T) {
	g, cache := NewWithT(t), cacheWith(t, "{}")
	selector := kubelabels.SelectorFromSet(serviceSelector(cache))

	g.Expect(selector.Matches(kubelabels.Set(Service(cache).Labels))).To(BeTrue())
	g.Expect(selector.Matches(kubelabels.Set(HeadlessService(cache).Labels))).To(BeFalse())
}

func TestMonitorVerifiesTLS(t *testing.T) {
	g := NewWithT(t)
	cache := cacheWith(t, "{tls: {secretName: tls}, monitoring: {labels: {release: main}}}")

	monitor, err := ServiceMonitor(cache, ScrapeTrust{ServerName: "cache.example.com", CAKey: "ca.crt"})

	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(monitor.GetLabels()).To(HaveKeyWithValue("release", "main"))
	g.Expect(asYAML(t, monitor.Object["spec"])).To(MatchYAML(`
selector: {matchLabels: {app.kubernetes.io/name: proxycache, app.kubernetes.io/instance: demo, app.kubernetes.io/component: api}}
endpoints:
  - {port: http, path: /metrics, scheme: https, tlsConfig: {serverName: cache.example.com, ca: {secret: {name: tls, key: ca.crt}}}}
`))
}
