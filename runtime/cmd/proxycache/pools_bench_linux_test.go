package main

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

var benchStrategies = []proxy.Strategy{proxy.RoundRobin, proxy.Random, proxy.Fastest, proxy.LeastUsed}

// startPool runs the real server with n proxies. Ten sources each have a stretch of them, and one in ten has credentials.
// Each other filter has a value that most have, and one that few do.
func startPool(b *testing.B, n int) *process {
	h := newHost(b, "")
	b.Cleanup(func() { _ = os.RemoveAll(h.path("data")) }) // It is too much for the search for leaks.
	p := h.start()
	list, writer := io.Pipe()
	go func() {
		chance, lines := rand.New(rand.NewPCG(1, 2)), bufio.NewWriter(writer)
		skewed := func(common, usual, rare string) string {
			return []string{rare, usual, common}[min(2, (chance.IntN(500)+99)/100)]
		}
		for i := range n {
			login := ""
			if i%10 == 9 {
				login = "ann:" + marker + "@"
			}
			_, _ = fmt.Fprintf(lines, `{"proxy_url":"%s://%sp%d.example.com:80","source":"s%d","country_code":%q,"health_status":%q,"tags":[%s]}`+"\n",
				skewed("http", "socks5", "socks4"), login, i, i*10/n, skewed("US", string(rune('A'+chance.IntN(26)))+"X", "IS"),
				skewed("unknown", "unhealthy", "healthy"), skewed("", `"https"`, `"mobile"`))
		}
		writer.CloseWithError(lines.Flush())
	}()
	p.Expect(p.api.Import(b.Context(), list, proxy.ImportOptions{TTL: 24 * time.Hour})).To(HaveField("Added", n))
	return p
}

// call is request without the cost of a matcher.
func (p *process) call(method, path, body string) bool {
	r, _ := http.NewRequestWithContext(p.t.Context(), method, p.url+path, strings.NewReader(body))
	r.Header.Set("Authorization", "Bearer "+clientToken)
	response, err := p.http.Do(r)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return err == nil && response.StatusCode == http.StatusOK
}

// timeGets reports on n requests, made one at a time.
func (p *process) timeGets(b *testing.B, n int, path string) {
	took := make(latencies, n)
	for i := range took {
		start := time.Now()
		if !p.call(http.MethodGet, path, "") {
			b.Fatal("GET", path, "failed")
		}
		took[i] = time.Since(start)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(took.microseconds(50), "p50-µs")
	b.ReportMetric(took.microseconds(99), "p99-µs")
}

// timeOutcomes has 32 clients report on proxies at random, one time in ten a failure. The time includes saving them all.
func (p *process) timeOutcomes(b *testing.B, keys []string, n int64) {
	var next, failed atomic.Int64
	var clients sync.WaitGroup
	start := time.Now()
	for range 32 {
		clients.Go(func() {
			for next.Add(1) <= n {
				body := fmt.Sprintf(`{"ok":true,"latency_ms":%d,"status":200,"target":"shop.example.com"}`, 50+rand.IntN(2000))
				if rand.IntN(10) == 0 {
					body = `{"ok":false,"error":"read timed out","target":"shop.example.com"}`
				}
				if !p.call(http.MethodPost, "/v1/proxies/"+keys[rand.IntN(len(keys))]+"/outcomes", body) {
					failed.Add(1)
				}
			}
		})
	}
	clients.Wait()
	p.Expect(p.call(http.MethodGet, "/v1/analytics", "")).To(BeTrue())
	p.Expect(failed.Load()).To(BeZero())
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(n)/time.Since(start).Seconds(), "outcomes/s")
}

func (p *process) keysOf(sources ...int) (keys []string) {
	for _, source := range sources {
		for key := range p.entries(fmt.Sprint("s", source)) {
			keys = append(keys, key)
		}
	}
	return keys
}

func (p *process) timePicks(b *testing.B) {
	for _, filter := range []string{"", "&source=s7&country=US"} {
		for _, strategy := range benchStrategies {
			query := "strategy=" + string(strategy) + filter
			b.Run("pick/"+query, func(b *testing.B) { p.timeGets(b, 3000, "/v1/pick?target=shop.example.com&"+query) })
		}
	}
}

// BenchmarkPoolOf100000 times whole HTTP requests. A page has 100 entries and its total. Picks come after the outcomes, and so have statistics to weigh.
func BenchmarkPoolOf100000(b *testing.B) {
	p := startPool(b, 100_000)
	keys := p.keysOf(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	b.Run("outcomes", func(b *testing.B) { p.timeOutcomes(b, keys, 150_000) })
	for _, filter := range []string{
		"source=s9", "health=unknown", "health=healthy", "country=US", "country=IS", "protocol=http", "protocol=socks4", "tag=https", "tag=mobile",
		"url=http://p99999.example.com:80", "breaker=closed", "breaker=open", "source=s9&health=unknown&country=US&protocol=socks5&tag=https",
	} {
		b.Run("page/"+filter, func(b *testing.B) { p.timeGets(b, 200, "/v1/proxies?"+filter) })
	}
	p.timePicks(b)
}

// BenchmarkPoolOf1000000 reports the memory of a process that starts on the pool, takes outcomes and picks.
func BenchmarkPoolOf1000000(b *testing.B) {
	p := startPool(b, 1_000_000)
	keys := p.keysOf(7)
	p.stop()
	start := time.Now()
	p = p.start()
	ready := time.Since(start)
	b.Run("outcomes", func(b *testing.B) { p.timeOutcomes(b, keys, 50_000) })
	p.timePicks(b)
	b.Run("process", func(b *testing.B) {
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(ready.Seconds(), "ready-s")
		b.ReportMetric(p.peakMiB(), "peak-RSS-MiB")
	})
}
