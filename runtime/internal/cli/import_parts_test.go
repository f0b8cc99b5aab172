package cli

import (
	"bytes"
	"fmt"
	"io"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/lists"
	"github.com/proxycache/proxycache/runtime/internal/server/servertest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func emptyCache(t *testing.T) *client.Client {
	server := httptest.NewServer(servertest.Handler(t, cache.GenerateKey()))
	t.Cleanup(server.Close)
	c, err := client.New(server.URL, client.WithToken(servertest.AdminToken))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// oversize claims to be larger than the server takes.
type oversize struct{ io.Reader }

func (oversize) Size() int64 { return lists.MaxBytes + 1 }

func TestAnExportAboveTheLimitIsImportedInParts(t *testing.T) {
	g, ctx, from := NewWithT(t), t.Context(), emptyCache(t)
	for port := 1; port <= 7; port++ {
		g.Expect(from.Put(ctx, proxy.Input{URL: fmt.Sprint("ann:secret@192.0.2.1:", port)})).Error().NotTo(HaveOccurred())
	}
	for _, format := range []proxy.Format{proxy.FormatJSONL, proxy.FormatJSON} {
		var export bytes.Buffer
		g.Expect(from.Export(ctx, &export, proxy.ExportOptions{Format: format, Reveal: true})).To(Succeed())
		to := emptyCache(t)
		for _, size := range []int{1, export.Len() / 3} {
			g.Expect(importParts(ctx, to, bytes.NewReader(export.Bytes()), proxy.ImportOptions{}, size)).To(And(HaveField("Added", 7), HaveField("Skipped", 0)))
			g.Expect(to.Clear(ctx)).To(Equal(7))
		}
		g.Expect(importList(ctx, to, oversize{bytes.NewReader(export.Bytes())}, proxy.ImportOptions{Source: "a", Replace: true})).Error().
			To(MatchError(ContainSubstring("not with --replace")))
		g.Expect(importList(ctx, to, oversize{&export}, proxy.ImportOptions{})).To(HaveField("Added", 7))
	}
	g.Expect(importList(ctx, from, oversize{strings.NewReader("host,port\n")}, proxy.ImportOptions{})).Error().To(MatchError(ContainSubstring("split it")))
}

func TestBadRowsInPartsKeepTheirLinesAndCostOnlyThemselves(t *testing.T) {
	const (
		expired = `{"key":"a","proxy_url":"192.0.2.1:1","expires_at":"2001-01-01T00:00:00Z"}` + "\n"
		live    = `{"key":"b","proxy_url":"192.0.2.1:2","expires_at":"2099-01-01T00:00:00Z"}` + "\n"
	)
	g, to := NewWithT(t), emptyCache(t)
	g.Expect(importParts(t.Context(), to, strings.NewReader(expired+expired+live+expired), proxy.ImportOptions{}, 2*len(live))).To(And(
		HaveField("Added", 1), HaveField("Skipped", 3), HaveField("Problems", HaveExactElements(HaveField("Line", 1), HaveField("Line", 4)))))
	g.Expect(importParts(t.Context(), to, strings.NewReader(expired+expired), proxy.ImportOptions{}, 1)).Error().
		To(MatchError(ContainSubstring("has passed")))
}
