package status

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/poll"
	"github.com/proxycache/proxycache/runtime/stats"
)

// answers are the statistics of a cache's replicas. Each has its own counters, L1 and L2, and all share L3.
type answers []*stats.Stats

func answersOf(reports []poll.Report) (all answers) {
	for _, report := range reports {
		if report.Stats != nil {
			all = append(all, report.Stats)
		}
	}
	return all
}

// leader returns the answer of the server that loads sources and makes backups, or an empty one.
func (all answers) leader() *stats.Stats {
	if i := slices.IndexFunc(all, func(s *stats.Stats) bool { return s.Replica == nil || s.Replica.Leader }); i >= 0 {
		return all[i]
	}
	return &stats.Stats{}
}

func (all answers) entries() *v1alpha1.EntriesStatus {
	var total, l1, l2, l3 int64
	for _, s := range all {
		l1, l2 = l1+s.L1.CurrentSize, l2+s.L2.CurrentSize
		total, l3 = max(total, s.Entries), max(l3, s.L3.CurrentSize)
	}
	ifEnabled := func(tier stats.Tier, count int64) *int64 {
		if !tier.Enabled {
			return nil
		}
		return &count
	}
	first := all[0]
	return &v1alpha1.EntriesStatus{Total: total, L1: ifEnabled(first.L1, l1), L2: ifEnabled(first.L2, l2), L3: ifEnabled(first.L3, l3)}
}

// hitRate weighs each replica by its lookups, all of which reach its highest tier.
func (all answers) hitRate() string {
	var hits, lookups float64
	for _, s := range all {
		own := float64(max(s.L1.Hits+s.L1.Misses, s.L2.Hits+s.L2.Misses, s.L3.Hits+s.L3.Misses))
		hits, lookups = hits+own*s.OverallHitRate, lookups+own
	}
	return percentage(hits, lookups)
}

func percentage(part, whole float64) string { return fmt.Sprintf("%.1f%%", 100*part/max(whole, 1)) }

// responses returns nil if no server stores any.
func (all answers) responses() *v1alpha1.ResponsesStatus {
	var sum *v1alpha1.ResponsesStatus
	var hits, misses int64
	for _, s := range all {
		if r := s.Responses; r != nil {
			sum = cmp.Or(sum, &v1alpha1.ResponsesStatus{})
			hits, misses = hits+r.Hits, misses+r.Misses
			sum.Entries, sum.TokensSaved = max(sum.Entries, r.Entries), sum.TokensSaved+r.TokensSaved
			sum.HitRate = percentage(float64(hits), float64(hits+misses))
		}
	}
	return sum
}

// encryption returns the state of the keys, if there are answers and all name the same active key.
func (all answers) encryption() (e stats.Encryption, agreed bool) {
	for _, s := range all {
		if s.Encryption.ActiveKey != all[0].Encryption.ActiveKey {
			return e, false
		}
		e.ActiveKey, e.EntriesOnOldKeys = s.Encryption.ActiveKey, max(e.EntriesOnOldKeys, s.Encryption.EntriesOnOldKeys)
	}
	return e, len(all) > 0
}
