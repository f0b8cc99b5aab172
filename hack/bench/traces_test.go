package bench

import (
	"compress/bzip2"
	"compress/gzip"
	"encoding/binary"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/maypok86/otter/v2"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

var traceDir = flag.String("traces", "", "a directory of access traces: big-endian 32-bit keys, as NAME.bin.gz or NAME.bin.bz2")

func BenchmarkHitRate(b *testing.B) {
	names := must(filepath.Glob(filepath.Join(*traceDir, "*.bin.*")))
	if *traceDir == "" || len(names) == 0 {
		b.Skip("there are no access traces; set TRACES to their directory")
	}
	for _, name := range names {
		trace := readTrace(name)
		work := "Hit rate on " + strings.Split(filepath.Base(name), ".")[0]
		compare(work+", LRU", "%", hitRate(trace, ourPolicy(b, cache.LRU)), "exact LRU", hitRate(trace, exactLRU()), atLeast(1))
		compare(work+", LFU", "%", hitRate(trace, ourPolicy(b, cache.LFU)), "otter", hitRate(trace, otterPolicy()), atLeast(1))
	}
}

func readTrace(name string) []uint32 {
	file := must(os.Open(name))
	defer file.Close()
	content := bzip2.NewReader(file)
	if strings.HasSuffix(name, ".gz") {
		content = must(gzip.NewReader(file))
	}
	raw := must(io.ReadAll(content))
	trace := make([]uint32, len(raw)/4)
	must(binary.Decode(raw, binary.BigEndian, trace))
	return trace
}

// A policy reports whether it has a key, and has it afterwards.
type policy func(key uint32) bool

func hitRate(trace []uint32, access policy) float64 {
	hits := 0
	for _, key := range trace {
		if access(key) {
			hits++
		}
	}
	return 100 * float64(hits) / float64(len(trace))
}

func ourPolicy(b *testing.B, p cache.Policy) policy {
	off := cache.TierConfig{Disabled: true}
	c, keys := open(b, cache.Config{L1: cache.TierConfig{Policy: p}, L2: off, L3: off}), map[uint32]string{}
	return func(key uint32) bool {
		if _, _, err := c.Get(ctx, keys[key]); err == nil {
			return true
		}
		keys[key] = must(c.Put(ctx, proxy.Input{URL: "p" + strconv.Itoa(int(key)) + ".example.com:80"})).Entry.Key
		return false
	}
}

func exactLRU() policy {
	c := must(simplelru.NewLRU[uint32, bool](l1Entries, nil))
	return func(key uint32) bool {
		_, ok := c.Get(key)
		c.Add(key, true)
		return ok
	}
}

func otterPolicy() policy {
	// Left to another goroutine, its eviction lags, and it holds more than its size.
	c := otter.Must(&otter.Options[uint32, bool]{MaximumSize: l1Entries, Executor: func(fn func()) { fn() }})
	return func(key uint32) bool {
		_, ok := c.GetIfPresent(key)
		if !ok {
			c.Set(key, true)
		}
		return ok
	}
}
