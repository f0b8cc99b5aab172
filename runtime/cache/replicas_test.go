package cache

import (
	"bytes"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/tier/postgres/pgtest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// fleet makes the replicas of one cache.
type fleet struct {
	t         *testing.T
	uri, name string
}

func newFleet(t *testing.T) fleet {
	t.Parallel()
	return fleet{t, pgtest.URI(t), pgtest.Name()}
}

// replica is a rig whose way to the database the test can break.
type replica struct {
	*rig
	link *pgtest.Link
}

func (f fleet) prepare(config Config) replica {
	link := pgtest.NewLink(f.t, f.uri)
	config.Postgres = &Postgres{URI: proxy.Secret(link.URI), Name: f.name}
	r := prepare(f.t, config)
	r.machine.ProbeInterval, r.machine.Timing.Heartbeat = 50*time.Millisecond, 100*time.Millisecond
	r.SetDefaultEventuallyTimeout(time.Minute)
	return replica{r, link}
}

func (f fleet) start(config Config) replica {
	r := f.prepare(config)
	r.open()
	return r
}

// sql runs statements in the cache's schema, and returns the first column of the last.
func (f fleet) sql(statement string) []string {
	readable := strings.ToLower(strings.ReplaceAll(f.name, "/", "_"))
	schemas := pgtest.Column(f.t, f.uri, "SELECT nspname FROM pg_namespace WHERE strpos(nspname, '"+readable+"') > 0")
	NewWithT(f.t).Expect(schemas).To(HaveLen(1))
	return pgtest.Column(f.t, f.uri, "SET search_path = "+schemas[0]+";"+statement)
}

// awaitValue waits for a key's value. An empty one means that the key is gone.
func (r replica) awaitValue(key, want string) {
	r.EventuallyWithOffset(1, func() string {
		entry, _, err := r.Get(ctx, key)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err.Error()
		}
		return entry.City
	}).Should(Equal(want))
}

func TestReplicasSeeEachOthersWrites(t *testing.T) {
	for _, digits := range []string{"123", "13", "23", "3"} {
		t.Run("tiers "+digits, func(t *testing.T) {
			f := newFleet(t)
			a, b := f.start(tiers(Config{}, digits)), f.start(tiers(Config{}, digits))
			keys := b.fill(2, "first")
			a.expectValues(keys, "first")
			a.Expect(a.put(0, "second")).To(Equal(keys[0]), "replicas name a proxy alike")
			a.remove(keys[1])
			b.awaitValue(keys[0], "second")
			b.awaitValue(keys[1], "")
			b.Eventually(func() int64 { return b.Stats().L3.CurrentSize }).Should(BeEquivalentTo(1))
		})
	}
}

func TestTextThatPostgresRefusesTakesNothingOut(t *testing.T) {
	a := newFleet(t).start(Config{})
	a.expectValues([]string{"\x00", "\xff", "'; --"}, "")
	a.Expect(a.Stats().L3.Failures).To(BeZero())
}

func TestBulkChangesReachEveryReplica(t *testing.T) {
	f := newFleet(t)
	a, b := f.start(Config{}), f.start(Config{})
	keys := b.fill(1200, "first") // more keys than one notification holds
	a.fill(1200, "second")
	for _, key := range keys {
		b.awaitValue(key, "second")
	}
	a.Expect(a.Clear(ctx)).To(Equal(1200))
	for _, key := range keys {
		b.awaitValue(key, "")
	}
}

func TestClearRemovesWhatAReplicaWithALaterClockWrote(t *testing.T) {
	f := newFleet(t)
	a, b := f.start(Config{}), f.start(Config{})
	a.advance(time.Minute)
	a.fill(3, "value")
	b.Expect(b.Clear(ctx)).To(Equal(3))
}

