package main

import (
	"errors"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/client"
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
