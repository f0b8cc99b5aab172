package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/backup/s3test"
	"github.com/proxycache/proxycache/runtime/internal/tier/postgres/pgtest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const onPostgres = "tiers: {l3: {postgres: {uriSecretRef: {name: pg, key: uri}}}}"

// replicaHosts returns hosts with one key and one database. The URI has a password, which must not leak, though the server asks for none.
func replicaHosts(t testing.TB, n int, database *pgtest.Server) []*host {
	hosts := make([]*host, n)
	for i := range hosts {
		hosts[i] = newHost(t, onPostgres)
		hosts[i].setKeys(hosts[0].keys...)
		hosts[i].write("secrets/pg/uri", database.URI+"&password="+marker+"\n")
	}
	return hosts
}

// startTogether starts the replicas at the same moment.
func startTogether(hosts []*host) []*process {
	replicas := make([]*process, len(hosts))
	for i, h := range hosts {
		replicas[i] = h.launch(serveAll)
	}
	for _, p := range replicas {
		p.ready()
	}
	return replicas
}

// counters is a load in which each writer counts up in a proxy of its own, through each replica in turn, and reads the others' proxies.
type counters struct {
	replicas []*process
	keys     []string
	// acknowledged and sent are each writer's last count.
	acknowledged, sent []atomic.Int64
	refused            atomic.Int64
}

func newCounters(replicas []*process, writers int) *counters {
	c := &counters{replicas: replicas, acknowledged: make([]atomic.Int64, writers), sent: make([]atomic.Int64, writers)}
	for i := range writers {
		stored, err := replicas[0].api.Put(replicas[0].t.Context(), counted(i, 0))
		replicas[0].Expect(err).NotTo(HaveOccurred())
		c.keys = append(c.keys, stored.Entry.Key)
	}
	return c
}

func counted(writer int, n int64) proxy.Input {
	return proxy.Input{
		URL:     marker + ":" + marker + "@counter" + strconv.Itoa(writer) + ".example.com:80",
		Details: proxy.Details{City: strconv.FormatInt(n, 10)},
	}
}

// run goes on until it is stopped. The only failure that it accepts is 503.
func (c *counters) run(t testing.TB) (stop func()) {
	var running sync.WaitGroup
	var stopped atomic.Bool
	for i := range c.keys {
		running.Go(func() {
			for !stopped.Load() {
				n := c.sent[i].Add(1)
				api := c.replicas[int(n)%len(c.replicas)].api
				_, _, _ = api.Get(t.Context(), c.keys[(i+1)%len(c.keys)])
				_, err := api.Put(t.Context(), counted(i, n))
				if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Status == http.StatusServiceUnavailable {
					c.refused.Add(1)
					time.Sleep(20 * time.Millisecond)
				} else if err != nil {
					t.Error(err)
					return
				} else {
					c.acknowledged[i].Store(n)
				}
			}
		})
	}
	return func() {
		stopped.Store(true)
		running.Wait()
	}
}

func (c *counters) awaitProgress() {
	for i := range c.keys {
		c.replicas[0].Eventually(c.acknowledged[i].Load).Should(BeNumerically(">", c.sent[i].Load()+10))
	}
}

// expectAgreement checks that every replica ends up with one count, and no less than was acknowledged.
func (c *counters) expectAgreement() {
	for i, key := range c.keys {
		c.replicas[0].Eventually(func(g Gomega) {
			counts := map[int64]bool{}
			for _, p := range c.replicas {
				entry, _, err := p.api.Get(p.t.Context(), key)
				g.Expect(err).NotTo(HaveOccurred())
				n, _ := strconv.ParseInt(entry.City, 10, 64)
				g.Expect(n).To(BeNumerically(">=", c.acknowledged[i].Load()))
				counts[n] = true
			}
			g.Expect(counts).To(HaveLen(1))
		}).Should(Succeed())
	}
}

// staleRead returns the status of a read, and its X-Cache-Stale.
func (p *process) staleRead(key string) string {
	r, err := http.NewRequestWithContext(p.t.Context(), http.MethodGet, p.url+"/v1/proxies/"+key, nil)
	p.Expect(err).NotTo(HaveOccurred())
	r.Header.Set("Authorization", "Bearer "+clientToken)
	response, err := p.http.Do(r)
	p.Expect(err).NotTo(HaveOccurred())
	p.Expect(response.Body.Close()).To(Succeed())
	return response.Status + " " + response.Header.Get("X-Cache-Stale")
}

func TestReplicasOutliveTheirDatabase(t *testing.T) {
	database := pgtest.Start(t)
	replicas := startTogether(replicaHosts(t, 3, database))
	stored, err := replicas[0].api.Put(t.Context(), proxy.Input{URL: "steady.example.com:80"})
	replicas[0].Expect(err).NotTo(HaveOccurred())
	steady, load := stored.Entry.Key, newCounters(replicas, 4)
	stop := load.run(t)
	defer stop()
	load.awaitProgress()
	for _, p := range replicas {
		p.Eventually(p.staleRead).WithArguments(steady).Should(Equal("200 OK "))
	}

	database.Kill(t)
	for _, p := range replicas {
		p.Eventually(p.staleRead).WithArguments(steady).Should(Equal("200 OK true"))
		p.Expect(p.api.Delete(t.Context(), steady)).To(HaveField("Status", http.StatusServiceUnavailable))
		p.Expect(p.metrics()).To(ContainSubstring("proxycache_replica_stale 1"))
		status, _ := p.request("GET /readyz", nil)
		p.Expect(status).To(Equal(http.StatusOK))
	}
	replicas[0].Eventually(load.refused.Load).Should(BeNumerically(">", 0))
	stop() // A later write would hide a lost one.
	database.Restart(t)
	for _, p := range replicas {
		p.Eventually(p.staleRead).WithArguments(steady).Should(Equal("200 OK "))
	}
	load.expectAgreement()

	stop = load.run(t)
	load.awaitProgress()
	stop()
	load.expectAgreement()
}

