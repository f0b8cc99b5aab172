package bench

import (
	"io/fs"
	"path/filepath"
	"testing"
	"time"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// diskBytes is the size of the files below one of the server's directories.
func (s *server) diskBytes(dir ...string) (total float64) {
	check(filepath.WalkDir(filepath.Join(append([]string{s.dir, "data"}, dir...)...), func(_ string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			if info, err := d.Info(); err == nil { // A temporary file may have gone.
				total += float64(info.Size())
			}
		}
		return err
	}))
	return total
}

func (s *server) allKeys() (keys []string) {
	for query := (proxy.Query{Limit: 1000}); ; {
		page := must(s.List(ctx, query))
		for _, entry := range page.Items {
			keys = append(keys, entry.Key)
		}
		if query.Cursor = page.Next; page.Next == "" {
			return keys
		}
	}
}

// atSize reports on a server with the default tiers, and returns what is compared between sizes.
func atSize(b *testing.B, entries int, name string) (importSeconds, hitMicros float64) {
	s, text := serve(b, ""), list(0, entries)
	defer func() { s.kill() }()
	importSeconds = timed(time.Second, func() { must(s.Import(ctx, text, proxy.ImportOptions{})) })
	report(name+": disk for each entry", "bytes", s.diskBytes()/float64(entries), atMost(1000))
	s.mustFetch("/v1/export?format=jsonl&reveal=true")
	hitMicros = medians(perKey(time.Microsecond, s.allKeys(), 5000, func(key string) { s.mustFetch("/v1/proxies/" + key) }))[0]
	report(name+": peak memory through import, export and reads", "MiB", s.peakMiB(), atMost(128))
	report(name+": stats and metrics", "ms", medians(func() float64 {
		return timed(time.Millisecond, func() {
			s.mustFetch("/v1/stats")
			s.mustFetch("/metrics")
		})
	})[0], atMost(10))
	report(name+": ready after SIGKILL", "ms", medians(func() float64 {
		s.store(inputs(0, 1000))
		s.kill()
		return timed(time.Millisecond, func() { s.start(b) })
	})[0], atMost(2000))
	return importSeconds, hitMicros
}

func BenchmarkScale(b *testing.B) {
	smallImport, smallHit := atSize(b, poolSize, "100,000 entries")
	largeImport, largeHit := atSize(b, 10*poolSize, "1,000,000 entries")
	compare("Import of 1,000,000 over HTTP", "s", largeImport, "100,000", smallImport, atMost(12))
	compare("L3 hit among 1,000,000 over HTTP", "µs", largeHit, "100,000", smallHit, atMost(2))
}

func BenchmarkSpaceIsReused(b *testing.B) {
	const entries, mib = 20_000, 1 << 20
	s := serve(b, "ttl: {cleanupInterval: 10s}")
	var l2, wal float64
	for n := range 200 {
		s.store(inputs(n%20*1000, 1000))
		l2, wal = max(l2, s.diskBytes("l2")), max(wal, s.diskBytes("l3", "proxycache.db-wal"))
	}
	report("L2 at its largest in 200,000 overwrites", "MiB", l2/mib, atMost(16))
	report("The WAL at its largest in 200,000 overwrites", "MiB", wal/mib, atMost(64))

	before := s.diskBytes("l3", "proxycache.db")
	must(s.Import(ctx, list(0, entries), proxy.ImportOptions{TTL: time.Second}))
	await(func() bool { return must(s.Stats(ctx)).Entries == 0 })
	for range 5 { // enough for the WAL to reach the database
		must(s.Import(ctx, list(entries, entries), proxy.ImportOptions{}))
	}
	compare("The database after all expired and as many came", "MiB", s.diskBytes("l3", "proxycache.db")/mib, "before", before/mib, atMost(1.2))
}