func TestUpdatesThroughSeveralReplicasAllCount(t *testing.T) {
	const writers, reports = 6, 20
	f := newFleet(t)
	replicas := []replica{f.start(Config{KeepUnhealthy: true}), f.start(Config{KeepUnhealthy: true}), f.start(Config{KeepUnhealthy: true})}
	key := replicas[0].put(0, "value")
	var running sync.WaitGroup
	for i := range writers {
		running.Go(func() {
			for r, n := replicas[i%len(replicas)], 0; n < reports; n++ {
				_, _, _ = r.Get(ctx, key) // a load, to race with the notifications
				if _, err := r.ReportHealth(ctx, key, false); err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	for _, r := range replicas {
		r.Eventually(func() int {
			entry, _ := r.get(key)
			return entry.FailureCount
		}).Should(Equal(writers * reports))
	}
}

func TestWhatOneReplicaEvictsOrSweepsLeavesThemAll(t *testing.T) {
	f := newFleet(t)
	config := Config{L3: TierConfig{MaxEntries: 2, Policy: FIFO}}
	a, b := f.start(config), f.start(config)
	keys := b.fill(2, "value")
	a.put(2, "value")
	b.awaitValue(keys[0], "")

	b.advance(2 * time.Hour)
	b.Expect(b.proxies.Sweep(ctx)).To(Succeed())
	b.Expect(f.sql("SELECT key FROM cache_entries")).To(HaveLen(2), "only the leader sweeps")
	a.advance(2 * time.Hour)
	a.Expect(a.proxies.Sweep(ctx)).To(Succeed())
	b.Eventually(func() int64 { return b.Stats().TotalSize }).Should(BeZero())
}

func TestCutOffReplicaSaysSoAndKeepsNothingStale(t *testing.T) {
	for name, fault := range map[string]func(*pgtest.Link){"dropped": (*pgtest.Link).Cut, "silent": (*pgtest.Link).Silence} {
		t.Run(name, func(t *testing.T) {
			f := newFleet(t)
			a, b := f.start(Config{}), f.start(Config{})
			keys := b.fill(2, "first")
			fault(b.link)
			a.put(0, "second")
			a.remove(keys[1])

			b.Eventually(b.Stale).Should(BeTrue())
			b.Expect(b.Stats().L3Degraded).To(BeTrue())
			b.expectValues(keys, "first")
			b.Expect(b.list(proxy.Filter{}).Partial).To(BeTrue())
			b.Expect(b.Put(ctx, input(5, "refused"))).Error().To(MatchError(ErrUnavailable))
			b.Expect(b.Delete(ctx, keys[0])).To(MatchError(ErrUnavailable))

			b.link.Mend()
			b.Eventually(b.Stale).Should(BeFalse())
			b.expectValues(keys, "second", "")
			b.Expect(b.list(proxy.Filter{}).Total).To(Equal(1))
		})
	}
}

func TestReplicaStartsWithoutItsOldL2(t *testing.T) {
	f := newFleet(t)
	a, b := f.start(Config{}), f.start(Config{})
	keys := b.fill(2, "first")
	b.close()
	a.put(0, "second")
	a.remove(keys[1])
	b.open()
	b.Expect(b.Stats().L2.CurrentSize).To(BeZero())
	b.expectValues(keys, "second", "")
}

func TestDatabasePutBackToAnEarlierTime(t *testing.T) {
	f := newFleet(t)
	a := f.start(Config{})
	key := a.put(0, "first")
	f.sql("CREATE TABLE rows_then AS TABLE cache_entries; CREATE TABLE state_then AS TABLE table_state")
	a.put(0, "second")
	later := a.put(1, "second")
	// A replica knows of a write at its next heartbeat, and nobody restores a database sooner than that.
	a.Consistently(a.Stale, 10*a.machine.Timing.Heartbeat).Should(BeFalse())
	f.sql(`DELETE FROM cache_entries; INSERT INTO cache_entries TABLE rows_then;
		DELETE FROM table_state; INSERT INTO table_state TABLE state_then`)
	a.awaitValue(key, "first")
	a.awaitValue(later, "")
}

func TestOneReplicaLeadsAndAnotherTakesOver(t *testing.T) {
	f := newFleet(t)
	a, b := f.start(Config{}), f.start(Config{})
	a.Expect([]bool{a.Stats().Replica.Leader, b.Stats().Replica.Leader}).To(Equal([]bool{true, false}))
	a.link.Silence()
	b.Eventually(func() bool { return b.Stats().Replica.Leader }).Should(BeTrue())
	a.Expect(a.Stats().Replica.Leader).To(BeFalse())
	a.link.Mend()
	b.close()
	a.Eventually(func() bool { return a.Stats().Replica.Leader }).Should(BeTrue())
}

func TestReplicasMayStartTogether(t *testing.T) {
	f := newFleet(t)
	replicas := []replica{f.prepare(Config{}), f.prepare(Config{}), f.prepare(Config{})}
	failures := make([]error, len(replicas))
	var starting sync.WaitGroup
	for i, r := range replicas {
		starting.Go(func() { failures[i] = r.tryOpen() })
	}
	starting.Wait()
	for i, r := range replicas {
		r.Expect(failures[i]).NotTo(HaveOccurred())
		r.put(0, "value")
	}
	replicas[0].Expect(replicas[0].list(proxy.Filter{}).Total).To(Equal(1))
}

func TestCachesInOneDatabaseAreApart(t *testing.T) {
	f := newFleet(t)
	other := f
	other.name = strings.ReplaceAll(f.name, "/", `"; --`) // alike, once made into an identifier
	a, b := f.start(Config{}), other.start(Config{Keys: []proxy.Secret{GenerateKey()}})
	b.expectValues(a.fill(3, "value"), "")
	b.Expect(b.Clear(ctx)).To(BeZero())
	b.Expect(b.Stats().Replica.Leader).To(BeTrue())
	a.Expect(a.list(proxy.Filter{}).Total).To(Equal(3))
}

func TestNewKeyEncryptsOnceEveryReplicaHasIt(t *testing.T) {
	f := newFleet(t)
	a, b := f.start(Config{}), f.start(Config{})
	keys, next := a.fill(300, "value"), GenerateKey()
	before, after := a.Stats().Encryption.ActiveKey, must(Fingerprint(next))
	inUse := func() []string { return f.sql("SELECT DISTINCT encrypted_with FROM cache_entries") }

	a.reconfigure(func(c *Config) { c.Keys = []proxy.Secret{next, testKey} })
	a.Consistently(func() []string {
		a.put(0, "value")
		return inUse()
	}, 15*a.machine.Timing.Heartbeat, a.machine.Timing.Heartbeat).Should(ConsistOf(before))
	a.Expect(a.Stats().Encryption.EntriesOnOldKeys).To(BeNumerically(">", 0))

	b.reconfigure(func(c *Config) { c.Keys = []proxy.Secret{next, testKey} })
	for _, r := range []replica{a, b} {
		r.Eventually(func() any { return r.Stats().Encryption }).Should(And(HaveField("ActiveKey", after), HaveField("EntriesOnOldKeys", BeZero())))
		r.reconfigure(func(c *Config) { c.Keys = []proxy.Secret{next} })
	}
	a.Expect(inUse()).To(ConsistOf(after))
	a.Expect(f.prepare(Config{}).tryOpen()).To(MatchError(ErrWrongKey))
	f.start(Config{Keys: []proxy.Secret{next}}).expectValues(keys, "value")
	a.Expect(strings.Join(f.sql("SELECT e::text FROM cache_entries e"), "")).NotTo(ContainSubstring(canary))
}

func TestReplicaThatMissedAWholeRotationComesBack(t *testing.T) {
	a, b := startPair(t, Config{})
	keys, next := b.fill(3, "value"), GenerateKey()
	b.link.Cut()
	a.reconfigure(func(c *Config) { c.Keys = []proxy.Secret{next, testKey} })
	a.Eventually(func() any { return a.Stats().Encryption }).Should(And(HaveField("ActiveKey", must(Fingerprint(next))), HaveField("EntriesOnOldKeys", BeZero())))

	b.config.Keys = []proxy.Secret{next}
	b.Expect(b.Reconfigure(ctx, b.config)).To(MatchError(ErrWrongKey), "its L2 still needs the old key")
	b.link.Mend()
	b.Eventually(b.Stale).Should(BeFalse())
	b.expectValues(keys, "value")
	a.awaitValue(b.put(0, "changed"), "changed")
	b.Eventually(b.Reconfigure).WithArguments(ctx, b.config).Should(Succeed())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestSnapshotMovesToPostgresAndBack(t *testing.T) {
	f := newFleet(t)
	alone := start(t, Config{})
	keys := alone.fill(50, "value")
	alone.store(proxy.Input{URL: "a.example.com:80", Details: proxy.Details{Tags: []string{"é"}, Latitude: new(1.5), Metadata: []byte(`{"a":1}`)}})
	want := alone.list(proxy.Filter{})
	var there, back bytes.Buffer
	alone.Expect(alone.Snapshot(ctx, &there)).To(Succeed())

	shared := f.prepare(Config{})
	restore := func(force bool) error {
		return Restore(ctx, shared.config, bytes.NewReader(there.Bytes()), RestoreOptions{Force: force})
	}
	shared.Expect(restore(false)).To(Succeed())
	shared.open()
	shared.Expect(shared.list(proxy.Filter{})).To(Equal(want))
	shared.Expect(restore(false)).To(MatchError(ErrNotEmpty))
	shared.Expect(restore(true)).To(MatchError(ErrLocked))
	shared.Expect(shared.Snapshot(ctx, &back)).To(Succeed())
	shared.Expect(shared.put(0, "changed")).To(Equal(keys[0]))
	shared.close()
	shared.Eventually(restore).WithArguments(true).Should(Succeed())
	shared.open()
	shared.expectValues(keys, "value")

	again := prepare(t, Config{})
	again.Expect(Restore(ctx, again.config, &back, RestoreOptions{})).To(Succeed())
	again.open()
	again.Expect(again.list(proxy.Filter{})).To(Equal(want))
	again.put(99, "value")
	again.Expect(again.Stats().Entries).To(BeEquivalentTo(want.Total + 1))
}

func TestReplicaIsRefusedWithTheCause(t *testing.T) {
	f := newFleet(t)
	for want, change := range map[string]func(replica){
		"use Sync":                func(r replica) { r.config.Durability = Async },
		"the same encryption key": func(r replica) { r.config.Keys = nil },
		"URI is not valid":        func(r replica) { r.config.Postgres.URI = "postgresql://ann:" + canary + "%zz@127.0.0.1:port/db" },
		"cannot connect":          func(r replica) { r.link.Cut() },
		"restore that into Postgr": func(r replica) {
			shared := r.config.Postgres
			r.config.Postgres = nil
			r.open()
			r.put(0, "value")
			r.close()
			r.config.Postgres = shared
		},
	} {
		r := f.prepare(Config{})
		change(r)
		r.Expect(r.tryOpen()).To(MatchError(And(ContainSubstring(want), Not(ContainSubstring(canary)))))
	}
}

func TestNewerFormatInPostgresIsLeftAlone(t *testing.T) {
	f := newFleet(t)
	a := f.start(Config{})
	f.sql("UPDATE format SET version = 99")
	a.Eventually(func() string { return a.Stats().L3.Problem }).Should(ContainSubstring("format 99"))
	a.Expect(f.prepare(Config{}).tryOpen()).To(MatchError(ErrNewerFormat))
	a.Expect(f.sql("SELECT version FROM format")).To(ConsistOf("99"))
}
