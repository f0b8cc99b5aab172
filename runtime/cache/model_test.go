package cache

import (
	"errors"
	"flag"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/proxycache/proxycache/runtime/internal/tier/postgres/pgtest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// TestMain makes the property tests seeded and quick. -rapid.seed and -rapid.checks explore further.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(4 / thinning), "rapid.steps": "60", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	defer pgtest.Stop()
	m.Run()
}

// TestTheOneRule drives a cache and a plain map with the same operations, faults and restarts.
func TestTheOneRule(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		for _, policy := range []Policy{LRU, LFU, FIFO} {
			t.Run(string(policy), rapid.MakeCheck(func(t *rapid.T) {
				config.L1.Policy, config.L2.Policy, config.L3.Policy = policy, policy, policy
				m := &model{rig: prepareFaulty(t, config), broken: map[string]bool{}}
				m.drawSizes(t)
				m.start()
				m.mayLose()
				t.Repeat(m.actions())
				m.mendAll()
				m.readAll()
			}))
		}
	})
}

const modelKeys = 6

// version is what a read may find. The zero version is absence.
type version struct {
	value     string
	expiresAt time.Time
}

// belief is what the model knows of a key.
type belief struct {
	// possible has one version, unless a write has failed or may have been lost or evicted.
	possible []version
	// afterCrash has the versions that writes which no disk has yet would give way to.
	afterCrash []version
}

type model struct {
	*rig
	keys    [modelKeys]string
	beliefs [modelKeys]belief
	writes  int
	// broken has the tiers that were made to fail. pins is set from when L3 fails until it has caught up.
	broken map[string]bool
	pins   bool
}

func (m *model) actions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"put": m.putOne, "put again": m.putOne, "put once more": m.putOne, "get": m.getOne, "get again": m.getOne,
		"delete": m.deleteOne, "clear": m.clear, "list": m.listAll, "wait": m.wait, "resize": m.resize, "compact": m.compact,
		"break": m.breakTier, "mend": m.mend, "restart": m.restart, "switch": m.switchTiers,
	}
}

func drawKey(t *rapid.T) int { return rapid.IntRange(0, modelKeys-1).Draw(t, "key") }

func (m *model) drawSizes(t *rapid.T) {
	size := rapid.SampledFrom([]int{1, 2, 3, 100})
	m.config.L1.MaxEntries, m.config.L2.MaxEntries = size.Draw(t, "l1"), size.Draw(t, "l2")
	m.config.L3.MaxEntries = rapid.SampledFrom([]int{0, 0, 0, 3}).Draw(t, "l3")
	m.config.Durability = rapid.SampledFrom([]Durability{Sync, Sync, Async}).Draw(t, "durability")
}

func (m *model) degraded() bool {
	s := m.Stats()
	return s.L2Degraded || s.L3Degraded
}

// mayEvict allows any entry to be gone, if the lowest tier cannot hold them all.
func (m *model) mayEvict() {
	if limit := m.lowest().MaxEntries; limit > 0 && limit < modelKeys {
		m.mayLose()
	}
}

func (m *model) mayLose() {
	for n := range m.beliefs {
		if b := &m.beliefs[n]; !slices.Contains(b.possible, version{}) {
			b.possible = append(b.possible, version{})
		}
	}
}

// wrote records the outcome of a write. One that failed may yet have reached a disk.
func (m *model) wrote(n int, v version, durable bool, err error) {
	b := &m.beliefs[n]
	switch {
	case err != nil:
		m.Expect(err).To(MatchError(ErrUnavailable))
		m.Expect(m.degraded()).To(BeTrue(), "a write failed with every tier in service: %v", err)
		b.possible = append(b.possible, v)
	case durable && m.config.Durability == Sync:
		*b = belief{possible: []version{v}}
	default:
		*b = belief{possible: []version{v}, afterCrash: slices.Concat(b.afterCrash, b.possible)}
	}
	m.mayEvict()
}

