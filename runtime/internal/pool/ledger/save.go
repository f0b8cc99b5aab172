package ledger

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

const (
	// saveBatch keeps a transaction short, so that other writes get their turn.
	saveBatch = 500
	// After a save that outcomes called for, the next waits minRest, or restFactor times as long as it took.
	// A quiet pool is then up to date at once, and a busy one saves in large batches.
	minRest    = 250 * time.Millisecond
	restFactor = 8
)

var storeStats = newUpsert("proxy_stats", "born", "picks, outcomes, latency_ms, success, cost, summary")

// KeepSaving saves what is gathered in memory until the context ends.
func (l *Ledger) KeepSaving(ctx context.Context) {
	for {
		interval := l.settings.Load().SaveInterval
		if !wait(ctx, interval, l.pending.due) {
			return
		}
		start := time.Now()
		hurry := l.pending.crowded
		if l.Save(ctx) != nil {
			hurry = nil // The tier is out, which has been logged.
		}
		if !wait(ctx, min(interval, max(minRest, restFactor*time.Since(start))), hurry) {
			return
		}
	}
}

// wait reports whether the context goes on.
func wait(ctx context.Context, longest time.Duration, wake <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(longest):
	}
	return ctx.Err() == nil
}

// Save adds what has been gathered in memory to the tables. After a failure the rest stays for the next time,
// except the one batch that may have been stored: it is dropped rather than counted twice.
func (l *Ledger) Save(ctx context.Context) error {
	l.pending.saving.Lock()
	defer l.pending.saving.Unlock()
	return l.save(ctx)
}

// makeRoom holds outcomes back to the rate at which they can be saved.
func (l *Ledger) makeRoom(ctx context.Context) error {
	l.pending.saving.Lock()
	defer l.pending.saving.Unlock()
	if !l.pending.full() {
		return nil
	}
	return l.save(ctx)
}

func (l *Ledger) save(ctx context.Context) error {
	if l.pending.empty() {
		return nil
	}
	return l.doLasting(ctx, func(v *View) error {
		if err := v.saveAllFailures(); err != nil {
			return err
		}
		deltas := l.pending.take()
		for borns := slices.Sorted(maps.Keys(deltas)); len(borns) > 0; {
			batch := borns[:min(len(borns), saveBatch)]
			borns = borns[len(batch):]
			if err := v.db.write(func(tx *transaction) error { return saveDeltas(tx, batch, deltas) }); err != nil {
				l.pending.putBack(borns, deltas)
				return err
			}
		}
		return nil
	})
}

func (v *View) saveAllFailures() error {
	v.pending.mu.Lock()
	failures := maps.Clone(v.pending.failures)
	v.pending.mu.Unlock()
	ids := slices.SortedFunc(maps.Keys(failures), func(a, b breakerID) int { return cmp.Compare(a.born, b.born) })
	for batch := range slices.Chunk(ids, saveBatch) {
		if err := v.db.write(func(tx *transaction) error { return v.saveFailures(tx, batch, failures) }); err != nil {
			return err
		}
		for _, id := range batch {
			v.pending.forgetFailures(id, slices.Max(failures[id]))
		}
	}
	return nil
}

// saveDeltas drops the statistics of proxies that have gone. Their outcomes still count in the analytics.
func saveDeltas(tx *transaction, borns []int64, deltas map[int64]*delta) error {
	rows := make([][]any, 0, len(borns))
	err := tx.forBorns("SELECT "+recordColumns+" FROM cache_entries LEFT JOIN proxy_stats USING (born) WHERE born IN", borns, func(r table.Row) {
		stored := scanRecord(r)
		rows = append(rows, stored.with(deltas[stored.born]).row())
	})
	if err != nil {
		return err
	}
	if err := storeStats.store(tx, rows...); err != nil {
		return err
	}
	sums := rollups{}
	for _, born := range borns {
		sums.add(deltas[born])
	}
	return sums.save(tx)
}
