package ledger

import (
	"slices"
	"sync"
	"unique"
)

const (
	// maxPending bounds the outcomes that wait to be saved, and the proxies with picks that do.
	maxPending = 20_000
	// formDepth is how many outcomes back a moving average still notices.
	formDepth = 32
)

// A delta is the use of one proxy since the last save.
type delta struct {
	picks int64
	// picksInAll includes the stored picks, so that it counts right whether or not a save has ended.
	picksInAll int64
	origin     unique.Handle[origin]
	events     []event
}

// pending is what has been gathered in memory.
type pending struct {
	// saving is held throughout a save.
	saving sync.Mutex
	// due has a value once there is an outcome to save, and crowded once that should not wait.
	due, crowded chan struct{}

	mu     sync.Mutex
	deltas map[int64]*delta
	// takenPicks has the picksInAll of the last save, for a query that began before it ended.
	takenPicks map[int64]int64
	events     int
	// failures stay until they are saved, since breakers count them.
	failures map[breakerID][]int64
}

func (p *pending) init() {
	p.due, p.crowded = make(chan struct{}, 1), make(chan struct{}, 1)
	p.deltas, p.failures = map[int64]*delta{}, map[breakerID][]int64{}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// of needs mu.
func (p *pending) of(born int64) *delta {
	d := p.deltas[born]
	if d == nil {
		d = &delta{}
		p.deltas[born] = d
	}
	if max(p.events, len(p.deltas)) >= maxPending/2 {
		signal(p.due)
		signal(p.crowded)
	}
	return d
}

func (p *pending) full() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.events >= maxPending
}

// CountPicks adds to the picks of a candidate, or takes back one that was lost. Past the limit, counts are lost rather than memory.
func (l *Ledger) CountPicks(c *Candidate, n int64) {
	p := &l.pending
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.deltas) < maxPending {
		d := p.of(c.Born)
		d.picks, d.picksInAll = d.picks+n, max(d.picksInAll, c.picks)+n
	}
}

func (p *pending) addEvent(s *subject, e event) {
	p.mu.Lock()
	defer p.mu.Unlock()
	d := p.of(s.born)
	d.origin, d.events = unique.Make(s.origin), append(d.events, e)
	p.events++
	signal(p.due)
}

// addFailure returns the breaker's unsaved failures, no two of them at the same time.
func (p *pending) addFailure(id breakerID, s *Settings, now int64) []int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	times := s.inWindow(p.failures[id], now)
	if len(times) > 0 {
		now = max(now, times[len(times)-1]+1)
	}
	p.failures[id] = append(slices.Clip(times), now)
	return p.failures[id]
}

// forgetFailures drops a breaker's failures up to a time.
func (p *pending) forgetFailures(id breakerID, upTo int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if later, _ := slices.BinarySearch(p.failures[id], upTo+1); later < len(p.failures[id]) {
		p.failures[id] = p.failures[id][later:]
	} else {
		delete(p.failures, id)
	}
}

// overlay brings candidates up to date with what is not saved yet.
func (p *pending) overlay(candidates []Candidate) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := range candidates {
		c := &candidates[i]
		c.picks = max(c.picks, p.takenPicks[c.Born])
		if d := p.deltas[c.Born]; d != nil {
			c.picks = max(c.picks, d.picksInAll)
			skipped := max(0, len(d.events)-formDepth)
			for _, e := range d.events[skipped:] {
				c.add(e)
			}
			c.outcomes += int64(skipped)
		}
	}
}

func (p *pending) take() map[int64]*delta {
	p.mu.Lock()
	defer p.mu.Unlock()
	taken := p.deltas
	p.deltas, p.takenPicks, p.events = map[int64]*delta{}, map[int64]int64{}, 0
	for born, d := range taken {
		if d.picksInAll > 0 {
			p.takenPicks[born] = d.picksInAll
		}
	}
	return taken
}

// putBack returns deltas that were taken and could not be saved.
func (p *pending) putBack(borns []int64, taken map[int64]*delta) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, born := range borns {
		older, d := taken[born], p.of(born)
		if len(d.events) == 0 {
			d.origin = older.origin
		}
		d.picks, d.picksInAll = d.picks+older.picks, max(d.picksInAll, older.picksInAll)
		d.events = slices.Concat(older.events, d.events)
		p.events += len(older.events)
	}
}

func (p *pending) empty() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.deltas) == 0 && len(p.failures) == 0
}