func (m *model) now() time.Time { return time.UnixMicro(m.clock.Load()) }

func (m *model) putOne(t *rapid.T) {
	n, ttl := drawKey(t), rapid.SampledFrom([]int64{90, 1e6, 1e6}).Draw(t, "ttl")
	m.writes++
	in := input(n, "v"+strconv.Itoa(m.writes))
	in.TTLSeconds = &ttl
	stored, err := m.Put(ctx, in)
	m.wrote(n, version{in.City, m.now().Add(time.Duration(ttl) * time.Second)}, !stored.MemoryOnly, err)
}

func (m *model) deleteOne(t *rapid.T) {
	n := drawKey(t)
	if err := m.Delete(ctx, m.keys[n]); errors.Is(err, ErrNotFound) {
		m.saw(n, "")
	} else {
		m.wrote(n, version{}, true, err)
	}
}

func (m *model) clear(t *rapid.T) {
	if rapid.IntRange(0, 3).Draw(t, "really") != 0 {
		return
	}
	_, err := m.Clear(ctx)
	for n := range m.keys {
		m.wrote(n, version{}, true, err)
	}
}

// saw checks a value that was read, or absence if it is empty.
func (m *model) saw(n int, value string) {
	b := &m.beliefs[n]
	fits := func(v version) bool {
		if v.value == "" || v.expiresAt.Before(m.now()) {
			return value == ""
		}
		return value == v.value
	}
	m.Expect(slices.ContainsFunc(b.possible, fits)).To(BeTrue(), "key %d reads %q, and may only be %v\n%s", n, value, b.possible, m.log.String())
	if m.degraded() || len(m.broken) > 0 {
		return
	}
	// What has been seen to go must not come back.
	b.afterCrash = slices.Concat(b.afterCrash, b.possible)
	b.possible = slices.DeleteFunc(slices.Clone(b.possible), func(v version) bool { return !fits(v) })
	if m.config.Durability == Async {
		m.mayEvict() // The writes that wait may yet evict it.
	} else {
		b.afterCrash = nil
	}
}

func (m *model) read(n int) {
	entry, _, err := m.Get(ctx, m.keys[n])
	if errors.Is(err, ErrUnavailable) {
		m.Expect(m.degraded()).To(BeTrue())
		return
	}
	m.Expect(err).To(Or(Not(HaveOccurred()), MatchError(ErrNotFound)))
	m.saw(n, entry.City)
}

func (m *model) getOne(t *rapid.T) { m.read(drawKey(t)) }

func (m *model) readAll() {
	for n := range m.keys {
		m.read(n)
	}
}

func (m *model) listAll(*rapid.T) {
	page := m.list(proxy.Filter{})
	for n, key := range m.keys {
		if i := slices.IndexFunc(page.Items, func(e proxy.Entry) bool { return e.Key == key }); i >= 0 {
			m.saw(n, page.Items[i].City)
		} else if !page.Partial {
			m.saw(n, "")
		}
	}
}

// wait moves the clock in steps that never end near an expiry.
func (m *model) wait(t *rapid.T) {
	m.advance(time.Minute)
	if rapid.Bool().Draw(t, "sweep") {
		m.Expect(m.proxies.Sweep(ctx)).To(Or(Succeed(), MatchError(ErrUnavailable)))
	}
	m.settleAndTrust()
}

// settleAndTrust lets the waiting writes reach a disk. From then on no crash may lose them.
func (m *model) settleAndTrust() {
	m.settle()
	if !m.degraded() {
		for n := range m.beliefs {
			m.beliefs[n].afterCrash = nil
		}
	}
}

func (m *model) resize(t *rapid.T) {
	m.settleAndTrust()
	was := m.config.Durability
	m.drawSizes(t)
	if m.degraded() {
		m.config.Durability = was
	}
	m.reconfigure(func(*Config) {})
	m.mayEvict()
	if m.degraded() {
		m.mayLose() // A tier that is out keeps its old limit until it returns.
	}
}

