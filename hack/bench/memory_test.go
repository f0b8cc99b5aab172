package bench

import (
	"testing"
	"time"

	"github.com/hashicorp/golang-lru/v2/expirable"
	"github.com/maypok86/otter/v2"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const l1Entries = 1000

func BenchmarkL1Hit(b *testing.B) {
	lru := expirable.NewLRU[string, *proxy.Entry](l1Entries, nil, time.Hour)
	lfu := otter.Must(&otter.Options[string, *proxy.Entry]{
		MaximumSize: l1Entries, ExpiryCalculator: otter.ExpiryWriting[string, *proxy.Entry](time.Hour),
	})
	allocations := 0.0
	for _, c := range []struct {
		policy cache.Policy
		peer   string
		get    func(string) (*proxy.Entry, bool)
		goal   goal
	}{
		{cache.LRU, "golang-lru", lru.Get, atMost(1)},
		{cache.LFU, "otter", lfu.GetIfPresent, atMost(2)},
		{cache.FIFO, "otter", lfu.GetIfPresent, atMost(2)},
	} {
		ours := open(b, cache.Config{L1: cache.TierConfig{Policy: c.policy}})
		keys := fill(ours, l1Entries)
		lfu.InvalidateAll()
		for _, key := range keys {
			lru.Add(key, &proxy.Entry{Key: key})
			lfu.Set(key, &proxy.Entry{Key: key})
		}
		read := hit(ours, cache.L1)
		race("Embedded L1 hit, "+string(c.policy), "ns", inParallel(keys, read), c.peer, inParallel(keys, func(key string) {
			if _, ok := c.get(key); !ok {
				panic(c.peer + " missed")
			}
		}), c.goal)
		allocations += testing.AllocsPerRun(10_000, func() { read(keys[0]) })
	}
	report("Embedded L1 hit", "allocations", allocations, atMost(0))
}
