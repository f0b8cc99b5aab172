package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestClaimHasAnOwnerOnlyIfItIsToBeDeleted(t *testing.T) {
	g := NewWithT(t)
	retained, deleted := cacheWith(t, "{}"), cacheWith(t, "{volumeRetention: Delete}")

	g.Expect(Claim(retained, Disks(retained)[0], 0)).To(And(HaveField("Name", "l2-demo-0"), HaveField("OwnerReferences", BeEmpty())))
	g.Expect(Claim(deleted, Disks(deleted)[1], 0).OwnerReferences).To(ConsistOf(And(HaveField("UID", deleted.UID), HaveField("Controller", BeNil()))))
}

func TestClaimTemplatesAreThoseOfEnabledTiers(t *testing.T) {
	templates := claimTemplates(cacheWith(t, "{tiers: {l2: {enabled: false}, l3: {storage: {size: 9Gi, storageClassName: fast}}}}"))

	g := NewWithT(t)
	g.Expect(templates).To(ConsistOf(HaveField("Name", "l3")))
	g.Expect(asYAML(t, templates[0].Spec)).To(MatchYAML("{accessModes: [ReadWriteOnce], storageClassName: fast, resources: {requests: {storage: 9Gi}}}"))
}
