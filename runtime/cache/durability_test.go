package cache

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestSyncSurvivesAPowerCutAtOnce(t *testing.T) {
	forSubsets(t, diskSubsets, func(t *testing.T, config Config) {
		r := startFaulty(t, config)
		for luck := range uint64(3) {
			keys := r.fill(20, "old")
			r.remove(keys[0])
			r.put(1, "new")
			r.cutPower(luck)
			r.open()
			r.expectValues(keys, "", "new", "old")
		}
	})
}

func TestAsyncIsOnDiskWithinASecond(t *testing.T) {
	forSubsets(t, diskSubsets, func(t *testing.T, config Config) {
		config.Durability = Async
		onTimers(t, config, func(r *rig) {
			keys := r.fill(3, "old")
			r.remove(keys[0])
			r.put(1, "new")
			// A steady trickle must not keep putting the flush off.
			for range 100 {
				r.put(3, "trickle")
				sleep(10 * time.Millisecond)
			}
			r.cutPower(1)
			r.open()
			r.expectValues(keys, "", "new", "old")
		})
	})
}

func TestAsyncAnswersWithoutTheDiskAndCloseFlushes(t *testing.T) {
	onTimers(t, Config{Durability: Async}, func(r *rig) {
		keys := r.fill(2, "old")
		sleep(time.Second)
		r.files.Hang(r.path("l2"))
		r.files.Hang(r.path("l3"))
		began := time.Now()
		r.remove(keys[0])
		r.put(1, "new")
		r.expectValues(keys, "", "new")
		r.Expect(time.Since(began)).To(BeZero())

		r.files.Mend(r.path("l2"))
		r.files.Mend(r.path("l3"))
		r.close()
		r.cutPower(1)
		r.open()
		r.expectValues(keys, "", "new")
	})
}

func TestGoingFromAsyncToSyncFlushes(t *testing.T) {
	onTimers(t, Config{Durability: Async}, func(r *rig) {
		keys := r.fill(2, "v")
		r.reconfigure(func(c *Config) { c.Durability = Sync })
		r.cutPower(1)
		r.open()
		r.expectValues(keys, "v")
	})
}

// atEachStep cuts the power after each change that work makes to a file, on a new cache each time, until work gets through.
// stride skips steps.
func atEachStep(t *testing.T, config Config, stride int, setUp func(*rig) (work func() error, check func(done bool))) {
	for steps, finished := 0, false; !finished && !t.Failed(); steps += stride * thinning {
		finished = true // unless it runs, and says otherwise
		t.Run(fmt.Sprint("after ", steps), func(t *testing.T) {
			r := startFaulty(t, config)
			work, check := setUp(r)
			r.files.StopAfter(steps)
			err := work()
			finished = !r.files.Stopped()
			r.cutPower(uint64(steps))
			r.open()
			check(err == nil)
		})
	}
}

func TestAnArrayIsStoredWholeOrNotAtAllAcrossAPowerCut(t *testing.T) {
	atEachStep(t, Config{}, 3, func(r *rig) (func() error, func(bool)) {
		keys := r.fill(8, "old")
		var inputs []proxy.Input
		for n := range keys {
			inputs = append(inputs, input(n, "new"))
		}
		work := func() error {
			stored, err := r.PutAll(ctx, inputs)
			if err == nil && stored[0].MemoryOnly {
				return ErrUnavailable
			}
			return err
		}
		return work, func(done bool) {
			first, _ := r.get(keys[0])
			r.Expect(first.City == "new" || !done).To(BeTrue())
			r.expectValues(keys, first.City)
		}
	})
}

func TestAPowerCutInACompactionLosesNothing(t *testing.T) {
	atEachStep(t, tiers(Config{}, "2"), 1, func(r *rig) (func() error, func(bool)) {
		keys := r.fill(30, "old")
		r.remove(keys[0])
		large := input(1, "large")
		large.Metadata = []byte(`{"x":"` + strings.Repeat("x", 60_000) + `"}`)
		for range 3 {
			r.store(large)
		}
		r.settle()
		// With this the shard is mostly dead.
		work := func() error {
			err := r.Delete(ctx, keys[1])
			r.settle()
			return err
		}
		return work, func(done bool) {
			r.expectValues(append(keys[:1:1], keys[2:]...), "", "old")
			if done {
				r.expectValues(keys[1:2], "")
			}
			r.settle()
			r.Expect(r.glob("l2", "proxies", "*.tmp")).To(BeEmpty())
		}
	})
}

func TestOverwritingDoesNotGrowL2ForEver(t *testing.T) {
	r := start(t, tiers(Config{}, "2"))
	large := input(0, "v")
	large.Metadata = []byte(`{"x":"` + strings.Repeat("x", 50_000) + `"}`)
	for range 40 {
		r.store(large)
	}
	r.close()
	total := 0
	for _, content := range r.readFiles() {
		total += len(content)
	}
	r.Expect(total).To(BeNumerically("<", 300_000), "2 MB were written")
}
