package main

import (
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"
)

// prose returns made-up words with the frequencies of real ones. zstd about halves it, as it does English.
func prose(size int) string {
	chance := rand.New(rand.NewPCG(1, 2))
	words := make([]string, 5000)
	for i := range words {
		for range 2 + chance.IntN(8) {
			words[i] += string(rune('a' + chance.IntN(26)))
		}
	}
	var text strings.Builder
	for rank := rand.NewZipf(chance, 1.1, 2, uint64(len(words)-1)); text.Len() < size; {
		text.WriteString(words[rank.Uint64()] + " ")
	}
	return text.String()
}

// startGateway runs the real server, with the default limits, in front of an upstream whose answers are 4 KB and all differ.
func startGateway(b *testing.B) (p *process, upstreamURL string) {
	const size = 4096
	text, overhead := prose(1<<20), len(chatAnswer(""))
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, chatAnswer(text[rand.IntN(len(text)-size):][:size-overhead]))
	}))
	b.Cleanup(upstream.Close)
	h := newLLMHost(b, upstream.URL)
	b.Cleanup(func() { _ = os.RemoveAll(h.path("data")) }) // A gigabyte is too much for the search for leaks.
	return h.startLLM(), upstream.URL
}

// timedRequests is how many requests one iteration times.
const timedRequests = 5000

type latencies []time.Duration

func (l latencies) microseconds(percentile int) float64 {
	slices.Sort(l)
	return float64(l[(len(l)-1)*percentile/100].Microseconds())
}

// fill stores the answers to the first n questions.
func (p *process) fill(n int) {
	var next, failed atomic.Int64
	var callers sync.WaitGroup
	for range 64 {
		callers.Go(func() {
			for i := next.Add(1) - 1; i < int64(n); i = next.Add(1) - 1 {
				if p.ask(int(i)) != "200 MISS" {
					failed.Add(1)
				}
			}
		})
	}
	callers.Wait()
	p.Expect(failed.Load()).To(BeZero())
}

// timeHits times whole answers, one at a time.
func (p *process) timeHits(b *testing.B, stored int) (took latencies) {
	for b.Loop() {
		for range timedRequests {
			start := time.Now()
			if got := p.ask(rand.IntN(stored)); got != "200 HIT" {
				b.Fatal(got)
			}
			took = append(took, time.Since(start))
		}
	}
	return took
}

func BenchmarkGatewayHit(b *testing.B) {
	const stored = 2000
	p, _ := startGateway(b)
	p.fill(stored)
	took := p.timeHits(b, stored)
	b.ReportMetric(took.microseconds(50), "p50-µs")
	b.ReportMetric(took.microseconds(99), "p99-µs")
}

// BenchmarkGatewayMiss compares the time to the first byte of the body with that of calling the upstream directly.
func BenchmarkGatewayMiss(b *testing.B) {
	p, upstreamURL := startGateway(b)
	firstByte := func(url string, n int) time.Duration {
		start := time.Now()
		response, err := p.http.Do(chatRequest(url, n))
		p.Expect(err).NotTo(HaveOccurred())
		defer response.Body.Close()
		_, err = io.ReadFull(response.Body, make([]byte, 1))
		took := time.Since(start)
		p.Expect(response.StatusCode, err).To(Equal(http.StatusOK))
		p.Expect(io.Copy(io.Discard, response.Body)).To(BeEquivalentTo(4095))
		return took
	}
	var direct, through latencies
	for b.Loop() {
		for range timedRequests {
			direct, through = append(direct, firstByte(upstreamURL, 0)), append(through, firstByte(p.url, len(through)))
		}
	}
	b.ReportMetric(through.microseconds(50)-direct.microseconds(50), "added-p50-µs")
	b.ReportMetric(through.microseconds(99)-direct.microseconds(99), "added-p99-µs")
}

// BenchmarkGatewayWith200000Answers has maxDisk at 1024 MiB and maxMemory at 64 MiB. Its hits are spread over all the answers.
func BenchmarkGatewayWith200000Answers(b *testing.B) {
	const stored = 200_000
	p, _ := startGateway(b)
	p.fill(stored)
	took := p.timeHits(b, stored)
	state, err := p.api.Stats(b.Context())
	p.Expect(err).NotTo(HaveOccurred())
	b.ReportMetric(float64(state.Responses.Entries), "answers")
	b.ReportMetric(took.microseconds(99), "hit-p99-µs")
	b.ReportMetric(p.dataMiB(), "disk-MiB")
	b.ReportMetric(p.peakMemoryMiB(), "peak-RSS-MiB")

	p.kill()
	start := time.Now()
	p = p.startLLM()
	b.ReportMetric(time.Since(start).Seconds(), "ready-s")
	p.Expect(p.ask(0)).To(Equal("200 HIT"))
}

func (h *host) dataMiB() (total float64) {
	h.Expect(filepath.WalkDir(h.path("data"), func(_ string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, err := d.Info(); err == nil { // A compaction's file may just have gone.
			total += float64(info.Size()) / (1 << 20)
		}
		return nil
	})).To(Succeed())
	return total
}

func (p *process) peakMemoryMiB() float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	p.Expect(err).NotTo(HaveOccurred())
	kiB, err := strconv.ParseFloat(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(string(status))[1], 64)
	p.Expect(err).NotTo(HaveOccurred())
	return kiB / 1024
}
