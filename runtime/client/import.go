package client

import (
	"context"
	"io"
	"net/http"
	"net/url"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// Import streams a proxy list to the server, which tells its form from the content. It needs the admin token.
func (c *Client) Import(ctx context.Context, list io.Reader, o proxy.ImportOptions) (proxy.ImportResult, error) {
	query := setGiven(url.Values{}, map[string]string{"source": o.Source, "protocol": o.Protocol})
	switch {
	case o.TTL < 0:
		query.Set("ttl", "-1")
	case o.TTL > 0:
		query.Set("ttl", o.TTL.String())
	}
	if o.Replace {
		query.Set("replace", "true")
	}
	var result proxy.ImportResult
	// NopCloser keeps net/http from closing the caller's file.
	_, err := c.call(ctx, request{method: http.MethodPost, path: "/v1/import", query: query, stream: io.NopCloser(list)}, &result)
	return result, err
}
