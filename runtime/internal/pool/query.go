package pool

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
	"github.com/proxycache/proxycache/runtime/internal/tier"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	cursorBase      = 36
)

// inSQL takes a normalized filter.
func (p *Pool) inSQL(f proxy.Filter) ledger.Selection {
	s := ledger.Selection{Filter: f}
	if f.URL != "" {
		s.URLKey = p.KeyOf(&proxy.Input{URL: f.URL})
	}
	return s
}

// selection turns a filter into a query for Scan, with each condition once in Go and once in SQL.
func (p *Pool) selection(ctx context.Context, f proxy.Filter) (tier.Query[Proxy], error) {
	q, s, err := p.plan(ctx, f)
	if err == nil && s.Breaker != "" {
		var hasBreaker func(string) bool
		hasBreaker, err = p.Ledger.BreakerMatch(ctx, s.Breaker)
		q.Match = matcher(s.Filter, hasBreaker)
	}
	return q, err
}

// plan is selection for one page. It reads the breakers only if Match is needed, which it is not while L3 answers.
func (p *Pool) plan(ctx context.Context, f proxy.Filter) (q tier.Query[Proxy], s ledger.Selection, err error) {
	if f, err = f.Normalize(); err != nil || f == (proxy.Filter{}) {
		return q, s, err
	}
	s = p.inSQL(f)
	if p.Ledger.InL3() {
		err = p.Ledger.Do(ctx, func(v *ledger.View) (err error) {
			s, err = v.Plan(s)
			return err
		})
	}
	breakers := sync.OnceValues(func() (match func(string) bool, err error) {
		err = p.Ledger.Do(ctx, func(v *ledger.View) (err error) {
			match, err = v.BreakerMatch(f.Breaker)
			return err
		})
		return match, err
	})
	q.Match = matcher(f, func(key string) bool {
		match, err := breakers()
		return err == nil && match(key) // The page is then partial, or its caller has gone.
	})
	q.Via, q.Where, q.Args = s.SQL(p.now())
	return q, s, err
}

func matcher(f proxy.Filter, hasBreaker func(key string) bool) func(*Proxy) bool {
	return func(v *Proxy) bool {
		return (f.Source == "" || v.Source == f.Source) &&
			(f.Health == "" || v.Health == f.Health) &&
			(f.Country == "" || v.CountryCode == f.Country) &&
			(f.URL == "" || v.URL == f.URL) &&
			(f.Protocol == "" || strings.HasPrefix(v.URL, f.Protocol+":")) &&
			(f.Tag == "" || slices.Contains(v.Tags, f.Tag)) &&
			(f.Breaker == "" || hasBreaker(v.Key))
	}
}

// List returns a page of entries, oldest first. Paging is stable: an entry keeps its place when it is stored again.
func (p *Pool) List(ctx context.Context, query proxy.Query) (proxy.Page, error) {
	q, selected, err := p.plan(ctx, query.Filter)
	if err != nil {
		return proxy.Page{}, err
	}
	if q.Limit = cmp.Or(query.Limit, defaultPageSize); q.Limit < 1 || q.Limit > maxPageSize {
		return proxy.Page{}, &proxy.FieldError{Field: "limit", Reason: "must be from 1 to 1000"}
	}
	if q.After, err = strconv.ParseInt(cmp.Or(query.Cursor, "0"), cursorBase, 64); err != nil || q.After < 0 {
		return proxy.Page{}, &proxy.FieldError{Field: "cursor", Reason: "must be the next of an earlier page"}
	}
	found, err := p.engine.Scan(ctx, q)
	if err != nil {
		return proxy.Page{}, err
	}
	page := pageOf(found)
	if found.Next == 0 && q.After == 0 {
		page.Total = len(page.Items)
		return page, nil
	}
	total, partial, err := p.count(ctx, q, selected)
	page.Total, page.Partial = total, page.Partial || partial
	return page, err
}

// pageOf leaves the total uncounted.
func pageOf(found engine.Page[Proxy]) proxy.Page {
	page := proxy.Page{Items: make([]proxy.Entry, len(found.Records)), Partial: found.Partial}
	for i, r := range found.Records {
		present(r, &page.Items[i])
	}
	if found.Next != 0 {
		page.Next = strconv.FormatInt(found.Next, cursorBase)
	}
	return page
}

// count leaves a filter to the ledger, which adds up tallies where the engine would count rows.
func (p *Pool) count(ctx context.Context, q tier.Query[Proxy], s ledger.Selection) (total int, partial bool, err error) {
	if q.Match == nil {
		return p.engine.Count(ctx, q)
	}
	err = p.Ledger.Do(ctx, func(v *ledger.View) (err error) {
		partial = v.Partial
		total, err = v.Count(s)
		return err
	})
	return total, partial, err
}

// DeleteWhere removes the entries that match. The zero filter matches all.
func (p *Pool) DeleteWhere(ctx context.Context, f proxy.Filter) (int, error) {
	q, err := p.selection(ctx, f)
	if err != nil {
		return 0, err
	}
	return p.engine.DeleteWhere(ctx, q, math.MaxInt64)
}
