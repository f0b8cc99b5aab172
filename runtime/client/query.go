package client

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// List returns one page of the entries that match, oldest first.
func (c *Client) List(ctx context.Context, q proxy.Query) (proxy.Page, error) {
	query := setFilter(c.entryQuery(), q.Filter)
	if q.Limit != 0 {
		query.Set("limit", strconv.Itoa(q.Limit))
	}
	if q.Cursor != "" {
		query.Set("cursor", q.Cursor)
	}
	var page proxy.Page
	_, err := c.call(ctx, request{method: http.MethodGet, path: proxiesPath, query: query}, &page)
	return page, err
}

// DeleteWhere removes the entries that match, and counts them. It needs the admin token, and refuses an empty filter.
func (c *Client) DeleteWhere(ctx context.Context, f proxy.Filter) (int, error) {
	return c.deleteMany(ctx, proxiesPath, setFilter(url.Values{}, f))
}

// Clear removes every entry, and counts them. It needs the admin token.
func (c *Client) Clear(ctx context.Context) (int, error) {
	return c.deleteMany(ctx, proxiesPath, url.Values{"all": {"true"}})
}

func (c *Client) deleteMany(ctx context.Context, path string, query url.Values) (int, error) {
	var result struct {
		Deleted int `json:"deleted"`
	}
	_, err := c.call(ctx, request{method: http.MethodDelete, path: path, query: query}, &result)
	return result.Deleted, err
}

func setFilter(query url.Values, f proxy.Filter) url.Values {
	return setGiven(query, map[string]string{
		"source": f.Source, "health": string(f.Health), "country": f.Country,
		"protocol": f.Protocol, "tag": f.Tag, "url": f.URL, "breaker": string(f.Breaker),
	})
}
