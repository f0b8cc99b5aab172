package cache

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

func TestAWriteReachesEveryEnabledTierAndNoOther(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		r := start(t, config)
		keys := r.fill(3, "first")
		r.remove(keys[0])
		r.expectValues(keys, "", "first")
		r.Expect(r.enabledTiers()).To(HaveEach(HaveField("CurrentSize", int64(2))))
		r.Expect(len(r.glob("l2", "proxies")) == 0).To(Equal(config.L2.Disabled))
		r.Expect(len(r.glob("l3", "proxycache.db")) == 0).To(Equal(config.L3.Disabled))

		r.reopen()
		if config.L2.Disabled && config.L3.Disabled {
			r.expectValues(keys, "")
		} else {
			r.expectValues(keys, "", "first")
		}
	})
}

func TestDemotionAndPromotion(t *testing.T) {
	r := start(t, Config{L1: TierConfig{MaxEntries: 1}, L2: TierConfig{MaxEntries: 2}})
	a, b, c := r.put(0, "a"), r.put(1, "b"), r.put(2, "c")
	r.Expect(r.Stats().Demotions).To(BeEquivalentTo(3), "two left L1 and one L2")

	r.Expect([]Tier{r.tierOf(c), r.tierOf(b), r.tierOf(b), r.tierOf(a), r.tierOf(a)}).To(HaveExactElements(L1, L2, L1, L3, L1))
	r.settle()
	r.Expect([]Tier{r.tierOf(c), r.tierOf(a), r.tierOf(b)}).To(HaveExactElements(L2, L2, L3), "a has taken b's place in L2")
	r.Expect(r.Stats().Promotions).To(BeEquivalentTo(5))
	r.expectValues([]string{a, b, c}, "a", "b", "c")
}

func TestStatsCountEachLookupOnce(t *testing.T) {
	r := start(t, Config{L1: TierConfig{MaxEntries: 1}, L2: TierConfig{MaxEntries: 2}})
	keys := r.fill(3, "first")
	r.list(proxy.Filter{})
	r.Expect(r.getError("0000000000000000")).To(MatchError(ErrNotFound))
	for _, n := range []int{2, 1, 0} {
		r.get(keys[n])
	}
	r.settle()

	s := r.Stats()
	r.Expect(s.L1).To(Equal(stats.Tier{
		Enabled: true, Hits: 1, Misses: 3, HitRate: 1.0 / 4, CurrentSize: 1, MaxEntries: 1, EvictionsLRU: 4, TotalEvictions: 4,
	}))
	r.Expect(s.L2).To(Equal(stats.Tier{
		Enabled: true, Hits: 1, Misses: 2, HitRate: 1.0 / 3, CurrentSize: 2, MaxEntries: 2, EvictionsLRU: 2, TotalEvictions: 2,
	}))
	r.Expect(s.L3).To(Equal(stats.Tier{Enabled: true, Hits: 1, Misses: 1, HitRate: 1.0 / 2, CurrentSize: 3}))
	r.Expect([]int64{s.TotalSize, s.Entries, s.Promotions, s.Demotions}).To(Equal([]int64{6, 3, 2, 6}))
	r.Expect(s.OverallHitRate).To(Equal(3.0 / 4))
}

// overflow fills three places, reads them so that each policy has another victim, and stores a fourth entry.
func (r *rig) overflow(policy Policy) (victim string, others []string) {
	keys := []string{r.put(0, "v"), r.put(1, "v"), r.put(2, "v")}
	for _, n := range []int{1, 1, 1, 1, 1, 2, 0, 0, 0} {
		r.get(keys[n])
	}
	r.Expect(r.proxies.Flush(ctx)).To(Succeed())
	keys = append(keys, r.put(3, "v"))
	r.Expect(r.proxies.Flush(ctx)).To(Succeed())
	n := map[Policy]int{FIFO: 0, LRU: 1, LFU: 2}[policy]
	return keys[n], append(keys[:n:n], keys[n+1:]...)
}

func forPolicies(t *testing.T, test func(t *testing.T, policy Policy)) {
	for _, policy := range []Policy{LRU, LFU, FIFO} {
		t.Run(string(policy), func(t *testing.T) { test(t, policy) })
	}
}

