// Package pool is what a cache does with proxies: their keys, lifetimes, health, lists and queries.
package pool

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/keyring"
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
}

// Pool is safe for concurrent use.
type Pool struct {
	engine   *engine.Engine[Proxy]
	keeper   *keyring.Keeper
	now      func() int64
	settings atomic.Pointer[Settings]
}

// New returns the pool in an engine. now returns Unix microseconds.
func New(e *engine.Engine[Proxy], keeper *keyring.Keeper, now func() int64, s Settings) *Pool {
	p := &Pool{engine: e, keeper: keeper, now: now}
	p.Configure(s)
	return p
}

// Configure applies to the writes that follow. Stored entries keep their expiry.
func (p *Pool) Configure(s Settings) { p.settings.Store(&s) }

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

// ReportHealth records the verdict of a health check.
func (p *Pool) ReportHealth(ctx context.Context, key string, healthy bool) (proxy.HealthReport, error) {
	var report proxy.HealthReport
	err := p.update(ctx, key, func(s *slot) error {
		if s.Unknown {
			return p.engine.Outage()
		}
		if s.Current == nil {
			return engine.ErrNotFound
		}
		value := s.Current.Value
		report = p.judge(value.FailureCount, healthy)
		value.Health, value.FailureCount = report.Health, report.FailureCount
		if report.Evicted {
			s.Delete(tier.Unhealthy)
		} else {
			s.Put(value, s.Current.ExpiresAt, 0)
		}
		return nil
	})
	if err != nil {
		return proxy.HealthReport{}, err
	}
	return report, nil
}

func (p *Pool) judge(failures int, healthy bool) proxy.HealthReport {
	if healthy {
		return proxy.HealthReport{Health: proxy.Healthy}
	}
	limit := p.settings.Load().EvictAfter
	return proxy.HealthReport{Health: proxy.Unhealthy, FailureCount: failures + 1, Evicted: limit > 0 && failures+1 >= limit}
}
