package ledger

import (
	"context"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// pruneBatch keeps a transaction short.
const pruneBatch = 2000

// waste is the rows of a table that are of no more use.
type waste struct {
	table, key string
	where      statement
}

func (l *Ledger) waste() []waste {
	now, retention := l.now(), l.settings.Load().Retention.Microseconds()
	all := []waste{
		{"leases", "born", sql("held_until <= ?", now)},
		{"sessions", "session_name", sql("idle_at <= ?", now)},
		{"breakers", "born, target", sql("stale_at <= ?", now)},
		{"evictions", "key", sql("barred_until <= ?", now)},
		{"entry_counts", "tag, source, health_status, country_code, protocol", sql("entries = 0")},
	}
	for step, reach := range map[int64]int64{minute: min(minutesReach, retention), hour: retention} {
		for _, dimension := range dimensions {
			all = append(all, waste{"outcome_rollups", "step, dimension, starts_at, name",
				sql("step = ? AND dimension = ? AND starts_at <= ?", step, string(dimension), now-reach-step)})
		}
	}
	return all
}

// Prune removes what has ended, and the history beyond its retention. It writes only if there is any.
func (l *Ledger) Prune(ctx context.Context) error {
	return l.doLasting(ctx, func(v *View) error {
		for _, w := range l.waste() {
			if err := v.prune(ctx, w); err != nil {
				return err
			}
		}
		return nil
	})
}

func (v *View) prune(ctx context.Context, w waste) error {
	some := sql("SELECT " + w.key + " FROM " + w.table + " WHERE").join(w.where)
	remove := sql("DELETE FROM " + w.table + " WHERE (" + w.key + ") IN (").join(some.limit(pruneBatch)).then(")")
	for ctx.Err() == nil {
		if found, err := search(v, some.limit(1), func(table.Row) bool { return true }); err != nil || len(found) == 0 {
			return err
		}
		if err := v.db.write(func(tx *transaction) error { return tx.run(remove) }); err != nil {
			return err
		}
	}
	return ctx.Err()
}
