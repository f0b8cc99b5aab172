package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// Export streams the entries that match to w, oldest first. It needs the admin token.
// Credentials are "***" unless the options reveal them. After an error, what was written is of no use.
func (c *Client) Export(ctx context.Context, w io.Writer, o proxy.ExportOptions) error {
	query := setGiven(setFilter(url.Values{}, o.Filter), map[string]string{"format": string(o.Format)})
	if o.Reveal {
		query.Set("reveal", "true")
	}
	response, err := c.send(ctx, request{method: http.MethodGet, path: "/v1/export", query: query})
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if size, err := io.Copy(w, response.Body); err != nil {
		return fmt.Errorf("the export broke off after %d bytes: %w", size, err)
	}
	return nil
}
