package ledger

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// forgetAfter is how long a breaker waits for its trial. Without it, each target that ever failed would keep a row.
const forgetAfter = 24 * time.Hour

// breakerID names a proxy's breaker for a target, or with none its own.
type breakerID struct {
	born   int64
	target string
}

// breaker is a row of its table. One that has no row is closed, with no failures.
type breaker struct {
	breakerID
	openUntil int64
	onTrial   bool
	// failures are times, in order.
	failures []int64
}

const breakerColumns = "born, target, open_until, on_trial, failures"

var storeBreaker = newUpsert("breakers", "born, target", "open_until, on_trial, failures, stale_at")

func scanBreaker(r table.Row) breaker {
	b := breaker{breakerID: breakerID{r.Int(0), r.Text(1)}, openUntil: r.Int(2), onTrial: r.Int(3) != 0}
	for d := decoder(blob(r, 4)); len(d) > 0; {
		b.failures = append(b.failures, d.int())
	}
	return b
}

func (b breaker) row(s *Settings) []any {
	staleAt := b.openUntil + forgetAfter.Microseconds()
	var failures []byte
	for _, at := range b.failures {
		failures, staleAt = binary.AppendVarint(failures, at), at+s.Window.Microseconds()
	}
	return []any{b.born, b.target, b.openUntil, table.Flag(b.onTrial), nullIfEmpty(failures), staleAt}
}

func nullIfEmpty(b []byte) any {
	if len(b) == 0 {
		return nil
	}
	return b
}

func (b breaker) state(now int64) proxy.BreakerState {
	switch {
	case b.openUntil == 0:
		return proxy.BreakerClosed
	case b.onTrial || b.openUntil <= now:
		return proxy.BreakerHalfOpen
	}
	return proxy.BreakerOpen
}

func (b breaker) opened(s *Settings, now int64) breaker {
	return breaker{breakerID: b.breakerID, openUntil: now + s.OpenFor.Microseconds()}
}

// failed adds failures to a closed breaker, which may open it. One that it already has counts once.
func (b breaker) failed(times []int64, s *Settings, now int64) breaker {
	b.failures = slices.Compact(slices.Sorted(slices.Values(slices.Concat(b.failures, times))))
	if b.failures = s.inWindow(b.failures, now); len(b.failures) >= s.FailureThreshold {
		return b.opened(s, now)
	}
	return b
}

func (s *Settings) inWindow(times []int64, now int64) []int64 {
	first, _ := slices.BinarySearch(times, now-s.Window.Microseconds())
	return times[first:]
}

// breakersOf selects the breakers that stand between a proxy and a target.
func breakersOf(id breakerID) statement {
	return sql("SELECT "+breakerColumns+" FROM breakers WHERE born = ? AND (target = '' OR target = ?)", id.born, id.target)
}

// startTrial withholds the proxy from other picks until the trial is reported, or has been given up on.
func (v *View) startTrial(tx *transaction, id breakerID, now int64) error {
	found, err := collect(tx, breakersOf(id), scanBreaker)
	if err != nil {
		return err
	}
	for _, b := range found {
		if b.openUntil != 0 {
			b = b.opened(v.settings.Load(), now)
			b.onTrial = true
			if err := v.saveBreaker(tx, b); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *View) saveBreaker(tx *transaction, b breaker) error {
	v.noteBreaker(tx, b)
	if b.openUntil == 0 && len(b.failures) == 0 {
		return tx.run(sql("DELETE FROM breakers WHERE born = ? AND target = ?", b.born, b.target))
	}
	return storeBreaker.store(tx, b.row(v.settings.Load()))
}

func (v *View) noteBreaker(tx *transaction, b breaker) {
	v.noteHold(tx, hold{breakerID: b.breakerID}, b.openUntil)
	if b.openUntil != 0 && !b.onTrial {
		tx.afterCommit = append(tx.afterCommit, func() {
			v.trips.Add(1)
			v.pending.forgetFailures(b.breakerID, b.openUntil)
		})
	}
}

// verdict is what an outcome does to the breakers between a proxy and a target.
type verdict struct {
	// changed are the breakers that open or close.
	changed []breaker
	// state is that of the breaker which the outcome counts towards.
	state proxy.BreakerState
}

// judge takes the stored breakers, and the failures that are not stored yet. An outcome settles any trial,
// and one that comes while the breaker is open is from before it opened.
func (s *Settings) judge(id breakerID, stored []breaker, ok bool, unsaved []int64, now int64) verdict {
	var v verdict
	own := breaker{breakerID: id}
	for _, b := range stored {
		if b.state(now) == proxy.BreakerHalfOpen {
			if b = b.opened(s, now); ok {
				b.openUntil = 0
			}
			v.changed = append(v.changed, b)
		}
		if b.breakerID == id {
			own = b
		}
	}
	if !ok && own.openUntil == 0 {
		if own = own.failed(unsaved, s, now); own.openUntil != 0 {
			v.changed = append(v.changed, own)
		}
	}
	v.state = own.state(now)
	return v
}

// feedBreakers writes only if a breaker opens or closes. Other failures wait in memory for the next save.
func (v *View) feedBreakers(id breakerID, stored []breaker, ok bool) (proxy.BreakerState, error) {
	s, now := v.settings.Load(), v.now()
	var unsaved []int64
	if !ok && !slices.ContainsFunc(stored, func(b breaker) bool { return b.breakerID == id && b.openUntil != 0 }) {
		unsaved = v.pending.addFailure(id, s, now)
	}
	if expected := s.judge(id, stored, ok, unsaved, now); len(expected.changed) == 0 {
		return expected.state, nil
	}
	var final verdict
	err := v.db.write(func(tx *transaction) error {
		stored, err := collect(tx, breakersOf(id), scanBreaker)
		if err != nil {
			return err
		}
		final = s.judge(id, stored, ok, unsaved, v.now())
		return v.saveIfPresent(tx, id.born, final.changed)
	})
	if err != nil {
		return "", err
	}
	return final.state, nil
}

// saveIfPresent leaves no row behind for a proxy that has just gone.
func (v *View) saveIfPresent(tx *transaction, born int64, breakers []breaker) error {
	present, err := collect(tx, sql("SELECT born FROM cache_entries WHERE born = ?", born), firstInt)
	for i := 0; err == nil && len(present) > 0 && i < len(breakers); i++ {
		err = v.saveBreaker(tx, breakers[i])
	}
	return err
}

// saveFailures adds failures to those that other replicas have saved, which may open a breaker.
func (v *View) saveFailures(tx *transaction, ids []breakerID, failures map[breakerID][]int64) error {
	borns := make([]int64, len(ids))
	for i, id := range ids {
		borns[i] = id.born
	}
	present, stored := map[int64]bool{}, map[breakerID]breaker{}
	err := tx.forBorns("SELECT "+breakerColumns+" FROM cache_entries LEFT JOIN breakers USING (born) WHERE born IN", borns, func(r table.Row) {
		b := scanBreaker(r)
		if present[b.born] = true; r[1] != nil {
			stored[b.breakerID] = b
		}
	})
	if err != nil {
		return err
	}
	s, now := v.settings.Load(), v.now()
	var rows [][]any
	for _, id := range ids {
		b := stored[id]
		if b.breakerID = id; present[id.born] && b.openUntil == 0 {
			b = b.failed(failures[id], s, now)
			v.noteBreaker(tx, b)
			rows = append(rows, b.row(s))
		}
	}
	return storeBreaker.store(tx, rows...)
}
