// Package ledger keeps what is known of the use of proxies, in tables beside their entries: leases, sessions,
// circuit breakers, statistics and history.
//
// The tables are L3's, so they survive a restart and are shared by replicas. Transactions there run one at a time,
// so one that reads and then writes is a conditional write. While L3 is off or out, the same statements run on a
// database in memory that mirrors the other tiers. Times are Unix microseconds.
package ledger

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/stats"
)

// Settings may change while the ledger is in use.
type Settings struct {
	// A breaker opens for OpenFor at FailureThreshold failures within Window.
	FailureThreshold int
	Window, OpenFor  time.Duration
	// Retention is how long history is kept.
	Retention time.Duration
	// SaveInterval is the longest that counts stay in memory.
	SaveInterval time.Duration
}

// Ledger is safe for concurrent use.
type Ledger struct {
	entries  entries
	keeper   *keyring.Keeper
	now      func() int64
	settings atomic.Pointer[Settings]

	l3      *database
	standby standby
	holds   holds
	pending pending

	successes, failures, trips atomic.Int64
}

// New returns the ledger of the proxies in an engine.
func New[V any](e *engine.Engine[V], codec table.Codec[V], keeper *keyring.Keeper, now func() int64, s Settings) *Ledger {
	mirrored := newMirror(e, codec, keeper)
	l := &Ledger{entries: mirrored, keeper: keeper, now: now, l3: &database{use: mirrored.useL3}}
	l.standby.database.use = mirrored.useMemory
	l.holds.until = map[hold]int64{}
	l.pending.init()
	l.Configure(s)
	return l
}

// Configure applies to what follows. Breakers that are open keep their time.
func (l *Ledger) Configure(s Settings) { l.settings.Store(&s) }

// Counts returns the figures that the ledger has of the pool.
func (l *Ledger) Counts() stats.Pool {
	return stats.Pool{Successes: l.successes.Load(), Failures: l.failures.Load(), BreakerTrips: l.trips.Load()}
}

// Close saves what is waiting, if L3 takes it. The engine must still be open.
func (l *Ledger) Close() error {
	if l.InL3() {
		_ = l.Save(context.Background()) // These are statistics, and the failure has been logged as the tier's.
	}
	return l.entries.closeMemory()
}

// InL3 reports whether L3 is enabled and in service.
func (l *Ledger) InL3() bool { return l.entries.HasL3() && l.entries.Ready() == nil }

// A View is the tables with every write to an entry that was acknowledged before it was made.
type View struct {
	// Partial is set if the store is out, so that the view has only the entries of the other tiers.
	Partial bool

	*Ledger
	db *database
}

// Do calls fn with a view. If L3 goes out under it, fn is called again with a partial one.
func (l *Ledger) Do(ctx context.Context, fn func(*View) error) error {
	if err := l.entries.Flush(ctx); err != nil {
		return err
	}
	if l.InL3() {
		l.standby.retire()
		if err := fn(&View{Ledger: l, db: l.l3}); !errors.Is(err, engine.ErrUnavailable) {
			return err
		}
	}
	partial := l.entries.HasL3() || l.entries.Ready() != nil
	if err := l.prepareStandby(ctx); err != nil {
		return err
	}
	return fn(&View{Ledger: l, db: &l.standby.database, Partial: partial})
}

// doLasting is Do for work that must not be done on a stand-in for L3, which is forgotten when L3 returns.
func (l *Ledger) doLasting(ctx context.Context, fn func(*View) error) error {
	if l.entries.HasL3() && !l.InL3() {
		return l.entries.Outage()
	}
	return l.Do(ctx, func(v *View) error {
		if v.temporary() {
			return l.entries.Outage()
		}
		return fn(v)
	})
}

// temporary reports whether the view stands in for an L3 that is out.
func (v *View) temporary() bool { return v.db != v.l3 && v.entries.HasL3() }

func utc(micros int64) time.Time {
	if micros == 0 {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}
