package cache

import (
	"bytes"
	"fmt"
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

func BenchmarkListFormats(b *testing.B) {
	const entries = 10000
	c, err := Open(b.Context(), Config{Dir: b.TempDir(), Keys: []proxy.Secret{testKey}})
	g := NewWithT(b)
	g.Expect(err).NotTo(HaveOccurred())
	defer c.Close()
	var list bytes.Buffer
	for port := range entries {
		fmt.Fprintf(&list, "192.0.2.1:%d:ann:secret\n", port+1)
	}
	g.Expect(c.Import(b.Context(), &list, proxy.ImportOptions{})).To(HaveField("Added", entries))
	measure := func(name string, work func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := work(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N*entries)/b.Elapsed().Seconds(), "entries/s")
		})
	}
	for _, format := range []proxy.Format{proxy.FormatJSONL, proxy.FormatCSV, proxy.FormatFernet} {
		export := func() error {
			list.Reset()
			return c.Export(b.Context(), &list, proxy.ExportOptions{Format: format, Reveal: true})
		}
		g.Expect(export()).To(Succeed())
		measure("export/"+string(format), export)
		measure("import/"+string(format), func() error {
			_, err := c.Import(b.Context(), bytes.NewReader(list.Bytes()), proxy.ImportOptions{})
			return err
		})
	}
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
