package child

import (
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func rulesOf(t *testing.T, spec string) string {
	t.Helper()
	rules, err := PrometheusRule(cacheWith(t, spec))
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return asYAML(t, rules)
}

func TestParkedCacheIsNotReportedDown(t *testing.T) {
	g := NewWithT(t)
	g.Expect(rulesOf(t, "{}")).To(ContainSubstring("ProxyCacheDown"))
	g.Expect(rulesOf(t, "{replicas: 0}")).NotTo(ContainSubstring("ProxyCacheDown"))
}

func TestRulesSelectOneCache(t *testing.T) {
	for _, a := range append([]alert{cacheDown}, alertsWhileUp...) {
		expr := a.rule(cacheWith(t, "{}")).Expr
		NewWithT(t).Expect(strings.Count(expr, `{namespace="team",service="demo"}`)).To(Equal(strings.Count(expr, "proxycache_")), expr)
	}
}
