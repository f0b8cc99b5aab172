package main

import (
	"errors"
	"flag"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/stats"
)

var (
	killRounds = flag.Int("kill-rounds", 3, "how often TestSIGKILL kills the server in each of its settings")
	killSeed   = flag.Uint64("kill-seed", 1, "the seed of TestSIGKILL's requests and pauses")
)

const (
	tinyTiers = "tiers: {l1: {maxEntries: 4}, l2: {maxEntries: 16}}"
	// stockSize makes a rotation last long enough to be interrupted.
	stockSize = 3000
)

func TestSIGKILL(t *testing.T) {
	for name, c := range map[string]struct {
		spec string
		// mayLose is how much of the end of a run a crash may take.
		mayLose time.Duration
	}{
		"Sync":            {tinyTiers, 0},
		"Sync without L3": {"tiers: {l1: {maxEntries: 4}, l3: {enabled: false}}", 0},
		"Async":           {tinyTiers + ", durability: Async", time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			p := newHost(t, c.spec).start()
			p.stock(stockSize)
			trial := crashTrial{workload: newWorkload(p), mayLose: c.mayLose, random: rand.New(rand.NewPCG(*killSeed, 0))}
			p.stop()
			p = p.start()
			for round := range *killRounds {
				p = trial.round(p, round)
			}
			p.expectStock(stockSize)
			t.Logf("%d kills, %d during a rewrite of L2 and %d during a rotation; %d writes and deletes acknowledged",
				*killRounds, trial.inRewrite, trial.inRotation, trial.acknowledged.Load())
		})
	}
}

type crashTrial struct {
	*workload
	mayLose               time.Duration
	random                *rand.Rand
	inRewrite, inRotation int
}

// round kills a busy server at random, in a compaction or in a rotation, and returns the one that takes over.
func (c *crashTrial) round(p *process, number int) *process {
	before := c.acknowledged.Load()
	stop := c.run(p, c.random.Uint64())
	p.Eventually(c.acknowledged.Load).Should(BeNumerically(">", before+writers))
	time.Sleep(c.mayLose + time.Duration(c.random.Int64N(int64(200*time.Millisecond))))
	switch number % 3 {
	case 1:
		p.Eventually(p.isRewritingL2).WithPolling(100 * time.Microsecond).Should(BeTrue())
	case 2:
		c.startRotation(p)
	}
	p.kill()
	if p.isRewritingL2() {
		c.inRewrite++
	}
	for _, err := range stop() {
		_, refused := errors.AsType[*client.Error](err)
		p.Expect(refused || errors.Is(err, errStale)).To(BeFalse(), "before the kill: %v", err)
	}

	p = p.start()
	// Counting from the last answer leaves out the time for which a busy machine froze the server before the kill.
	c.verify(p, c.lastAcknowledged().Add(-c.mayLose))
	p.Expect(p.stats()).To(HaveField("L3.EvictionsCorruption", BeZero()))
	if number%3 == 2 {
		// The rotation resumes by itself. The next start then shows that the old key really is not needed.
		p.Eventually(p.stats).Should(HaveField("Encryption", stats.Encryption{ActiveKey: p.activeKey()}))
		p.setKeys(p.keys[0])
	}
	return p
}

func (c *crashTrial) startRotation(p *process) {
	p.setKeys(cache.GenerateKey(), p.keys[0])
	p.Eventually(p.stats).WithPolling(time.Millisecond).Should(HaveField("Encryption.ActiveKey", p.activeKey()))
	time.Sleep(time.Duration(c.random.Int64N(int64(50 * time.Millisecond))))
	state, err := p.stats()
	p.Expect(err).NotTo(HaveOccurred())
	if state.Encryption.EntriesOnOldKeys > 0 {
		c.inRotation++
	}
}

func (h *host) isRewritingL2() bool {
	temporary, _ := filepath.Glob(h.path("data/l2/proxies/*.tmp"))
	return len(temporary) > 0
}
