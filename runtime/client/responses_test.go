package client_test

import (
	"encoding/json"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/server/servertest"
	"github.com/proxycache/proxycache/runtime/llm"
)

func TestResponses(t *testing.T) {
	g, ctx := NewWithT(t), t.Context()
	server := httptest.NewServer(servertest.Handler(t, cache.GenerateKey()))
	defer server.Close()
	c, err := client.New(server.URL, client.WithToken(servertest.AdminToken))
	g.Expect(err).NotTo(HaveOccurred())

	in := llm.Input{Request: llm.Request{SystemPrompt: " a < b ", Tools: []llm.Tool{{Name: "b"}, {Name: "a"}}}, Response: json.RawMessage(`["<é>"]`)}
	g.Expect(c.LookupResponse(ctx, in.Request)).Error().To(MatchError(client.ErrNotFound))
	stored, err := c.PutResponse(ctx, in)
	g.Expect(stored.Created, err).To(BeTrue())
	g.Expect(in.Request.Key()).To(Equal(stored.Entry.Key))
	entry, tier, err := c.LookupResponse(ctx, in.Request)
	g.Expect(entry.Response, err).To(Equal(in.Response))
	g.Expect(tier).To(BeEquivalentTo("l1"))

	g.Expect(c.DeleteResponse(ctx, "")).To(MatchError(client.ErrNotFound))
	g.Expect(c.DeleteResponse(ctx, entry.Key)).To(Succeed())
	g.Expect(c.GetResponse(ctx, entry.Key)).Error().To(MatchError(client.ErrNotFound))
	g.Expect(c.PutResponse(ctx, in)).To(HaveField("Created", true))
	g.Expect(c.ClearResponses(ctx)).To(Equal(1))
}
