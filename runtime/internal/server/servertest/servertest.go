// Package servertest runs a real cache behind the real HTTP API, on loopback, for the tests of its clients.
package servertest

import (
	"log/slog"
	"net/http"
	"testing"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/server"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// The tokens that the handler accepts.
const (
	ClientToken = "client-token"
	AdminToken  = "admin-token"
)

// Handler returns the API of a new cache that encrypts with key, to be given to httptest.
func Handler(t testing.TB, key proxy.Secret) http.Handler {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	opened, err := cache.Open(t.Context(), cache.Config{Dir: t.TempDir(), Keys: []proxy.Secret{key}, Logger: log, Responses: &cache.ResponseConfig{}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := opened.Close(); err != nil {
			t.Error(err)
		}
	})
	return Serving(opened)
}

// Serving returns the API of an open cache.
func Serving(opened *cache.Cache) *server.Server {
	clients, _ := server.ParseTokens([]byte(ClientToken))
	admins, _ := server.ParseTokens([]byte(AdminToken))
	api := server.New(server.Options{Logger: slog.New(slog.DiscardHandler)})
	api.SetTokens(server.Tokens{Client: clients, Admin: admins})
	api.SetCache(opened)
	return api
}
