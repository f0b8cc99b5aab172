package pick

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const (
	// maxGroups bounds the filters whose turn is remembered.
	maxGroups = 4096
	planLife  = 10 * time.Second
)

// A group is what a process remembers of the proxies that match one filter. All of it only steers the choice.
type group struct {
	// turn is held while last is read and moved, so that concurrent picks take different proxies.
	turn sync.Mutex
	// last is the birth of the proxy whose turn it was.
	last int64

	planned atomic.Pointer[plan]
	layout  layout
}

type plan struct {
	ledger.Selection
	madeAt int64
}

type groups struct {
	mu       sync.Mutex
	byFilter map[proxy.Filter]*group
}

func (all *groups) of(f proxy.Filter) *group {
	all.mu.Lock()
	defer all.mu.Unlock()
	g := all.byFilter[f]
	if g != nil {
		return g
	}
	for other := range all.byFilter {
		if len(all.byFilter) < maxGroups {
			break
		}
		delete(all.byFilter, other)
	}
	g = &group{}
	all.byFilter[f] = g
	return g
}

func (g *group) plan(v *ledger.View, s ledger.Selection, now int64) (ledger.Selection, error) {
	if p := g.planned.Load(); p != nil && now-p.madeAt < planLife.Microseconds() {
		return p.Selection, nil
	}
	s, err := v.Plan(s)
	if err == nil {
		g.planned.Store(&plan{s, now})
	}
	return s, err
}