// compact overwrites a key with large values until its shard is mostly dead.
func (m *model) compact(t *rapid.T) {
	if rapid.IntRange(0, 2).Draw(t, "really") != 0 {
		return
	}
	n := drawKey(t)
	for range 4 {
		m.writes++
		in := input(n, "v"+strconv.Itoa(m.writes))
		in.TTLSeconds, in.Metadata = new(int64(1e6)), []byte(`{"x":"`+strings.Repeat("x", 50_000)+`"}`)
		stored, err := m.Put(ctx, in)
		m.wrote(n, version{in.City, m.now().Add(1e6 * time.Second)}, !stored.MemoryOnly, err)
	}
}

func (m *model) breakTier(t *rapid.T) {
	tier := rapid.SampledFrom([]string{"l2", "l3"}).Draw(t, "tier")
	m.files.Fail(m.path(tier), syscall.EIO)
	m.broken[tier], m.pins = true, m.pins || tier == "l3"
}

func (m *model) mend(t *rapid.T) {
	if tier := rapid.SampledFrom([]string{"l2", "l3", "both"}).Draw(t, "tier"); tier != "both" {
		m.mendTier(tier)
		m.probe()
		m.mayEvict()
	} else {
		m.mendAll()
	}
}

func (m *model) mendTier(tier string) {
	m.files.Mend(m.path(tier))
	delete(m.broken, tier)
}

func (m *model) mendAll() {
	m.mendTier("l2")
	m.mendTier("l3")
	m.probe()
	// A call that was under way when its disk was mended can still take the tier out.
	m.settle()
	m.probe()
	m.Expect(m.Stats().L2.Problem+m.Stats().L3.Problem).To(BeEmpty(), m.log.String())
	m.pins = false
	m.mayEvict()
	m.settleAndTrust()
}

// restart closes the cache, kills it, or cuts the power, the last two in the middle of a write.
func (m *model) restart(t *rapid.T) {
	how := rapid.SampledFrom([]string{"close", "kill", "power loss"}).Draw(t, "how")
	if how != "close" {
		m.files.StopAfter(rapid.IntRange(0, 12).Draw(t, "changes left"))
		m.pins = true
		m.putOne(t)
		m.deleteOne(t)
		m.files.StopAfter(0)
	}
	if err := m.Close(); err != nil || how != "close" {
		m.forgetUnsaved()
	}
	if how == "power loss" {
		m.Expect(m.files.Reboot(rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "luck"), 0)))).To(Succeed())
	}
	m.files.Resume()
	m.start()
}

func (m *model) forgetUnsaved() {
	for n, b := range m.beliefs {
		m.beliefs[n] = belief{possible: slices.Concat(b.possible, b.afterCrash)}
	}
}

func (m *model) start() {
	// If L2 is unreadable at a start, nothing says that it holds writes for L3. That double fault is a documented limit.
	if m.pins {
		m.mendTier("l2")
	}
	if m.tryOpen() != nil {
		m.mendTier("l2")
		m.mendTier("l3")
		m.open()
	}
	// A cache that starts with no data has a new identity secret, and so new keys.
	for n := range m.keys {
		m.keys[n] = m.pool.KeyOf(new(input(n, "")))
	}
	if m.lowest() == &m.config.L1 {
		m.beliefs = [modelKeys]belief{}
		m.mayLose()
	}
	m.mayEvict()
}

func (m *model) switchTiers(t *rapid.T) {
	if rapid.IntRange(0, 2).Draw(t, "really") != 0 {
		return
	}
	m.mendAll()
	m.close()
	was := m.lowest()
	m.config = tiers(m.config, rapid.SampledFrom(subsets).Draw(t, "tiers"))
	if was.Disabled || was == &m.config.L1 {
		m.mayLose()
	}
	m.start()
}
