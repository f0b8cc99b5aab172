package bench

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// A subject is a cache that is read while it does other work.
type subject struct {
	name string
	// read reports whether L1 answered.
	read    func(key string) bool
	store   func([]proxy.Input) []string
	load    func(list io.Reader)
	entries func() int64
}

func embedded(b *testing.B) subject {
	c := open(b, cache.Config{CleanupInterval: 10 * time.Second})
	return subject{
		name: "embedded",
		read: func(key string) bool {
			_, from, err := c.Get(ctx, key)
			check(err)
			return from == cache.L1
		},
		store:   func(all []proxy.Input) []string { return []string{must(c.PutAll(ctx, all))[0].Entry.Key} },
		load:    func(list io.Reader) { must(c.Import(ctx, list, proxy.ImportOptions{})) },
		entries: func() int64 { return c.Stats().Entries },
	}
}

func overHTTP(b *testing.B) subject {
	s := serve(b, "ttl: {cleanupInterval: 10s}")
	return subject{
		name:    "over HTTP",
		read:    func(key string) bool { return s.mustFetch("/v1/proxies/"+key).Get("X-Cache-Tier") == "l1" },
		store:   s.store,
		load:    func(list io.Reader) { must(s.Import(ctx, list, proxy.ImportOptions{})) },
		entries: func() int64 { return must(s.Stats(ctx)).Entries },
	}
}

// p99While returns that percentile, in microseconds, of the L1 hits of a client that reads about once a millisecond.
func (s subject) p99While(key string, work func()) float64 {
	var done atomic.Bool
	go func() {
		work()
		done.Store(true)
	}()
	var hits []float64
	for !done.Load() {
		var inL1 bool
		if took := timed(time.Microsecond, func() { inL1 = s.read(key) }); inL1 {
			hits = append(hits, took)
		}
		time.Sleep(time.Millisecond)
	}
	return quantile(hits, 0.99)
}

func expiringTogether(count int, at time.Time) io.Reader {
	var text bytes.Buffer
	for n := range count {
		fmt.Fprintf(&text, `{"proxy_url":%q,"expires_at":%q}`+"\n", address(n+1), at.Format(time.RFC3339))
	}
	return &text
}

func BenchmarkHitsDuringOtherWork(b *testing.B) {
	for _, start := range []func(*testing.B) subject{embedded, overHTTP} {
		s := start(b)
		key := s.store(inputs(0, 1))[0]
		idle := s.p99While(key, func() { time.Sleep(3 * time.Second) })
		during := func(what string, work func()) {
			compare("p99 of L1 hits "+s.name+", during "+what, "µs", s.p99While(key, work), "idle", idle, atMost(2))
		}
		during("overwrites that keep L2 compacting", func() {
			for n := range 500 {
				s.store(inputs(1+n%5*100, 100))
			}
		})
		doomed := expiringTogether(poolSize, time.Now().Add(15*time.Second))
		during("an import", func() { s.load(doomed) })
		await(func() bool { return s.entries() <= poolSize })
		during("the expiry of 100,000", func() {
			for s.entries() > 1 {
				time.Sleep(50 * time.Millisecond)
			}
		})
	}
}
