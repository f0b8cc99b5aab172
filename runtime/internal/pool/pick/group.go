package pick

import (
	"sync"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// maxGroups bounds the filters whose turn is remembered.
const maxGroups = 4096

// A group is what a process remembers of the proxies that match one filter. All of it only steers the choice.
type group struct {
	// turn is held while last is read and moved, so that concurrent picks take different proxies.
	turn sync.Mutex
	// last is the birth of the proxy whose turn it was.
	last int64

	layout layout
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
