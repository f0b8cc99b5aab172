package cache

import (
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// outage is a cache with four entries, of which the first is deleted and the second overwritten while a tier is out.
type outage struct {
	*rig
	keys []string
}

func beforeOutage(r *rig) *outage { return &outage{r, r.fill(4, "old")} }

// change writes through the fault, and checks that the other tiers have taken over.
func (o *outage) change(out, cause string) {
	o.remove(o.keys[0])
	o.Expect(o.Put(ctx, input(1, "new"))).To(HaveField("MemoryOnly", false))
	o.keys = append(o.keys, o.put(4, "added"))
	o.expectOut(out)
	o.Expect(o.Stats().L2.Problem + o.Stats().L3.Problem).To(ContainSubstring(cause))
	o.expectChanges()
}

func (o *outage) expectChanges() {
	o.expectValues(o.keys, "", "new", "old", "old", "added")
	o.Expect(o.listedKeys(proxy.Filter{})).To(Equal(o.keys[1:]))
}

// expectRecovery checks that nothing is stale and nothing missing: now, after a restart, and in L3 alone.
func (o *outage) expectRecovery() {
	for _, digits := range []string{"123", "3"} {
		o.expectOut("")
		o.expectChanges()
		o.config = tiers(o.config, digits)
		o.reopen()
	}
	o.expectChanges()
}

func forDiskTiers(t *testing.T, test func(t *testing.T, tier string)) {
	for _, tier := range []string{"l2", "l3"} {
		t.Run(tier, func(t *testing.T) { test(t, tier) })
	}
}

// tinyL1 makes reads reach the disks.
var tinyL1 = Config{L1: TierConfig{MaxEntries: 1}}

func TestAFailingTierGoesOutAndReturnsByItself(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		onTimers(t, tinyL1, func(r *rig) {
			o := beforeOutage(r)
			r.files.Fail(r.path(tier), syscall.EIO)
			o.change(tier, "error")
			r.Expect(r.Stats().L2.Failures + r.Stats().L3.Failures).To(BeEquivalentTo(3))
			sleep(10 * time.Second)
			r.expectOut(tier)

			r.files.Mend(r.path(tier))
			sleep(2 * time.Second)
			r.Expect(r.log.String()).To(MatchRegexp(`(?s)tier is out of service.*tier is back in service`))
			o.expectRecovery()
		})
	})
}

func TestAHungDiskHoldsUpOneRequest(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		onTimers(t, tinyL1, func(r *rig) {
			o := beforeOutage(r)
			sleep(time.Second)
			r.files.Hang(r.path(tier))
			began := time.Now()
			o.change(tier, "did not answer")
			r.Expect(time.Since(began)).To(BeNumerically("<=", 10*time.Second))
			sleep(time.Minute)
			r.expectOut(tier)

			// The call that hung now goes through, after later ones.
			r.files.Mend(r.path(tier))
			sleep(2 * time.Second)
			o.expectRecovery()
		})
	})
}

func TestAQueryGivesUpOnAHungDisk(t *testing.T) {
	onTimers(t, tiers(Config{}, "12"), func(r *rig) {
		keys := r.fill(3, "v")
		r.files.Hang(r.path("l2"))
		began := time.Now()
		r.Expect(r.list(proxy.Filter{})).To(And(HaveField("Partial", true), HaveField("Total", len(keys))))
		r.Expect(time.Since(began)).To(BeNumerically("<=", time.Minute))
		r.expectOut("l2")
	})
}

func TestAMissingDirectoryIsWaitedFor(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		o := beforeOutage(start(t, tinyL1))
		o.Expect(os.Rename(o.path(tier), o.path("away"))).To(Succeed())
		o.change(tier, "no such file")
		o.probe()
		o.Expect(o.Stats().L2.Problem + o.Stats().L3.Problem).To(ContainSubstring("is missing"))
		o.Expect(o.path(tier)).NotTo(BeADirectory(), "it may be a volume that will return")

		o.Expect(os.Rename(o.path("away"), o.path(tier))).To(Succeed())
		o.probe()
		o.expectRecovery()
	})
}

func TestADeletedDirectoryIsRefilledOnceItIsCreated(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		o := beforeOutage(start(t, tinyL1))
		o.Expect(os.RemoveAll(o.path(tier))).To(Succeed())
		o.change(tier, "no such file")
		o.Expect(os.Mkdir(o.path(tier), 0o700)).To(Succeed())
		o.probe()
		o.Expect(Open(ctx, o.config)).Error().To(MatchError(ErrLocked))
		o.expectRecovery()
	})
}

