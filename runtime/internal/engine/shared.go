package engine

import (
	"context"

	"github.com/proxycache/proxycache/runtime/internal/tier"
)

// This file is what differs when other replicas write L3 too. L1 and L2 are then copies and nothing more:
// an update reads L3 under its lock, no write waits for L3 to return, and what might have missed a change is emptied.
// Dropping the copies of what another replica has written is the one change that the writer does not make.

func (e *Engine[V]) share() {
	if shared, ok := e.opts.L3.(tier.Shared[V]); ok {
		e.shared = shared
		shared.Follow(follower[V]{e})
	}
}

// Stale reports whether the engine is cut off from the other replicas, and so may serve what they have since changed.
func (e *Engine[V]) Stale() bool { return e.shared != nil && !e.l3.serving() }

// follower implements tier.Follower.
type follower[V any] struct{ *Engine[V] }

func (f follower[V]) Lost(cause error) { f.l3.takeOut(cause) }

// Drop does not go through the writer, which may be waiting its turn at L3's lock behind every other replica.
func (f follower[V]) Drop(ctx context.Context, keys []string) error {
	if err := f.copying.Acquire(ctx, 1); err != nil {
		return err
	}
	defer f.copying.Release(1)
	f.dropCopies(keys)
	return ctx.Err()
}

// holdDrops makes them wait while the writer has records from L3 on their way to L1 and L2, which a drop would overtake.
func (e *Engine[V]) holdDrops() (release func()) {
	_ = e.copying.Acquire(context.Background(), 1) // It fails only if the context ends.
	return func() { e.copying.Release(1) }
}

func (e *Engine[V]) dropCopies(keys []string) {
	tombstones := make([]*tier.Record[V], len(keys))
	for i, key := range keys {
		tombstones[i] = tier.Tombstone[V](key, e.seq.Load(), tier.Deleted)
	}
	if e.l2.enabled {
		e.copyToL2(tier.Batch[V]{Records: tombstones})
	}
	e.publish(tombstones, nil)
}

// runShared settles the jobs in one transaction. It is not tried again: a commit that got no answer may have happened.
func (e *Engine[V]) runShared(jobs []*job[V], keys []string) {
	if !e.l3.serving() {
		fail(jobs, e.Outage())
		return
	}
	var batch tier.Batch[V]
	release := func() {}
	defer func() { release() }()
	evicted, err := e.shared.Transact(keys, func(current []*tier.Record[V], seq int64) tier.Batch[V] {
		release = e.holdDrops() // No later write can be committed before this point.
		e.seq.Store(max(e.seq.Load(), seq))
		before := make(map[string]*finding[V], len(keys))
		for i, key := range keys {
			before[key] = &finding[V]{key: key}
			e.note(before[key], current[i], L3)
		}
		g := e.stageAll(jobs, before, normal)
		batch = tier.Batch[V]{Records: g.records, Now: g.now}
		return batch
	})
	if err != nil {
		e.l3.failures.Add(1)
		fail(jobs, e.l3.fail(err))
		return
	}
	e.spread(batch, evicted)
}

// inspectShared drops the copies of suspect keys, and removes those that L3 has no live record of.
func (e *Engine[V]) inspectShared(keys []string) {
	e.dropCopies(keys)
	e.runShared([]*job[V]{{ctx: context.Background(), keys: keys, edit: e.deletion(tier.Expired, isDead, new(int))}}, keys)
}

// rejoin puts the tiers that were reopened in service. L2 has been opened empty.
func (e *Engine[V]) rejoin(found reopened) {
	if found.l3 {
		if e.l2.serving() {
			_ = e.returnL2(keysOf(e.opts.L2.Stamps()), false) // If that fails, L2 is out.
		}
		e.forgetMemory()
		e.l3.admit()
		// A loss since L3 was opened found it still out, and so changed nothing.
		if cause := e.shared.CutOff(); cause != nil {
			e.l3.takeOut(cause)
		}
	}
	if found.l2 && e.l3.serving() {
		e.l2.admit()
	}
}
