package ledger

import (
	"context"
	"slices"
	"strconv"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/stats"
)

var (
	storeEviction = newUpsert("evictions", "key", "barred_until")
	storeResult   = newUpsert("source_results", "name", "last_attempt, last_success, entries, skipped, last_error")
)

// Bar has refreshes pass over each key until its time.
func (l *Ledger) Bar(ctx context.Context, until map[string]int64) error {
	if len(until) == 0 {
		return nil
	}
	rows := make([][]any, 0, len(until))
	for key, at := range until {
		rows = append(rows, []any{key, at})
	}
	return l.doLasting(ctx, func(v *View) error {
		return v.db.write(func(tx *transaction) error { return storeEviction.store(tx, rows...) })
	})
}

// Barred returns the test of whether a refresh should pass over a key.
func (l *Ledger) Barred(ctx context.Context) (func(key string) bool, error) {
	// A key is 16 hex digits, and as a number it takes a quarter of the memory.
	number := func(key string) uint64 {
		n, _ := strconv.ParseUint(key, 16, 64)
		return n
	}
	var barred []uint64
	err := l.doLasting(ctx, func(v *View) (err error) {
		barred, err = search(v, sql("SELECT key FROM evictions WHERE barred_until > ?", l.now()), func(r table.Row) uint64 { return number(r.Text(0)) })
		return err
	})
	slices.Sort(barred)
	return func(key string) bool {
		_, found := slices.BinarySearch(barred, number(key))
		return found
	}, err
}

// SaveSource stores the last result of a source.
func (l *Ledger) SaveSource(ctx context.Context, s stats.Source) error {
	row := []any{s.Name, s.LastAttempt.UnixMicro(), max(0, s.LastSuccess.UnixMicro()), s.Entries, s.Skipped, s.LastError}
	return l.doLasting(ctx, func(v *View) error {
		return v.db.write(func(tx *transaction) error { return storeResult.store(tx, row) })
	})
}

// Sources returns the last result of each source, whichever replica loaded it.
func (l *Ledger) Sources(ctx context.Context) (all []stats.Source, err error) {
	if !l.entries.HasL3() {
		return nil, nil // There is no other replica, and no earlier run to know of.
	}
	err = l.doLasting(ctx, func(v *View) (err error) {
		all, err = read(v, sql("SELECT name, last_attempt, last_success, entries, skipped, last_error FROM source_results"), func(r table.Row) stats.Source {
			return stats.Source{
				Name: r.Text(0), LastAttempt: utc(r.Int(1)), LastSuccess: utc(r.Int(2)), Entries: r.Int(3), Skipped: r.Int(4), LastError: r.Text(5),
			}
		})
		return err
	})
	return all, err
}