// lessees are clients that compete for the proxies of the source "stock".
type lessees struct {
	replicas []*process
	// held has the keys that a client holds.
	held            sync.Map
	granted, denied atomic.Int64
}

// borrow leases two proxies through one replica, and reports on them and releases them through the others.
// A second lease of a proxy shows twice: in held, and in the release of the lease that it replaced.
func (l *lessees) borrow(ctx context.Context, turn int) error {
	through := func(step int) *client.Client { return l.replicas[(turn+step)%len(l.replicas)].api }
	strategies := []proxy.Strategy{proxy.RoundRobin, proxy.Random, proxy.Fastest, proxy.LeastUsed}
	picks, err := through(0).Pick(ctx, proxy.PickOptions{
		Filter: proxy.Filter{Source: "stock"}, Strategy: strategies[turn%len(strategies)], Count: 2, Lease: time.Hour,
	})
	if errors.Is(err, client.ErrNoProxy) {
		l.denied.Add(1)
		return nil
	}
	for _, item := range picks.Items {
		if _, twice := l.held.LoadOrStore(item.Key, true); twice {
			return fmt.Errorf("%s is leased twice", item.Key)
		}
	}
	for _, item := range picks.Items {
		_, reported := through(1).ReportOutcome(ctx, item.Key, proxy.Outcome{OK: true})
		l.held.Delete(item.Key)
		err = errors.Join(err, reported, through(2).Release(ctx, item.Lease))
		l.granted.Add(1)
	}
	return err
}

func TestThreeReplicasNeverLeaseAProxyTwice(t *testing.T) {
	const proxies, clients, leases = 6, 12, 500
	replicas := startTogether(replicaHosts(t, 3, pgtest.Start(t, "fsync=off")))
	first, l := replicas[0], &lessees{replicas: replicas}
	first.stock(proxies)
	load := newCounters(replicas, 2)
	stop := load.run(t)
	defer stop()

	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	running, ctx := errgroup.WithContext(ctx)
	for i := range clients {
		running.Go(func() (err error) {
			for turn := i; err == nil && l.granted.Load() < leases; turn++ {
				err = l.borrow(ctx, turn)
			}
			return err
		})
	}
	first.Expect(running.Wait()).To(Succeed())
	first.Expect(l.denied.Load()).To(BeNumerically(">", 0), "the clients never had to compete")
	stop()
	load.expectAgreement()
	first.Expect(first.api.Pick(t.Context(), proxy.PickOptions{Filter: proxy.Filter{Source: "stock"}, Count: 2 * proxies})).
		To(HaveField("Items", HaveLen(proxies)), "every proxy is free again")
}

func TestReplicasRestoreOnceAndThenNeedNoBucket(t *testing.T) {
	s3 := s3test.New(t)
	s3.Start()
	origin := newHost(t, "").start()
	origin.stock(20)
	origin.backUp(s3, 1)
	hosts := replicaHosts(t, 2, pgtest.Start(t, "fsync=off"))
	for _, h := range hosts {
		h.setKeys(origin.keys...)
		h.setSpec(onPostgres + ", encryption: {secretRef: {name: mine}}, restore: {source: " + h.folder(s3) + "}")
	}
	replicas := startTogether(hosts)
	for _, p := range replicas {
		p.expectStock(20)
		p.stop()
	}
	origin.Expect(strings.Count(replicas[0].log.String()+replicas[1].log.String(), "restored a backup")).To(Equal(1))
	s3.Close()
	hosts[0].start().expectStock(20)
}

func TestMovingUpToPostgres(t *testing.T) {
	database := pgtest.Start(t, "fsync=off")
	p := newHost(t, "").start()
	p.stock(100)
	p.write("secrets/pg/uri", database.URI)
	p.Expect(p.launch("backup snapshot.db --server " + p.url + " --token " + adminToken).exitCode()).To(BeZero())
	p.setSpec(onPostgres)
	p.awaitLog("needs a backup and a restore")
	p.stop()
	p.Expect(p.launch(serveAll).refusal()).To(ContainSubstring("restore that into PostgreSQL"))

	const restore = "restore snapshot.db -f manifest.yaml --key-file key --secrets-dir secrets"
	p.Expect(p.launch(restore).exitCode()).To(BeZero())
	p.Expect(p.launch(restore).exitCode()).NotTo(BeZero())
	p = p.start()
	p.expectStock(100)
	p.Expect(p.api.Stats(t.Context())).To(HaveField("Replica.Leader", true))
}
