package cache

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func withTTL(in proxy.Input, seconds int64) proxy.Input {
	in.TTLSeconds = &seconds
	return in
}

func fromSource(in proxy.Input, source string) proxy.Input {
	in.Source = source
	return in
}

func TestATTLIsTheEntrysElseItsSourcesElseTheDefault(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		config.DefaultTTL, config.SourceTTLs = 3*time.Minute, map[string]time.Duration{"vendor": 2 * time.Minute}
		r := start(t, config)
		entries := []proxy.Entry{
			r.store(withTTL(fromSource(input(0, "v"), "vendor"), 60)),
			r.store(fromSource(input(1, "v"), "vendor")),
			r.store(fromSource(input(2, "v"), "other")),
		}
		forever := r.store(withTTL(input(3, "v"), proxy.NeverExpires))
		r.Expect(forever.ExpiresAt).To(BeZero())
		for n, entry := range entries {
			r.Expect(entry.TTLSeconds).To(BeEquivalentTo(60 * (n + 1)))
			r.advance(time.Minute - time.Second)
			r.expectValues([]string{entry.Key}, "v")
			r.advance(time.Second)
			r.Expect(r.list(proxy.Filter{}).Total).To(Equal(3 - n))
			r.Expect(r.Delete(ctx, entry.Key)).To(MatchError(ErrNotFound))
			r.expectValues([]string{entry.Key}, "")
		}
		r.advance(200 * 365 * 24 * time.Hour)
		r.expectValues([]string{forever.Key}, "v")
	})
}

func TestStoringAgainRenewsTheTTLThatApplies(t *testing.T) {
	r := start(t, Config{})
	own, inherited := r.store(withTTL(input(0, "v"), 600)), r.store(input(1, "v"))
	r.reconfigure(func(c *Config) { c.DefaultTTL = 2 * time.Hour })
	r.advance(5 * time.Minute)
	r.reopen()
	r.Expect(r.list(proxy.Filter{}).Items).To(HaveExactElements(own, inherited), "a new default leaves stored entries alone")

	now := epoch.Add(5 * time.Minute)
	r.Expect(r.store(input(0, "v")).ExpiresAt).To(BeTemporally("~", now.Add(10*time.Minute), time.Second))
	r.Expect(r.store(input(1, "v")).ExpiresAt).To(BeTemporally("~", now.Add(2*time.Hour), time.Second))
}

func TestAnExpiredEntryThatIsStoredAgainStartsAfresh(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		r := start(t, config)
		key := r.put(0, "old")
		r.get(key)
		r.Expect(r.ReportHealth(ctx, key, false)).To(HaveField("FailureCount", 1))
		r.advance(time.Hour)
		r.Expect(r.getError(key)).To(MatchError(ErrNotFound))

		stored, err := r.Put(ctx, input(0, ""))
		r.Expect(stored.Created, err).To(BeTrue())
		r.settle() // The read above asked for the expired record to be removed.
		r.Expect(r.list(proxy.Filter{}).Items).To(HaveExactElements(And(
			HaveField("City", ""), HaveField("FailureCount", 0), HaveField("AccessCount", int64(0)),
		)))
	})
}

func TestWhatHasNoTimeToLiveIsRefused(t *testing.T) {
	r := start(t, Config{})
	past := input(0, "v")
	past.ExpiresAt = epoch.Add(-time.Second)
	r.Expect(r.Put(ctx, past)).Error().To(MatchError(HavePrefix("expires_at has passed")))
	r.Expect(r.Put(ctx, withTTL(input(0, "v"), 0))).Error().To(MatchError(HavePrefix("ttl_seconds must be")))
	r.Expect(r.Stats().Entries).To(BeZero())
}

func TestTheSweepEmptiesEveryTierWithoutARead(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		config.DefaultTTL, config.CleanupInterval = 90*time.Second, time.Minute
		onTimers(t, config, func(r *rig) {
			r.fill(600, "v")
			survivor := r.store(withTTL(input(0, "renewed"), 3600)).Key
			sleep(time.Minute)
			r.Expect(r.enabledTiers()).To(HaveEach(HaveField("CurrentSize", int64(600))))
			sleep(time.Minute)
			r.Expect(r.enabledTiers()).To(HaveEach(And(HaveField("CurrentSize", int64(1)), HaveField("EvictionsTTL", int64(599)))))
			r.expectValues([]string{survivor}, "renewed")
		})
	})
}

func TestWithoutTheSweepAReadRemovesWhatHasExpired(t *testing.T) {
	onTimers(t, Config{DefaultTTL: time.Minute, DisableSweep: true}, func(r *rig) {
		keys := r.fill(2, "v")
		sleep(5 * time.Minute)
		r.Expect(r.Stats().Entries).To(BeEquivalentTo(2))
		r.expectValues(keys[:1], "")
		sleep(time.Second)
		r.Expect(r.enabledTiers()).To(HaveEach(And(HaveField("CurrentSize", int64(1)), HaveField("EvictionsTTL", int64(1)))))
	})
}

func TestWritesStayInOrderWhenTheClockIsPutBack(t *testing.T) {
	forSubsets(t, diskSubsets, func(t *testing.T, config Config) {
		r := start(t, config)
		keys := r.fill(3, "old")
		r.advance(-24 * time.Hour)
		r.reopen()
		r.remove(keys[0])
		r.put(1, "new")
		keys = append(keys, r.put(3, "new"))
		r.reopen()
		r.expectValues(keys, "", "new", "old", "new")
		r.Expect(r.listedKeys(proxy.Filter{})).To(Equal(keys[1:]))
	})
}
