package engine_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/pool"
	"github.com/proxycache/proxycache/runtime/internal/tier"
)

// deleteElsewhere does what another replica would: it changes L3 alone, and then sends word.
func (r *rig) deleteElsewhere(key string) {
	_, err := r.l3.Store.Apply(tier.Batch[pool.Proxy]{Records: []*tier.Record[pool.Proxy]{tier.Tombstone[pool.Proxy](key, r.Version(), tier.Deleted)}})
	r.Expect(err).NotTo(HaveOccurred())
	r.Expect(r.AsFollower().Drop(r.t.Context(), []string{key})).To(Succeed())
}

func TestALoadThatANotificationOvertookIsNeitherSharedNorPromoted(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		r.bury("a", "old")
		release := r.l3.reads.hold()
		early := meanwhile(1, func(int) string { return r.read("a") })
		r.deleteElsewhere("a")
		late := meanwhile(1, func(int) string { return r.read("a") })
		release()
		r.Expect(early()).To(HaveEach("old"))
		r.Expect(late()).To(HaveEach(""))
		r.Expect(r.Settle(r.t.Context())).To(Succeed())
		r.Expect(r.read("a")).To(BeEmpty())
	})
}

func TestAPromotionThatANotificationOvertookNeverReachesL2(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		r.bury("a", "old")
		r.Expect(r.read("a")).To(Equal("old"))
		r.deleteElsewhere("a")
		r.Expect(r.Settle(r.t.Context())).To(Succeed())
		r.Expect(r.read("a")).To(BeEmpty())
	})
}
