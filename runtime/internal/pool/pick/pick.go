// Package pick chooses proxies. Each choice looks at a few rows of the ledger, however large the pool is.
package pick

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// ErrNoProxy means that no proxy is usable.
var ErrNoProxy = errors.New("no proxy is available")

// Picker is safe for concurrent use.
type Picker struct {
	ledger *ledger.Ledger
	// get returns an entry, and counts that as an access.
	get func(ctx context.Context, key string, into *proxy.Entry) (engine.Level, error)
	now func() int64

	groups groups

	picks, emptyPicks atomic.Int64
}

// New returns a picker. now returns Unix microseconds.
func New(l *ledger.Ledger, get func(context.Context, string, *proxy.Entry) (engine.Level, error), now func() int64) *Picker {
	return &Picker{ledger: l, get: get, now: now, groups: groups{byFilter: map[proxy.Filter]*group{}}}
}

// Counts returns how many picks were answered, and how many found no proxy.
func (p *Picker) Counts() (picks, empty int64) { return p.picks.Load(), p.emptyPicks.Load() }

// A round is one pick.
type round struct {
	*Picker
	view    *ledger.View
	group   *group
	options proxy.PickOptions
	request ledger.Request
	// tried has the proxies that were chosen, whether or not they were won.
	tried map[int64]bool
	items []proxy.Picked
}

// Pick takes normalized options, and the selection of their filter.
func (p *Picker) Pick(ctx context.Context, options proxy.PickOptions, selection ledger.Selection) (proxy.Picks, error) {
	var picks proxy.Picks
	err := p.ledger.Do(ctx, func(v *ledger.View) (err error) {
		r := &round{Picker: p, view: v, group: p.groups.of(options.Filter), options: options, tried: map[int64]bool{}}
		r.request = ledger.Request{Target: options.Target, Session: p.ledger.SessionName(options.Session)}
		if r.request.Selection, err = v.Plan(selection); err != nil {
			return err
		}
		if err := r.run(ctx); err != nil {
			return err
		}
		picks = proxy.Picks{Items: r.items, Partial: v.Partial}
		return nil
	})
	if err == nil {
		p.picks.Add(1)
	} else if errors.Is(err, ErrNoProxy) {
		p.emptyPicks.Add(1)
	}
	return picks, err
}

// run chooses again for each proxy that is lost to another pick, until there is none left to try.
func (r *round) run(ctx context.Context) error {
	if r.request.Session != "" {
		if err := r.resume(ctx); err != nil {
			return err
		}
	}
	for len(r.items) < r.options.Count && ctx.Err() == nil {
		chosen, err := r.choose(r.options.Count - len(r.items))
		if err != nil {
			return err
		}
		if len(chosen) == 0 {
			break
		}
		if err := r.hand(ctx, chosen, r.request.Session != ""); err != nil {
			return err
		}
	}
	if len(r.items) > 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	return r.explain()
}

func (r *round) resume(ctx context.Context) error {
	bound, settled, err := r.view.Resume(&r.request)
	if err != nil || len(bound) == 0 {
		return err
	}
	r.note(&bound[0])
	return r.hand(ctx, bound, !settled)
}

// note counts the pick at once, so that least-used sends concurrent picks to different proxies.
func (r *round) note(c *ledger.Candidate) {
	r.tried[c.Born] = true
	r.ledger.CountPicks(c, 1)
}

// hand adds to the items those of the chosen proxies that can be claimed and read.
func (r *round) hand(ctx context.Context, chosen []ledger.Candidate, bindSession bool) error {
	won, err := r.claim(chosen, bindSession)
	if err != nil {
		return err
	}
	for _, claim := range won {
		var e proxy.Entry
		if _, err := r.get(ctx, claim.Key, &e); err == nil {
			r.items = append(r.items, proxy.Picked{
				Key: e.Key, URL: proxy.Secret(e.RevealURL()), Source: e.Source, CountryCode: e.CountryCode,
				Lease: claim.Lease, LeaseExpiresAt: claim.LeaseUntil,
			})
		} else if errors.Is(err, engine.ErrNotFound) || (r.view.Partial && errors.Is(err, engine.ErrUnavailable)) {
			r.ledger.Recheck()
		} else {
			return err
		}
	}
	return nil
}

// claim writes only for a lease, a trial or a session.
func (r *round) claim(chosen []ledger.Candidate, bindSession bool) ([]ledger.Claim, error) {
	if !bindSession && r.options.Lease == 0 && !slices.ContainsFunc(chosen, func(c ledger.Candidate) bool { return c.OnTrial }) {
		won := make([]ledger.Claim, len(chosen))
		for i := range chosen {
			won[i].Candidate = chosen[i]
		}
		return won, nil
	}
	won, err := r.view.Claim(&r.request, chosen, r.options.Lease)
	for i := range chosen {
		if !slices.ContainsFunc(won, func(c ledger.Claim) bool { return c.Born == chosen[i].Born }) {
			r.ledger.CountPicks(&chosen[i], -1)
		}
	}
	for i := range won {
		if !r.tried[won[i].Born] {
			r.note(&won[i].Candidate)
		}
	}
	return won, err
}

// explain says why no proxy fits.
func (r *round) explain() error {
	o, err := r.view.Obstacles(r.request)
	if err != nil {
		return err
	}
	var reasons []string
	for _, reason := range []struct {
		n    int
		what string
	}{{o.Unhealthy, "unhealthy"}, {o.Leased, "leased"}, {o.Withheld, "withheld by a circuit breaker"}} {
		if reason.n > 0 {
			reasons = append(reasons, fmt.Sprintf("%d %s", reason.n, reason.what))
		}
	}
	var why string
	switch {
	case o.Matching == 0 && r.options.Filter == (proxy.Filter{}):
		why = "the pool is empty; import a list, or declare a source"
	case o.Matching == 0:
		why = "no entry matches the filters"
	case len(reasons) == 0:
		why = fmt.Sprintf("none free of the %d matching, which other picks have just taken", o.Matching)
	default:
		why = fmt.Sprintf("none free of the %d matching: %s", o.Matching, strings.Join(reasons, ", "))
	}
	if r.view.Partial {
		why += " (a tier is out, so entries may be missing)"
	}
	return fmt.Errorf("%w: %s", ErrNoProxy, why)
}
