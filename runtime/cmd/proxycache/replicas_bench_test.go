package main

import (
	"errors"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/tier/postgres/pgtest"
)

// BenchmarkReplicaDelay times how long after its answer a write or a delete is seen by both other replicas, under load.
// The time includes the read that sees it, which has to go to PostgreSQL.
func BenchmarkReplicaDelay(b *testing.B) {
	const samples, probe = 1000, 999
	replicas := startTogether(replicaHosts(b, 3, pgtest.Start(b)))
	load := newCounters(replicas, 8)
	stop := load.run(b)
	var delays []time.Duration
	var key string
	for n := range int64(samples) {
		through, want := replicas[n%3], strconv.FormatInt(n, 10)
		if n%5 == 4 {
			want = ""
			through.Expect(through.api.Delete(b.Context(), key)).To(Succeed())
		} else {
			stored, err := through.api.Put(b.Context(), counted(probe, n))
			through.Expect(err).NotTo(HaveOccurred())
			key = stored.Entry.Key
		}
		answered := time.Now()
		var readers sync.WaitGroup
		for _, other := range []*process{replicas[(n+1)%3], replicas[(n+2)%3]} {
			readers.Go(func() { other.awaitCount(key, want) })
		}
		readers.Wait()
		delays = append(delays, time.Since(answered))
	}
	stop()
	load.expectAgreement()
	slices.Sort(delays)
	b.ReportMetric(delays[samples/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(delays[samples*99/100].Seconds()*1000, "p99-ms")
}

// awaitCount reads without a pause. An empty count means that the key is gone.
func (p *process) awaitCount(key, want string) {
	for {
		entry, _, err := p.api.Get(p.t.Context(), key)
		if err != nil && !errors.Is(err, client.ErrNotFound) {
			p.t.Error(err)
			return
		}
		if entry.City == want {
			return
		}
	}
}

// BenchmarkPostgresLoad reports what each kind of request costs the database, with three replicas.
func BenchmarkPostgresLoad(b *testing.B) {
	const entries = 30_000
	database := pgtest.Start(b)
	replicas := startTogether(replicaHosts(b, 3, database))
	replicas[0].stock(entries)
	var keys []string
	for key := range replicas[0].entries("stock") {
		keys = append(keys, key)
	}
	read := func(spread int) func(*process, int) error {
		return func(p *process, n int) error {
			_, _, err := p.api.Get(b.Context(), keys[n%spread])
			return err
		}
	}
	write := func(p *process, n int) error {
		_, err := p.api.Put(b.Context(), counted(n%entries, int64(n)))
		return err
	}
	for _, c := range []struct {
		name    string
		clients int
		request func(*process, int) error
	}{{"hit", 48, read(100)}, {"miss", 48, read(entries)}, {"lone write", 1, write}, {"busy write", 48, write}} {
		b.Run(c.name, func(b *testing.B) { measureLoad(b, database, replicas, c.clients, c.request) })
	}
}

func measureLoad(b *testing.B, database *pgtest.Server, replicas []*process, clients int, request func(*process, int) error) {
	// It is longer than statistics.interval, so that saving the access counts is part of the cost.
	const duration = 10 * time.Second
	before, end := database.Work(b), time.Now().Add(duration)
	var running sync.WaitGroup
	var requests atomic.Int64
	for i := range clients {
		running.Go(func() {
			for time.Now().Before(end) {
				if err := request(replicas[i%len(replicas)], int(requests.Add(1))); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	running.Wait()
	after, n := database.Work(b), float64(requests.Load())
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(n/duration.Seconds(), "requests/s")
	b.ReportMetric(float64((after.CPU-before.CPU).Microseconds())/n, "pg-cpu-µs/request")
	b.ReportMetric(float64(after.WALBytes-before.WALBytes)/n, "wal-bytes/request")
	b.ReportMetric(float64(after.Commits-before.Commits)/n, "commits/request")
}
