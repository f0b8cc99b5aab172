package stats_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// The client of a server returns the same Stats as this embedded cache.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)
	c, err := cache.Open(ctx, cache.Config{Dir: dir, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		log.Panic(err)
	}
	defer c.Close()

	stored, err := c.Put(ctx, proxy.Input{URL: "192.0.2.1:8080"})
	if err != nil {
		log.Panic(err)
	}
	_, _, _ = c.Get(ctx, stored.Entry.Key)   // a hit
	_, _, _ = c.Get(ctx, "0123456789abcdef") // a miss

	s := c.Stats()
	fmt.Println("entries:", s.Entries, "copies:", s.TotalSize)
	fmt.Println("hit rate:", s.OverallHitRate, "hits in L1:", s.L1.Hits)
	// Output:
	// entries: 1 copies: 3
	// hit rate: 0.5 hits in L1: 1
}
