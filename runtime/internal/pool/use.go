package pool

import (
	"context"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

// Pick chooses usable proxies.
func (p *Pool) Pick(ctx context.Context, options proxy.PickOptions) (proxy.Picks, error) {
	options, err := options.Normalize()
	if err != nil {
		return proxy.Picks{}, err
	}
	return p.picker.Pick(ctx, options, p.inSQL(options.Filter))
}

// ReportOutcome records how a request through a proxy went.
func (p *Pool) ReportOutcome(ctx context.Context, key string, outcome proxy.Outcome) (proxy.OutcomeReport, error) {
	outcome, err := outcome.Normalize()
	if err != nil {
		return proxy.OutcomeReport{}, err
	}
	if !isKey(key) {
		return proxy.OutcomeReport{}, engine.ErrNotFound
	}
	return p.Ledger.Record(ctx, key, outcome)
}

// ProxyStats returns what has been reported of a proxy.
func (p *Pool) ProxyStats(ctx context.Context, key string) (stats.Proxy, error) {
	if !isKey(key) {
		return stats.Proxy{}, engine.ErrNotFound
	}
	return p.Ledger.Stats(ctx, key)
}

// Counts returns what this process has done with the pool.
func (p *Pool) Counts() stats.Pool {
	counts := p.Ledger.Counts()
	counts.Picks, counts.EmptyPicks = p.picker.Counts()
	counts.HealthChecks = p.checker.Counts()
	return counts
}

// Sources returns the last result of each source that the pool loads by itself.
func (p *Pool) Sources() []stats.Source { return p.sources.Results() }
