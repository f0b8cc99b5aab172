package server

import (
	"cmp"
	"maps"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/proxycache/proxycache/runtime/proxy"
)

const maxExports = 2

var exportMedia = map[string]string{
	string(proxy.FormatJSONL):  "application/jsonl",
	string(proxy.FormatJSON):   "application/json",
	string(proxy.FormatCSV):    "text/csv; charset=utf-8",
	string(proxy.FormatText):   "text/plain; charset=utf-8",
	string(proxy.FormatFernet): "application/octet-stream",
}

func (s *Server) exportRoutes() []route {
	format := param{
		name: "format", kind: huma.TypeString, choices: slices.Sorted(maps.Keys(exportMedia)),
		meaning: "jsonl unless given. fernet is json with the credentials, encrypted with the active key.",
	}
	return []route{{
		id: "export", method: http.MethodGet, path: "/v1/export", access: admins, slow: true, handle: s.export,
		summary: "Download the entries that match every filter given",
		params:  slices.Concat([]param{format, revealParam}, filterParams),
		responses: []response{{
			http.StatusOK, "The entries, oldest first. A failure after the first of them breaks the connection.",
			bytesOf(slices.Collect(maps.Values(exportMedia))...),
		}},
	}}
}

func (s *Server) export(c *call) error {
	if err := s.exports.admit(c, 1); err != nil {
		return err
	}
	format := cmp.Or(c.query.Get("format"), string(proxy.FormatJSONL))
	c.Header().Set("Content-Type", exportMedia[format])
	c.Header().Set("X-Content-Type-Options", "nosniff")
	err := c.cache.Export(c.context(), c, proxy.ExportOptions{Filter: c.filter(), Format: proxy.Format(format), Reveal: c.reveal()})
	if err == nil && c.status == 0 {
		c.WriteHeader(http.StatusOK) // nothing matched
	}
	return err
}
