package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/proxycache/proxycache/runtime/proxy"
)

const proxiesPath = "/v1/proxies"

// Batch is the entries that PutAll stored, in the order given.
type Batch struct {
	Items []proxy.Entry `json:"items"`
	// MemoryOnly is set if every disk tier was out, so that a restart loses the write.
	MemoryOnly bool `json:"-"`
}

// Found is the result of a lookup. Both lists keep the order of the keys.
type Found struct {
	Items   []proxy.Entry `json:"items"`
	Missing []string      `json:"missing"`
}

// revealedInput marshals with the credentials that proxy.Input hides.
type revealedInput struct {
	proxy.Input
	Username string `json:"username,omitempty"`
	Password string `json:"password,omitempty"`
	// An empty list clears the tags, so only nil is left out.
	Tags []string `json:"tags,omitzero"`
}

// reveal checks the input here, since JSON would silently replace bytes that are not UTF-8.
func reveal(in proxy.Input) (revealedInput, error) {
	in, err := in.Normalize()
	return revealedInput{in, in.Username.Reveal(), in.Password.Reveal(), in.Tags}, err
}

// Put stores a proxy. One that is already there gets the fields given and a new TTL, and keeps its health.
// Bad input is a *proxy.FieldError.
func (c *Client) Put(ctx context.Context, in proxy.Input) (proxy.Stored, error) {
	body, err := reveal(in)
	if err != nil {
		return proxy.Stored{}, err
	}
	var entry proxy.Entry
	a, err := c.call(ctx, request{method: http.MethodPost, path: proxiesPath, query: c.entryQuery(), json: body}, &entry)
	return proxy.Stored{Entry: entry, Created: a.created(), MemoryOnly: a.memoryOnly()}, err
}

// PutAll stores all of the proxies or none. Together they must fit in 1 MiB of JSON; Import takes more.
func (c *Client) PutAll(ctx context.Context, inputs []proxy.Input) (Batch, error) {
	body := make([]revealedInput, len(inputs))
	for i, in := range inputs {
		var err error
		if body[i], err = reveal(in); err != nil {
			return Batch{}, fmt.Errorf("proxy %d of %d: %w", i+1, len(inputs), err)
		}
	}
	var batch Batch
	a, err := c.call(ctx, request{method: http.MethodPost, path: proxiesPath, query: c.entryQuery(), json: body}, &batch)
	batch.MemoryOnly = a.memoryOnly()
	return batch, err
}

// Get returns an entry and the tier that held it. A miss is ErrNotFound.
func (c *Client) Get(ctx context.Context, key string) (entry proxy.Entry, tier proxy.Tier, err error) {
	a, err := c.call(ctx, request{method: http.MethodGet, path: entryPath(key), query: c.entryQuery()}, &entry)
	return entry, a.tier(), err
}

// Lookup reads up to 1,000 keys in one request. A miss is no error: its key is in Missing.
func (c *Client) Lookup(ctx context.Context, keys []string) (Found, error) {
	body := struct {
		Keys []string `json:"keys"`
	}{append([]string{}, keys...)}
	var found Found
	_, err := c.call(ctx, request{method: http.MethodPost, path: proxiesPath + "/lookup", query: c.entryQuery(), json: body}, &found)
	return found, err
}

// Delete removes an entry from every tier. A miss is ErrNotFound.
func (c *Client) Delete(ctx context.Context, key string) error {
	_, err := c.call(ctx, request{method: http.MethodDelete, path: entryPath(key)}, nil)
	return err
}

// ReportHealth records a health check's verdict. Enough failures in a row evict the entry.
func (c *Client) ReportHealth(ctx context.Context, key string, healthy bool) (proxy.HealthReport, error) {
	body := struct {
		Healthy bool `json:"healthy"`
	}{healthy}
	var report proxy.HealthReport
	_, err := c.call(ctx, request{method: http.MethodPost, path: entryPath(key) + "/health", json: body}, &report)
	return report, err
}

func entryPath(key string) string { return proxiesPath + keySegment(key) }

// keySegment keeps any key, even "" or "..", from reaching another route: these become "-", which no entry has.
func keySegment(key string) string {
	if strings.Trim(key, "./") == "" {
		key = "-"
	}
	return "/" + url.PathEscape(key)
}

func (c *Client) entryQuery() url.Values {
	if c.redacted {
		return url.Values{}
	}
	return url.Values{"reveal": {"true"}}
}