func TestALockedDatabaseIsOutUntilItIsReleased(t *testing.T) {
	o := beforeOutage(start(t, tinyL1))
	other := o.database(o.path("l3", "proxycache.db"))
	defer other.Close()
	o.Expect(other.Exec("PRAGMA busy_timeout = 60000; BEGIN IMMEDIATE")).Error().NotTo(HaveOccurred())
	o.change("l3", "locked")
	o.probe()
	o.expectOut("l3")
	o.Expect(other.Close()).To(Succeed())
	o.probe()
	o.Expect(o.glob("l3", "*.corrupted.*")).To(BeEmpty())
	o.expectRecovery()
}

func TestATierThatIsOutAtTheStartJoinsLater(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		o := beforeOutage(startFaulty(t, tinyL1))
		o.close()
		o.files.Fail(o.path(tier), syscall.EROFS)
		o.open()
		o.change(tier, "")
		o.cutPower(1)
		o.open()
		o.expectOut(tier)
		o.files.Mend(o.path(tier))
		o.probe()
		o.expectRecovery()
	})
}

func TestAPowerCutDuringARecoveryLosesNothing(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		atEachStep(t, tinyL1, 5, func(r *rig) (func() error, func(bool)) {
			o := beforeOutage(r)
			r.files.Fail(r.path(tier), syscall.EIO)
			o.change(tier, "")
			r.files.Mend(r.path(tier))
			return func() error { return r.proxies.Probe(ctx) }, func(bool) { o.expectChanges() }
		})
	})
}

// withoutL3 returns a cache whose L3 is out, and the keys of four entries, of which only L3 holds the first two.
func withoutL3(t *testing.T, l2Size int) (*rig, []string) {
	r := startFaulty(t, Config{L1: TierConfig{MaxEntries: 1}, L2: TierConfig{MaxEntries: 2}})
	keys := r.fill(4, "old")
	r.Expect(r.ReportHealth(ctx, keys[0], false)).To(HaveField("FailureCount", 1))
	r.put(2, "old")
	r.put(1, "old")
	r.put(3, "old")
	r.put(2, "old")
	r.close()
	r.files.Fail(r.path("l3"), syscall.EIO)
	r.config.L2.MaxEntries = l2Size
	r.open()
	r.expectOut("l3")
	return r, keys
}

func TestWhileL3IsOutTheCacheSaysWhatItCannotKnow(t *testing.T) {
	r, keys := withoutL3(t, 10)
	r.Expect(r.getError(keys[0])).To(MatchError(ErrUnavailable))
	r.Expect(r.getError("0000000000000000")).To(MatchError(ErrUnavailable))
	r.Expect(r.ReportHealth(ctx, keys[0], true)).Error().To(MatchError(ErrUnavailable))
	r.Expect(r.list(proxy.Filter{})).To(And(HaveField("Partial", true), HaveField("Total", 2)))
	r.Expect(r.Clear(ctx)).Error().To(MatchError(ErrUnavailable))
	r.Expect(r.Snapshot(ctx, io.Discard)).To(MatchError(ErrUnavailable))

	r.remove("0000000000000000")
	r.remove(keys[1])
	r.expectValues(keys[1:], "", "old")
	r.files.Mend(r.path("l3"))
	r.probe()
	r.expectValues(keys, "old", "", "old")
}

func TestAWriteThatCouldNotSeeL3KeepsWhatL3Knew(t *testing.T) {
	r, keys := withoutL3(t, 10)
	blind := input(0, "")
	blind.Region = "north"
	r.store(blind)
	r.reopen()
	r.files.Mend(r.path("l3"))
	r.probe()
	r.Expect(r.listedKeys(proxy.Filter{})).To(Equal(keys))
	entry, _ := r.get(keys[0])
	r.Expect(entry).To(And(HaveField("City", "old"), HaveField("Region", "north"), HaveField("FailureCount", 1)))
}

func TestWritesAreRefusedOnceL2IsFullOfPins(t *testing.T) {
	r, keys := withoutL3(t, 2)
	r.remove(keys[0])
	r.put(1, "new")
	r.Expect(r.Put(ctx, input(2, "refused"))).Error().To(And(MatchError(ErrUnavailable), MatchError(ContainSubstring("l2 is full"))))
	r.Expect(r.Delete(ctx, keys[3])).To(MatchError(ErrUnavailable))
	r.put(1, "newer")
	r.expectOut("l3")

	r.files.Mend(r.path("l3"))
	r.probe()
	r.expectValues(keys, "", "newer", "old")
}

