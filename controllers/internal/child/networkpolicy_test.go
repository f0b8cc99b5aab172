package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestPolicyLetsInThePeersAndTheOperator(t *testing.T) {
	policy := NetworkPolicy(cacheWith(t, "{networkPolicy: {from: [{podSelector: {matchLabels: {app: scraper}}}]}}"), "operators")

	NewWithT(t).Expect(asYAML(t, policy.Spec)).To(MatchYAML(`
podSelector: {matchLabels: {app.kubernetes.io/name: proxycache, app.kubernetes.io/instance: demo}}
policyTypes: [Ingress]
ingress:
  - ports: [{protocol: TCP, port: 8080}]
    from:
      - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: operators}}
        podSelector: {matchLabels: {app.kubernetes.io/name: proxycache-operator}}
      - podSelector: {matchLabels: {app: scraper}}
`))
}

// A rule with no peers would let everyone in.
func TestPolicyWithoutPeersStillNamesTheOperator(t *testing.T) {
	NewWithT(t).Expect(NetworkPolicy(cacheWith(t, "{networkPolicy: {}}"), "operators").Spec.Ingress).To(ConsistOf(HaveField("From", HaveLen(1))))
}
