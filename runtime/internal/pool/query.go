package pool

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/tier"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	cursorBase      = 36
)

// selection turns a filter into a query, with each condition once in Go and once in SQL.
func selection(f proxy.Filter) (q tier.Query[Proxy], err error) {
	if f, err = f.Normalize(); err != nil {
		return q, err
	}
	var matches []func(*Proxy) bool
	var clauses []string
	add := func(value, clause string, match func(*Proxy) bool) {
		if value != "" {
			matches, clauses, q.Args = append(matches, match), append(clauses, clause), append(q.Args, value)
		}
	}
	add(f.Source, "source = ?", func(p *Proxy) bool { return p.Source == f.Source })
	add(string(f.Health), "health_status = ?", func(p *Proxy) bool { return p.Health == f.Health })
	add(f.Country, "country_code = ?", func(p *Proxy) bool { return p.CountryCode == f.Country })
	add(f.URL, "proxy_url = ?", func(p *Proxy) bool { return p.URL == f.URL })
	add(f.Protocol, "substr(proxy_url, 1, instr(proxy_url, ':') - 1) = ?", func(p *Proxy) bool { return strings.HasPrefix(p.URL, f.Protocol+":") })
	add(f.Tag, "json_valid(tags) AND EXISTS (SELECT 1 FROM json_each(tags) WHERE value = ?)", func(p *Proxy) bool { return slices.Contains(p.Tags, f.Tag) })
	if len(matches) > 0 {
		q.Where = strings.Join(clauses, " AND ")
		q.Match = func(p *Proxy) bool {
			return !slices.ContainsFunc(matches, func(match func(*Proxy) bool) bool { return !match(p) })
		}
	}
	return q, nil
}

// List returns a page of entries, oldest first. Paging is stable: an entry keeps its place when it is stored again.
func (p *Pool) List(ctx context.Context, query proxy.Query) (proxy.Page, error) {
	q, err := selection(query.Filter)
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
	page := proxy.Page{Items: make([]proxy.Entry, len(found.Records)), Total: len(found.Records), Partial: found.Partial}
	for i, r := range found.Records {
		present(r, &page.Items[i])
	}
	if found.Next != 0 {
		page.Next = strconv.FormatInt(found.Next, cursorBase)
	} else if q.After == 0 {
		return page, nil
	}
	total, partial, err := p.engine.Count(ctx, q)
	page.Total, page.Partial = total, page.Partial || partial
	return page, err
}

// DeleteWhere removes the entries that match. The zero filter matches all.
func (p *Pool) DeleteWhere(ctx context.Context, f proxy.Filter) (int, error) {
	q, err := selection(f)
	if err != nil {
		return 0, err
	}
	return p.engine.DeleteWhere(ctx, q, math.MaxInt64)
}
