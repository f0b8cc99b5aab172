package engine_test

import (
	"context"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/engine"
)

func TestConcurrentMissesShareOneLoad(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		r.bury("a", "old")
		release := r.l3.reads.hold()
		answers := meanwhile(20, func(int) string { return r.read("a") })
		release()
		r.Expect(answers()).To(HaveEach("old"))
		r.Expect(r.l3.reads.count()).To(Equal(1))
	})
}

func TestASlowLoadHoldsUpOnlyItsOwnKey(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		r.bury("a", "slow")
		r.bury("b", "quick")
		release, began := r.l3.reads.hold(), time.Now()
		slow := meanwhile(1, func(int) string { return r.read("a") })
		r.Expect(r.read("b")).To(Equal("quick"))
		r.Expect(r.write("c", "new")).To(Succeed())
		r.Expect(time.Since(began)).To(BeZero())

		impatient, cancel := context.WithTimeout(r.t.Context(), time.Second)
		defer cancel()
		_, _, err := r.Get(impatient, "a")
		r.Expect(err).To(MatchError(context.DeadlineExceeded))
		release()
		r.Expect(slow()).To(HaveEach("slow"))
	})
}

func overtaking(t *testing.T, test func(r *rig, value string)) {
	for name, value := range map[string]string{"put": "new", "delete": ""} {
		t.Run(name, func(t *testing.T) { inBubble(t, engine.Settings{}, func(r *rig) { test(r, value) }) })
		t.Run(name+", Async", func(t *testing.T) { inBubble(t, engine.Settings{Async: true}, func(r *rig) { test(r, value) }) })
	}
}

func TestALoadThatAWriteOvertookIsNeitherSharedNorPromoted(t *testing.T) {
	overtaking(t, func(r *rig, value string) {
		r.bury("a", "old")
		r.Expect(r.Settle(r.t.Context())).To(Succeed())
		release := r.l3.reads.hold()
		early := meanwhile(1, func(int) string { return r.read("a") })
		r.bury("a", value)
		late := meanwhile(1, func(int) string { return r.read("a") })
		release()
		r.Expect(early()).To(HaveEach("old"))
		r.Expect(late()).To(HaveEach(value))
		r.Expect(r.read("a")).To(Equal(value))
		r.Expect(r.Settle(r.t.Context())).To(Succeed())
		r.read("filler")
		r.Expect(r.read("a")).To(Equal(value))
	})
}

func TestAPromotionThatAWriteOvertookNeverReachesL2(t *testing.T) {
	overtaking(t, func(r *rig, value string) {
		r.bury("a", "old")
		r.Expect(r.Settle(r.t.Context())).To(Succeed())
		r.Expect(r.read("a")).To(Equal("old"))
		r.bury("a", value)
		r.Expect(r.Settle(r.t.Context())).To(Succeed())
		r.Expect(r.read("a")).To(Equal(value))
	})
}

func TestTheThirdFailureInARowTakesATierOut(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		for range 2 {
			r.bury("a", "old")
			r.l3.reads.fail(2)
			r.Expect(r.read("a")).To(Equal("old"))
		}
		r.bury("a", "old")
		r.l3.reads.fail(3)
		r.Expect(r.read("a")).To(And(HavePrefix(engine.ErrUnavailable.Error()), HaveSuffix(errInjected.Error())))
		r.Expect(r.Stats()).To(And(HaveField("L3Degraded", true), HaveField("L3.Failures", int64(7))))

		time.Sleep(2 * time.Second)
		r.Expect(r.read("a")).To(Equal("old"))
	})
}
