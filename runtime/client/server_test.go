package client_test

import (
	"context"
	"log"
	"log/slog"
	"net/http/httptest"
	"os"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/server/servertest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// startServer gives an example a real, empty cache.
func startServer() (url string, adminToken proxy.Secret, stop func()) {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	opened, err := cache.Open(context.Background(), cache.Config{Dir: dir, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		log.Panic(err)
	}
	server := httptest.NewServer(servertest.Serving(opened))
	return server.URL, servertest.AdminToken, func() {
		server.Close()
		_ = opened.Close()
		_ = os.RemoveAll(dir)
	}
}
