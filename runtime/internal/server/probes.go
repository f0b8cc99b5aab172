package server

import (
	"io"
	"net/http"
	"sync"
)

// probeRoutes need neither a token nor an open cache.
func (s *Server) probeRoutes() []route {
	document := sync.OnceValue(s.openAPI)
	text := bytesOf("text/plain")
	return []route{{
		id: "healthz", method: http.MethodGet, path: "/healthz", access: anyone, ignoresQuery: true, handle: sayOK,
		summary:   "Check that the process is alive",
		responses: []response{{http.StatusOK, "It is, even while the cache opens.", text}},
	}, {
		id: "readyz", method: http.MethodGet, path: "/readyz", access: anyone, ignoresQuery: true, handle: ready,
		summary:   "Check that the cache is open",
		responses: []response{{http.StatusOK, "Entries can be read. Until then the answer is 503.", text}},
	}, {
		id: "metrics", method: http.MethodGet, path: "/metrics", access: anyone, ignoresQuery: true, handle: s.metrics.serve,
		summary:   "Read the Prometheus metrics",
		responses: []response{{http.StatusOK, "The metrics.", text}},
	}, {
		id: "openapi", method: http.MethodGet, path: "/openapi.json", access: anyone, ignoresQuery: true,
		handle:    func(c *call) error { return c.sendValue(http.StatusOK, document()) },
		summary:   "Read this document",
		responses: []response{{http.StatusOK, "OpenAPI 3.1.", bytesOf("application/json")}},
	}}
}

func sayOK(c *call) error {
	c.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, err := io.WriteString(c, "ok\n")
	return err
}

// ready holds while a tier is out: the others serve, and a pod that left its Service would serve nothing.
func ready(c *call) error {
	if c.cache == nil {
		return errOpening
	}
	return sayOK(c)
}
