package server

import (
	"io"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/proxycache/proxycache/runtime/internal/archive"
)

const (
	// Each snapshot needs room on disk for a copy of the database.
	maxSnapshots = 1

	sqliteMedia = "application/vnd.sqlite3"
	zstdMedia   = "application/zstd"
)

func (s *Server) snapshotRoutes() []route {
	return []route{{
		id: "snapshot", method: http.MethodGet, path: "/v1/snapshot", access: admins, slow: true, handle: s.snapshot,
		summary: "Download a consistent copy of L3",
		params:  []param{{name: "compress", kind: huma.TypeString, meaning: "Compress the file.", choices: []string{"zstd"}}},
		responses: []response{{
			http.StatusOK,
			"One SQLite file, with its credentials encrypted. The header X-Cache-Key-Fingerprint identifies the active key.",
			bytesOf(sqliteMedia, zstdMedia),
		}},
	}}
}

func (s *Server) snapshot(c *call) error {
	if err := s.snapshots.admit(c, 1); err != nil {
		return err
	}
	c.Header()["Cache-Control"] = noStore
	c.Header().Set("X-Cache-Key-Fingerprint", c.cache.Stats().Encryption.ActiveKey)
	write := func(w io.Writer) error { return c.cache.Snapshot(c.context(), w) }
	if c.query.Has("compress") {
		c.Header().Set("Content-Type", zstdMedia)
		return archive.Compress(c, write)
	}
	c.Header().Set("Content-Type", sqliteMedia)
	return write(c)
}
