package cache

import (
	"context"
	"io"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// Export writes the entries that match as they are read, oldest first. It does not count as a use of them.
// It is not a snapshot: an entry that is stored or removed meanwhile may or may not be in it.
// While the lowest tier is out it is ErrUnavailable. After an error, what was written is of no use.
func (c *Cache) Export(ctx context.Context, w io.Writer, options proxy.ExportOptions) error {
	return c.pool.Export(ctx, w, options)
}
