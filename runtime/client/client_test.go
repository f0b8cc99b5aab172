package client_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/server/servertest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func serve(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func connect(t *testing.T, url string, options ...client.Option) *client.Client {
	t.Helper()
	c, err := client.New(url, append([]client.Option{client.WithToken(servertest.AdminToken + "\n")}, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestEntries(t *testing.T) {
	g, ctx, url := NewWithT(t), t.Context(), serve(t, servertest.Handler(t, cache.GenerateKey()))
	c := connect(t, url+"/")
	in := proxy.Input{URL: "a.example.com:8080", Username: "ann", Password: "p%40x<", Details: proxy.Details{Tags: []string{"fast"}}}
	stored, err := c.Put(ctx, in)
	g.Expect(stored.Created, err).To(BeTrue())
	key := stored.Entry.Key

	entry, tier, err := c.Get(ctx, key)
	g.Expect(tier, err).To(Equal(proxy.L1))
	g.Expect(entry.RevealURL()).To(Equal("http://ann:p%2540x%3C@a.example.com:8080"))
	entry, _, err = connect(t, url, client.WithRedactedCredentials()).Get(ctx, key)
	g.Expect(entry.Password.Reveal(), err).To(Equal("***"))

	in.Tags = []string{}
	g.Expect(c.Put(ctx, in)).To(And(HaveField("Created", false), HaveField("Entry.Tags", BeEmpty())))
	g.Expect(c.ReportHealth(ctx, key, true)).To(Equal(proxy.HealthReport{Health: proxy.Healthy}))
	g.Expect(c.Lookup(ctx, []string{key, "x"})).To(And(HaveField("Items", HaveLen(1)), HaveField("Missing", []string{"x"})))
	g.Expect(c.Lookup(ctx, nil)).To(HaveField("Items", BeEmpty()))

	g.Expect(c.Delete(ctx, key)).To(Succeed())
	for _, gone := range []string{key, "", "..", "/", "?all=true"} {
		g.Expect(c.Delete(ctx, gone)).To(MatchError(client.ErrNotFound), gone)
	}
}

func TestManyEntries(t *testing.T) {
	g, ctx, key := NewWithT(t), t.Context(), cache.GenerateKey()
	c := connect(t, serve(t, servertest.Handler(t, key)))
	g.Expect(c.PutAll(ctx, []proxy.Input{{URL: "192.0.2.1:1"}, {URL: "192.0.2.1:2"}})).To(HaveField("Items", HaveLen(2)))
	options := proxy.ImportOptions{Source: "a&b", TTL: -1, Protocol: "socks5"}
	g.Expect(c.Import(ctx, strings.NewReader("192.0.2.2:1\n192.0.2.2:2"), options)).To(HaveField("Added", 2))

	query := proxy.Query{Filter: proxy.Filter{Source: "a&b", Protocol: "socks5"}, Limit: 1}
	page, err := c.List(ctx, query)
	g.Expect(page, err).To(And(HaveField("Total", 2), HaveField("Items", HaveExactElements(HaveField("ExpiresAt", BeZero())))))
	query.Cursor = page.Next
	g.Expect(c.List(ctx, query)).To(And(HaveField("Next", ""), HaveField("Items", HaveLen(1))))
	g.Expect(c.Stats(ctx)).To(HaveField("Entries", int64(4)))

	var snapshot bytes.Buffer
	info, err := c.Snapshot(ctx, &snapshot, client.SnapshotOptions{})
	g.Expect(info.Bytes, err).To(BeEquivalentTo(snapshot.Len()))
	g.Expect(cache.Fingerprint(key)).To(Equal(info.KeyFingerprint))
	g.Expect(snapshot.String()).To(HavePrefix("SQLite format 3"))

	g.Expect(c.DeleteWhere(ctx, proxy.Filter{})).Error().To(HaveField("Status", http.StatusUnprocessableEntity))
	g.Expect(c.DeleteWhere(ctx, proxy.Filter{URL: "192.0.2.1:1"})).To(Equal(1))
	g.Expect(c.Clear(ctx)).To(Equal(3))
}

func TestErrors(t *testing.T) {
	g, ctx, url := NewWithT(t), t.Context(), serve(t, servertest.Handler(t, cache.GenerateKey()))
	g.Expect(connect(t, url, client.WithToken(servertest.ClientToken)).Clear(ctx)).Error().
		To(MatchError("this route needs the admin token (HTTP 403)"))
	g.Expect(connect(t, url+"/wrong").Delete(ctx, "key")).To(And(HaveField("Status", 404), Not(MatchError(client.ErrNotFound))))

	_, err := connect(t, url).PutAll(ctx, []proxy.Input{{URL: "a:1", Password: "\xff"}})
	bad, _ := errors.AsType[*proxy.FieldError](err)
	g.Expect(bad).To(HaveField("Field", "password"))

	gateway := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3")
		http.Error(w, "<html>", http.StatusServiceUnavailable)
	}))
	g.Expect(connect(t, gateway).Stats(ctx)).Error().To(Equal(&client.Error{Status: 503, RetryAfter: 3 * time.Second}))
}

func TestARedirectDoesNotTurnAWriteIntoARead(t *testing.T) {
	g, ctx, url := NewWithT(t), t.Context(), serve(t, servertest.Handler(t, cache.GenerateKey()))
	in := proxy.Input{URL: "192.0.2.1:80"}
	stored, err := connect(t, url).Put(ctx, in)
	g.Expect(err).NotTo(HaveOccurred())

	moved := connect(t, serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, url+r.URL.RequestURI(), http.StatusMovedPermanently)
	})))
	g.Expect(moved.Delete(ctx, stored.Entry.Key)).To(MatchError(ContainSubstring("redirects")))
	g.Expect(moved.Put(ctx, in)).Error().To(HaveField("Status", http.StatusMovedPermanently))
	g.Expect(http.DefaultClient.CheckRedirect).To(BeNil(), "the program's own client is left alone")
}

func TestBrokenSnapshotIsAnError(t *testing.T) {
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(make([]byte, 100000))
		panic(http.ErrAbortHandler)
	}))
	NewWithT(t).Expect(connect(t, url).Snapshot(t.Context(), io.Discard, client.SnapshotOptions{})).Error().
		To(MatchError(ContainSubstring("broke off")))
}

func TestSecretsStayOutOfErrorsAndLogs(t *testing.T) {
	g := NewWithT(t)
	for _, url := range []string{"", "localhost:8080", "ftp://a", "http://ann:hunter2@a", "http://a?token=hunter2"} {
		g.Expect(client.New(url)).Error().To(MatchError(Not(ContainSubstring("hunter2"))), url)
	}
	hangsUp := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	c := connect(t, hangsUp)
	g.Expect(c.Delete(t.Context(), "ann:hunter2@a:1")).To(MatchError(Not(ContainSubstring("hunter2"))))
	g.Expect(fmt.Sprintf("%v %+v %#v", c, c, c)).NotTo(ContainSubstring(servertest.AdminToken))
}
