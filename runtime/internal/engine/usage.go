package engine

import (
	"slices"
	"sync"

	"github.com/proxycache/proxycache/runtime/internal/tier"
)

const (
	// saveUsageAt entries with unsaved usage bring the save forward. Past maxUsage, counts are lost rather than memory.
	saveUsageAt = 20_000
	maxUsage    = 100_000
	usageBatch  = 1000
)

// usageLog has the usage that the disks lack, by the birth of its entry.
type usageLog struct {
	mu      sync.Mutex
	waiting map[int64]usageOf
	// saving is on its way to the disks.
	saving map[int64]usageOf
}

type usageOf struct {
	key   string
	usage *tier.Usage
}

// use counts a hit. Only the first since the last save takes a lock.
func (e *Engine[V]) use(r *tier.Record[V], now int64) {
	if e.settings.Load().UsageInterval == 0 {
		return
	}
	r.Usage.Count.Add(1)
	r.Usage.Last.Store(now)
	if !r.Usage.Unsaved.Load() && e.usage.add(&r.Header) == saveUsageAt {
		e.queue.wakeSoon()
	}
}

func (l *usageLog) add(h *tier.Header) (waiting int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waiting == nil {
		l.waiting = map[int64]usageOf{}
	}
	if other, ok := l.waiting[h.Born]; ok {
		other.usage.Unsaved.Store(false)
	} else if len(l.waiting) >= maxUsage {
		return len(l.waiting)
	}
	h.Usage.Unsaved.Store(true)
	l.waiting[h.Born] = usageOf{h.Key, h.Usage}
	return len(l.waiting)
}

func (l *usageLog) size() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.waiting)
}

// adopt gives a record just read from a disk the usage that the disk has not seen yet.
func (l *usageLog) adopt(h *tier.Header) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if u, ok := l.waiting[h.Born]; ok {
		h.Usage = u.usage
	} else if u, ok := l.saving[h.Born]; ok {
		h.Usage = u.usage
	}
}

// take returns the waiting usage, least recent first. It counts as saving until the next take.
func (l *usageLog) take() []tier.Touch {
	l.mu.Lock()
	taken := l.waiting
	l.saving, l.waiting = taken, nil
	l.mu.Unlock()
	touches := make([]tier.Touch, 0, len(taken))
	for born, u := range taken {
		u.usage.Unsaved.Store(false)
		touches = append(touches, tier.Touch{Key: u.key, Born: born, Count: u.usage.Count.Load(), Last: u.usage.Last.Load()})
	}
	slices.SortFunc(touches, func(a, b tier.Touch) int { return int(a.Last - b.Last) })
	return touches
}

// saveUsage runs in the writer.
func (e *Engine[V]) saveUsage() {
	if e.mode() != normal {
		return
	}
	for touches := range slices.Chunk(e.usage.take(), usageBatch) {
		if e.storeLevel() == L1 || e.commit(tier.Batch[V]{Touches: touches}) != nil {
			return
		}
	}
}
