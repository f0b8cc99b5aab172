package ledger

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// maxHolds bounds the leases and open breakers that are remembered for an outage of L3.
const maxHolds = 20_000

// standby is the tables in memory.
type standby struct {
	database database
	mu       sync.Mutex
	// seeded is set from when they take over from L3 until it returns.
	seeded atomic.Bool
}

func (s *standby) retire() {
	if s.seeded.Load() {
		s.seeded.Store(false)
	}
}

// Recheck makes the next view look at the tiers again. Evictions from a tier that was shrunk leave no other trace.
func (l *Ledger) Recheck() { l.entries.invalidate() }

func (l *Ledger) prepareStandby(ctx context.Context) error {
	s := &l.standby
	s.mu.Lock()
	defer s.mu.Unlock()
	if l.entries.HasL3() && !s.seeded.Load() {
		l.entries.invalidate()
		if err := s.database.write(l.seedStandby); err != nil {
			return err
		}
		s.seeded.Store(true)
	}
	return l.entries.refresh(ctx)
}

// seedStandby replaces what an earlier outage left with the last that was known of L3.
func (l *Ledger) seedStandby(tx *transaction) error {
	for _, name := range []string{"leases", "sessions", "breakers"} {
		if _, err := tx.Exec("DELETE FROM " + name); err != nil {
			return err
		}
	}
	var leases, breakers [][]any
	for h, until := range l.holds.all() {
		if h.leased {
			leases = append(leases, []any{h.born, newLeaseName(), "", until})
		} else {
			breakers = append(breakers, breaker{breakerID: h.breakerID, openUntil: until}.row(l.settings.Load()))
		}
	}
	if err := storeLease.store(tx, leases...); err != nil {
		return err
	}
	return storeBreaker.store(tx, breakers...)
}

// A hold keeps a proxy from being picked: it is a lease, or else a breaker that is open.
type hold struct {
	breakerID
	leased bool
}

func leaseOf(born int64) hold { return hold{breakerID{born: born}, true} }

// holds are those in L3, as far as this process knows, so that they are honoured while L3 is out.
type holds struct {
	mu    sync.Mutex
	until map[hold]int64
}

func (h *holds) all() map[hold]int64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return maps.Clone(h.until)
}

// noteHold remembers a change to a hold once it is committed. With until 0 the hold has ended.
func (v *View) noteHold(tx *transaction, changed hold, until int64) {
	if v.db != v.l3 {
		return
	}
	tx.afterCommit = append(tx.afterCommit, func() {
		h := &v.holds
		h.mu.Lock()
		defer h.mu.Unlock()
		if delete(h.until, changed); until != 0 && len(h.until) < maxHolds {
			h.until[changed] = until
		}
	})
}

// LoadHolds learns of the holds from before a restart, and from other replicas, and forgets those that have ended.
func (l *Ledger) LoadHolds() error {
	if !l.InL3() {
		return nil
	}
	l.standby.retire()
	type held struct {
		hold
		until int64
	}
	l.l3.committing.Lock()
	defer l.l3.committing.Unlock()
	now := l.now()
	rows, err := query(l.l3, false, sql(`SELECT born, '', 1, held_until FROM leases WHERE held_until > ?
		UNION ALL SELECT born, target, 0, open_until FROM breakers WHERE open_until > ?`, now, now).limit(maxHolds),
		func(r table.Row) held { return held{hold{breakerID{r.Int(0), r.Text(1)}, r.Int(2) != 0}, r.Int(3)} })
	if err != nil {
		return err
	}
	until := make(map[hold]int64, len(rows))
	for _, row := range rows {
		until[row.hold] = row.until
	}
	l.holds.mu.Lock()
	defer l.holds.mu.Unlock()
	l.holds.until = until
	return nil
}
