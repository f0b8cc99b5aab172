package cache

import (
	"bytes"
	"strings"
	"syscall"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestExportIsRefusedWhileL3IsOut(t *testing.T) {
	r := startFaulty(t, Config{})
	r.fill(3, "a")
	r.files.Fail(r.path("l3"), syscall.EIO)
	r.put(3, "b")
	r.Expect(r.Stats().L3Degraded).To(BeTrue())
	var out bytes.Buffer
	for _, format := range []proxy.Format{proxy.FormatCSV, proxy.FormatJSON, proxy.FormatFernet} {
		r.Expect(r.Export(ctx, &out, proxy.ExportOptions{Format: format})).To(MatchError(ErrUnavailable))
		r.Expect(out.String()).To(BeEmpty(), "the server could not have answered with an error")
	}

	r.files.Mend(r.path("l3"))
	r.probe()
	r.Expect(r.Export(ctx, &out, proxy.ExportOptions{})).To(Succeed())
	r.Expect(strings.Count(out.String(), "\n")).To(Equal(4))
}

func TestExportFromAnyTiers(t *testing.T) {
	forSubsets(t, []string{"1", "2", "12", "3"}, func(t *testing.T, c Config) {
		r := start(t, c)
		r.fill(300, "a")
		var out bytes.Buffer
		r.Expect(r.Export(ctx, &out, proxy.ExportOptions{Format: proxy.FormatFernet})).To(Succeed())
		r.Expect(r.Clear(ctx)).To(Equal(300))
		r.Expect(r.Import(ctx, &out, proxy.ImportOptions{})).To(HaveField("Added", 300))
	})
}

func TestARedactedExportReplacesNothing(t *testing.T) {
	r := start(t, Config{})
	keys := r.fill(2, "v")
	r.store(proxy.Input{URL: "open.example.com:80"})
	for _, format := range []proxy.Format{"jsonl", "json", "csv", "txt"} {
		var export bytes.Buffer
		r.Expect(r.Export(ctx, &export, proxy.ExportOptions{Format: format})).To(Succeed())
		_, err := r.Import(ctx, &export, proxy.ImportOptions{Source: "user", Replace: true})
		r.Expect(err).To(And(MatchError(ErrBadList), MatchError(ContainSubstring("is redacted"))), "%s", format)
		r.expectValues(keys, "v")
	}
}
