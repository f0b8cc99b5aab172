package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestBudgetAllowsOneEvictionAndThatOfAnyBrokenPod(t *testing.T) {
	NewWithT(t).Expect(asYAML(t, DisruptionBudget(cacheWith(t, "{}")).Spec)).To(MatchYAML(`
selector: {matchLabels: {app.kubernetes.io/name: proxycache, app.kubernetes.io/instance: demo}}
maxUnavailable: 1
unhealthyPodEvictionPolicy: AlwaysAllow
`))
}
