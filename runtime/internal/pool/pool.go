// Package pool is what a cache does with proxies: their keys, lifetimes, health, lists and queries.
package pool

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/pool/check"
	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
	"github.com/proxycache/proxycache/runtime/internal/pool/pick"
	"github.com/proxycache/proxycache/runtime/internal/pool/source"
	"github.com/proxycache/proxycache/runtime/internal/tier"
	"github.com/proxycache/proxycache/runtime/proxy"
)

type slot = engine.Slot[Proxy]

// Settings may change while the pool is in use.
type Settings struct {
	// A negative TTL never expires.
	DefaultTTL time.Duration
	SourceTTLs map[string]time.Duration
	// EvictAfter is the number of failed health checks in a row that removes a proxy. Zero means never.
	EvictAfter int

	Ledger  ledger.Settings
	Sources []source.Source
	Check   check.Settings
}

// Pool is safe for concurrent use.
type Pool struct {
	Ledger *ledger.Ledger

	engine   *engine.Engine[Proxy]
	keeper   *keyring.Keeper
	now      func() int64
	settings atomic.Pointer[Settings]
	picker   *pick.Picker
	// replacing has a value for each list that is replacing a source.
	replacing chan struct{}
	background
}

// New returns the pool in an engine, and starts its periodic work. now returns Unix microseconds.
func New(e *engine.Engine[Proxy], keeper *keyring.Keeper, now func() int64, d Duties, s Settings) *Pool {
	p := &Pool{engine: e, keeper: keeper, now: now, replacing: make(chan struct{}, maxReplacing)}
	p.Ledger = ledger.New(e, Kind.Columns, keeper, now, s.Ledger)
	p.picker = pick.New(p.Ledger, p.Get, now)
	p.sources = source.NewScheduler(source.Options{
		Refresh: p.Refresh, Save: p.Ledger.SaveSource, Saved: p.Ledger.Sources, Leads: d.Leads, Now: now, Log: d.Log,
	})
	p.checker = check.New(check.Options{List: p.List, Report: p.ReportVerdicts, Leads: d.Leads, Now: now, Log: d.Log})
	p.Configure(s)
	p.start(d)
	return p
}

// Configure applies to the writes that follow. Stored entries keep their expiry.
func (p *Pool) Configure(s Settings) {
	p.settings.Store(&s)
	p.Ledger.Configure(s.Ledger)
	p.sources.Configure(s.Sources)
	p.checker.Configure(s.Check)
}

// Get fills in the entry of a key, and returns the tier that had it.
func (p *Pool) Get(ctx context.Context, key string, into *proxy.Entry) (engine.Level, error) {
	r, level, err := p.engine.Get(ctx, key)
	if err == nil {
		present(r, into)
	}
	return level, err
}

// present copies a record to an entry that the caller may change.
func present(r *record, e *proxy.Entry) {
	*e = r.Value.Entry
	e.AccessCount, e.LastAccessed = r.Usage.Count.Load(), utc(r.Usage.Last.Load())
	if e.Tags != nil || e.Metadata != nil || e.Latitude != nil || e.Longitude != nil {
		e.Details = withDetails(proxy.Details{}, &e.Details)
	}
}

// Delete removes an entry. While L3 is out it cannot tell whether there was one, and succeeds.
func (p *Pool) Delete(ctx context.Context, key string) error {
	return p.update(ctx, key, func(s *slot) error {
		if s.Current == nil && !s.Unknown {
			return engine.ErrNotFound
		}
		s.Delete(tier.Deleted)
		return nil
	})
}

func (p *Pool) update(ctx context.Context, key string, edit func(*slot) error) error {
	if !isKey(key) {
		return engine.ErrNotFound
	}
	_, err := p.engine.Update(ctx, []string{key}, edit)
	return err
}
