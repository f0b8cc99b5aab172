package pick

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const (
	// least-used compares the next in turn with the newest, which would otherwise wait for their turn.
	nextCompared   = 32
	newestCompared = 8
	// fastest chooses among the best proxies, and a random stretch too unless there are enough of those. A share of its picks explore.
	leadersCompared = 16
	enoughLeaders   = 4
	exploration     = 0.1
)

// choose returns up to n proxies that the round has not tried.
func (r *round) choose(n int) ([]ledger.Candidate, error) {
	if r.options.Strategy == proxy.RoundRobin {
		return r.nextInTurn(n)
	}
	one := r.fastest
	switch r.options.Strategy {
	case proxy.Random:
		one = r.random
	case proxy.LeastUsed:
		one = r.leastUsed
	}
	var chosen []ledger.Candidate
	for range n {
		c, err := one()
		if err != nil || c == nil {
			return chosen, err
		}
		chosen = append(chosen, *c)
	}
	return chosen, nil
}

func (r *round) untried(candidates []ledger.Candidate) []ledger.Candidate {
	return slices.DeleteFunc(candidates, func(c ledger.Candidate) bool { return r.tried[c.Born] })
}

// following returns some of the n untried proxies after a birth, and none only if there is none anywhere.
func (r *round) following(after int64, n int) ([]ledger.Candidate, error) {
	for asked := n; ; asked += len(r.tried) {
		found, err := r.view.Following(&r.request, after, asked)
		exhausted := len(found) < asked
		if found = r.untried(found); err != nil || exhausted || len(found) > 0 {
			return found[:min(n, len(found))], err
		}
	}
}

func (r *round) nextInTurn(n int) ([]ledger.Candidate, error) {
	r.group.turn.Lock()
	defer r.group.turn.Unlock()
	next, err := r.following(r.group.last, n)
	if err != nil {
		return nil, err
	}
	for i := range next {
		r.note(&next[i])
		r.group.last = next[i].Born
	}
	return next, nil
}

// leastUsed takes the next in turn among equals, so an evenly used pool of any size stays even.
func (r *round) leastUsed() (*ledger.Candidate, error) {
	r.group.turn.Lock()
	defer r.group.turn.Unlock()
	next, err := r.following(r.group.last, nextCompared)
	if err != nil || len(next) == 0 {
		return nil, err
	}
	ranked := slices.SortedStableFunc(slices.Values(next), byUse)
	least, runnerUp := &ranked[0], &ranked[min(1, len(ranked)-1)]
	if len(next) == nextCompared && least.Uses() > 0 {
		if newcomer, err := r.newcomerBehind(least); err != nil || newcomer != nil {
			return newcomer, err
		}
	}
	// The turn passes over those that are ahead, and waits at one that would have been taken but for a straggler.
	for _, c := range next {
		if c.Born != least.Born && c.Uses() <= runnerUp.Uses() {
			break
		}
		r.group.last = c.Born
	}
	r.note(least)
	return least, nil
}

func byUse(a, b ledger.Candidate) int { return cmp.Compare(a.Uses(), b.Uses()) }

// newcomerBehind takes one of the newest proxies, if it is far less used than another. One use less is only a turn still to come.
func (r *round) newcomerBehind(other *ledger.Candidate) (*ledger.Candidate, error) {
	newest, err := r.view.Newest(&r.request, newestCompared)
	if newest = r.untried(newest); err != nil || len(newest) == 0 {
		return nil, err
	}
	least := slices.MinFunc(newest, byUse)
	if least.Uses() > 0 && least.Uses()+1 >= other.Uses() {
		return nil, nil
	}
	r.note(&least)
	return &least, nil
}

func (r *round) randomStretch() ([]ledger.Candidate, error) {
	after, length, err := r.draw()
	if err != nil {
		return nil, err
	}
	return r.following(after, length)
}

func (r *round) random() (*ledger.Candidate, error) {
	stretch, err := r.randomStretch()
	if err != nil || len(stretch) == 0 {
		return nil, err
	}
	return r.anyOf(stretch), nil
}

func (r *round) anyOf(candidates []ledger.Candidate) *ledger.Candidate {
	c := &candidates[rand.IntN(len(candidates))]
	r.note(c)
	return c
}

func (r *round) fastest() (*ledger.Candidate, error) {
	if rand.Float64() < exploration {
		return r.explore()
	}
	field, err := r.view.Leaders(r.request, leadersCompared)
	if err != nil {
		return nil, err
	}
	// In a small pool the stretch is cheap, and has the outcomes that are not saved yet.
	if field = r.untried(field); len(field) < enoughLeaders || !field[enoughLeaders-1].BeatsUntried() || r.group.layout.small() {
		stretch, err := r.randomStretch()
		if err != nil || len(stretch) == 0 {
			return nil, err
		}
		field = append(field, slices.DeleteFunc(stretch, func(c ledger.Candidate) bool {
			return slices.ContainsFunc(field, func(leader ledger.Candidate) bool { return leader.Born == c.Born })
		})...)
	}
	winner := race(field)
	r.note(winner)
	return winner, nil
}

// explore takes any proxy of a random stretch, and one with no outcome if there is one.
func (r *round) explore() (*ledger.Candidate, error) {
	stretch, err := r.randomStretch()
	if err != nil || len(stretch) == 0 {
		return nil, err
	}
	if isNew := func(c ledger.Candidate) bool { return c.Untried() }; slices.ContainsFunc(stretch, isNew) {
		stretch = slices.DeleteFunc(stretch, func(c ledger.Candidate) bool { return !isNew(c) })
	}
	return r.anyOf(stretch), nil
}

// race makes a proxy of half the cost four times as likely to win, so that the load is spread among the good ones.
func race(field []ledger.Candidate) *ledger.Candidate {
	var winner *ledger.Candidate
	var best float64
	for i := range field {
		cost := field[i].Cost()
		if finish := rand.ExpFloat64() * cost * cost; winner == nil || finish < best {
			winner, best = &field[i], finish
		}
	}
	return winner
}
