package pool

import (
	"cmp"
	"context"
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// Census counts the entries in three ways, the largest groups first.
type Census struct {
	Health  []ledger.Group `json:"health"`
	Source  []ledger.Group `json:"source"`
	Country []ledger.Group `json:"country"`
}

// Census counts the entries that are stored, which includes any that have expired since the last sweep.
func (p *Pool) Census(ctx context.Context) (c Census, err error) {
	err = p.Ledger.Do(ctx, func(v *ledger.View) error {
		var failures [3]error
		c.Health, failures[0] = v.Groups("health_status")
		c.Source, failures[1] = v.Groups("source")
		c.Country, failures[2] = v.Groups("country_code")
		return cmp.Or(failures[:]...)
	})
	return c, err
}

// Search returns the first entries that match a filter and have the text in their address or source, or as their key.
// No index serves that, so it leaves the total uncounted.
func (p *Pool) Search(ctx context.Context, f proxy.Filter, text string, limit int) (proxy.Page, error) {
	q, err := p.selection(ctx, f)
	if err != nil {
		return proxy.Page{}, err
	}
	if text = strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", ""), ""); text != "" {
		filtered, lower := q.Match, strings.ToLower(text)
		q.Match = func(v *Proxy) bool {
			return (filtered == nil || filtered(v)) && (strings.Contains(v.URL, lower) || strings.Contains(v.Source, text) || v.Key == lower)
		}
		q.Where = cmp.Or(q.Where, "true") + " AND (instr(proxy_url, ?) > 0 OR instr(source, ?) > 0 OR key = ?)"
		q.Args = append(q.Args, lower, text, lower)
	}
	q.Limit = limit
	found, err := p.engine.Scan(ctx, q)
	return pageOf(found), err
}
