package cache

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

type request struct {
	verb, value string
}

type reply struct {
	// found is whether the key was there before.
	found bool
	value string
}

// register is one key of a cache that evicts nothing for good. The empty string is absence.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, in, out any) (bool, any) {
		held, req, rep := state.(string), in.(request), out.(reply)
		if req.verb == "get" {
			return rep.value == held, held
		}
		return rep.found == (held != ""), req.value
	},
}

// TestConcurrentClientsAreLinearizable keeps the upper tiers so small that most reads race with a promotion.
func TestConcurrentClientsAreLinearizable(t *testing.T) {
	const clients, steps, keyCount = 6, 120, 4
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		for _, config.Durability = range []Durability{Sync, Async} {
			if !config.L3.Disabled {
				config.L2.MaxEntries = 2
			}
			if !config.L3.Disabled || !config.L2.Disabled {
				config.L1.MaxEntries = 1
			}
			r := start(t, config)
			keys := r.fill(keyCount, "first")
			r.Expect(r.Clear(ctx)).To(Equal(keyCount))

			var time atomic.Int64
			var histories [clients][keyCount][]porcupine.Operation
			var running sync.WaitGroup
			for client := range clients {
				running.Go(func() {
					chance := rand.New(rand.NewPCG(1, uint64(client)))
					for step := range steps {
						n, req := chance.IntN(keyCount), randomRequest(chance, fmt.Sprint(client, "/", step))
						op := porcupine.Operation{ClientId: client, Input: req, Call: time.Add(1)}
						op.Output = r.perform(t, req, n, keys[n])
						op.Return = time.Add(1)
						histories[client][n] = append(histories[client][n], op)
					}
				})
			}
			running.Wait()
			for n := range keys {
				var history []porcupine.Operation
				for client := range clients {
					history = slices.Concat(history, histories[client][n])
				}
				r.Expect(porcupine.CheckOperations(register, history)).To(BeTrue(), "%s, key %d", config.Durability, n)
			}
		}
	})
}

func randomRequest(chance *rand.Rand, value string) request {
	switch chance.IntN(10) {
	case 0:
		return request{verb: "delete"}
	case 1, 2:
		return request{"put", value}
	}
	return request{verb: "get"}
}

func (r *rig) perform(t *testing.T, req request, n int, key string) (rep reply) {
	var err error
	switch req.verb {
	case "get":
		var entry proxy.Entry
		entry, _, err = r.Get(ctx, key)
		rep.value = entry.City
	case "put":
		var stored proxy.Stored
		stored, err = r.Put(ctx, input(n, req.value))
		rep.found = !stored.Created
	default:
		err = r.Delete(ctx, key)
		rep.found = err == nil
		// This moves the promotions that are waiting into L2, in the middle of everything else.
		_ = r.proxies.Settle(ctx)
	}
	if err != nil && !errors.Is(err, ErrNotFound) {
		t.Errorf("%s: %v", req.verb, err)
	}
	return rep
}