// The tiers above answer every read here, and the lowest must still know of them.
func TestWhatTheLowestTierEvictsLeavesTheCache(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		forPolicies(t, func(t *testing.T, policy Policy) {
			r := prepare(t, config)
			*r.lowest() = TierConfig{MaxEntries: 3, Policy: policy}
			r.open()
			victim, others := r.overflow(policy)
			r.Expect(r.getError(victim)).To(MatchError(ErrNotFound))
			r.expectValues(others, "v")
			r.Expect(r.enabledTiers()).To(HaveEach(HaveField("CurrentSize", int64(3))))
			r.Expect(r.Stats().Demotions).To(BeZero())
		})
	})
}

func TestWhatAnUpperTierEvictsStaysBelow(t *testing.T) {
	forPolicies(t, func(t *testing.T, policy Policy) {
		small := TierConfig{MaxEntries: 3, Policy: policy}
		check := func(t *testing.T, config Config, upper, lower Tier) {
			r := start(t, config)
			victim, others := r.overflow(policy)
			r.Expect(r.Stats().Demotions).To(BeEquivalentTo(1))
			for _, key := range others {
				r.Expect(r.tierOf(key)).To(Equal(upper))
			}
			r.Expect(r.tierOf(victim)).To(Equal(lower))
		}
		forDurabilities(t, Config{L1: small}, func(t *testing.T, config Config) { check(t, config, L1, L2) })
		t.Run("l2", func(t *testing.T) { check(t, tiers(Config{L2: small}, "23"), L2, L3) })
	})
}

func TestLFULetsGoOfWhatWasOncePopular(t *testing.T) {
	r := start(t, tiers(Config{L1: TierConfig{MaxEntries: 4, Policy: LFU}}, "1"))
	faded, steady := r.put(0, "v"), r.put(1, "v")
	for range 1000 {
		r.get(faded)
	}
	for n := range 200 {
		r.get(steady)
		r.put(2+n, "v")
		if n == 10 {
			r.Expect(r.listedKeys(proxy.Filter{})).To(ContainElement(faded), "a short scan does not flush it")
		}
	}
	r.expectValues([]string{faded, steady}, "", "v")
}

func TestLimitsChangeInARunningCache(t *testing.T) {
	r := start(t, Config{})
	keys := r.fill(1500, "v")
	r.reconfigure(func(c *Config) {
		c.L1.MaxEntries, c.L2.MaxEntries, c.L3 = 2, 4, TierConfig{MaxEntries: 6, Policy: FIFO}
	})
	s := r.Stats()
	r.Expect([]int64{s.L1.CurrentSize, s.L2.CurrentSize, s.L3.CurrentSize}).To(Equal([]int64{2, 4, 6}))
	r.Expect(r.listedKeys(proxy.Filter{})).To(Equal(keys[1494:]))

	r.reconfigure(func(c *Config) { c.L1.MaxEntries, c.L2.MaxEntries, c.L3.MaxEntries = 10, 10, 0 })
	r.fill(20, "v")
	s = r.Stats()
	r.Expect([]int64{s.L1.CurrentSize, s.L2.CurrentSize, s.L3.CurrentSize}).To(Equal([]int64{10, 10, 26}))
}

func TestAccessCountsSurviveDemotionOverwritingAndARestart(t *testing.T) {
	forSubsets(t, diskSubsets, func(t *testing.T, config Config) {
		config.L1.MaxEntries = 1
		r := start(t, config)
		keys := r.fill(2, "v")
		for range 3 {
			r.advance(time.Second)
			r.expectValues(keys, "v")
		}
		r.put(0, "later")
		last, _ := r.get(keys[0])
		r.Expect(last.AccessCount).To(BeEquivalentTo(4))
		r.Expect(last.LastAccessed).To(BeTemporally("~", epoch.Add(3*time.Second), 100*time.Millisecond))
		r.reopen()
		r.Expect(r.list(proxy.Filter{}).Items).To(HaveExactElements(Equal(last), HaveField("AccessCount", int64(3))))

		r.reconfigure(func(c *Config) { c.DisableStatistics = true })
		uncounted, _ := r.get(keys[0])
		r.Expect(uncounted).To(Equal(last))
	})
}

func TestAccessCountsAreSavedOnATimer(t *testing.T) {
	onTimers(t, Config{}, func(r *rig) {
		key := r.put(0, "v")
		r.get(key)
		sleep(5 * time.Second)
		r.kill()
		r.open()
		r.Expect(r.list(proxy.Filter{}).Items).To(HaveExactElements(HaveField("AccessCount", int64(1))))
	})
}