func TestWithEveryDiskOutWritesWaitInMemory(t *testing.T) {
	forSubsets(t, []string{"123", "12", "13", "3"}, func(t *testing.T, config Config) {
		config.L1.MaxEntries = 1
		r := startFaulty(t, config)
		keys := r.fill(3, "old")
		r.files.Fail(r.config.Dir, syscall.EIO)
		r.Expect(r.Put(ctx, input(0, "new"))).To(HaveField("MemoryOnly", true))
		r.Expect(r.Put(ctx, input(1, "new"))).To(HaveField("MemoryOnly", true))
		r.Expect(r.Delete(ctx, keys[0])).To(MatchError(ErrUnavailable))
		r.expectValues(keys[:2], "new")

		r.files.Mend(r.config.Dir)
		r.probe()
		r.cutPower(1)
		r.open()
		r.expectValues(keys, "new", "new", "old")
	})
}

func TestWritesThatWaitInMemoryAreBoundedAndTheirLossIsReported(t *testing.T) {
	r := startFaulty(t, Config{})
	r.files.Fail(r.config.Dir, syscall.EIO)
	_, err := r.Import(ctx, strings.NewReader("192.0.2.1:80"), proxy.ImportOptions{})
	r.Expect(err).To(MatchError(ErrUnavailable))
	r.fill(9999, "v")
	r.Expect(r.Put(ctx, input(-1, "v"))).Error().To(MatchError(ContainSubstring("no more writes can wait")))
	r.Expect(r.Close()).To(MatchError(ContainSubstring("10000 writes were held in memory only")))
	r.Expect(r.tryOpen()).To(MatchError(ContainSubstring("no disk tier can be opened")))
}

func TestAnL2ThatMissedWritesNeverServesAlone(t *testing.T) {
	o := beforeOutage(startFaulty(t, tinyL1))
	o.files.Fail(o.path("l2"), syscall.EIO)
	o.change("l2", "")
	o.kill()
	o.files.Mend(o.path("l2"))
	o.files.Fail(o.path("l3"), syscall.EIO)
	o.Expect(o.tryOpen()).To(MatchError(ContainSubstring("l2 has missed writes")))
	o.files.Mend(o.path("l3"))
	o.open()
	o.expectRecovery()
}

func TestAnL3ThatMissedWritesWaitsForL2(t *testing.T) {
	o := beforeOutage(startFaulty(t, tinyL1))
	o.files.Fail(o.path("l3"), syscall.EIO)
	o.change("l3", "")
	o.files.Fail(o.path("l2"), syscall.EIO)
	o.Expect(o.Put(ctx, input(3, "old"))).To(HaveField("MemoryOnly", true))
	o.files.Mend(o.path("l3"))
	o.probe()
	o.Expect(o.getError(o.keys[0])).To(MatchError(ErrUnavailable))
	o.files.Mend(o.path("l2"))
	o.probe()
	o.expectRecovery()
}

// Across a restart nothing tells L3 that it has missed writes, so it serves without them until L2 can be read.
func TestPinsThatWereOutOfSightAtAStartGiveWayToLaterWrites(t *testing.T) {
	o := beforeOutage(startFaulty(t, tinyL1))
	o.files.Fail(o.path("l3"), syscall.EIO)
	o.change("l3", "")
	o.put(2, "overtaken")
	o.close()
	o.files.Mend(o.path("l3"))
	o.files.Fail(o.path("l2"), syscall.EIO)
	o.open()
	o.expectValues(o.keys[:2], "old")
	o.put(2, "old")
	o.files.Mend(o.path("l2"))
	o.probe()
	o.expectRecovery()
}

// L2's copies of L3's records are not synced, so after a power cut it may have an older version, or a deleted one.
func TestAfterAPowerCutL2ServesNoCopyThatL3CannotConfirm(t *testing.T) {
	for luck := range uint64(4) {
		o := beforeOutage(startFaulty(t, tinyL1))
		o.reopen()
		o.change("", "")
		o.cutPower(luck)
		o.files.Fail(o.path("l3"), syscall.EIO)
		o.open()
		for _, key := range o.keys {
			o.Expect(o.getError(key)).To(MatchError(ErrUnavailable))
		}
		o.files.Mend(o.path("l3"))
		o.probe()
		o.expectChanges()
	}
}
