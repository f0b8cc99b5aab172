package engine

import (
	"context"

	"github.com/proxycache/proxycache/runtime/internal/tier"
)

// HasL3 reports whether L3 is enabled, in service or not.
func (e *Engine[V]) HasL3() bool { return e.l3.enabled }

// UseL3 runs op as one of L3's own operations, for the tables that are kept beside the records: it is tried again
// if it fails, and then takes the tier out. A slow one is given as long as a scan. If it hangs, it is left running.
func (e *Engine[V]) UseL3(slow bool, op func(tier.Store[V]) error) error {
	if e.closed.Load() {
		return ErrClosed
	}
	if !e.l3.serving() {
		return e.Outage()
	}
	timeout := e.opts.HangTimeout
	if slow {
		timeout = e.timeFor(e.opts.L3)
	}
	return e.l3.do(timeout, func() error { return op(e.opts.L3) })
}

// OutsideL3 returns the live records of the other tiers, as they are once the writes in progress have ended.
func (e *Engine[V]) OutsideL3(ctx context.Context) ([]*tier.Record[V], error) {
	if err := e.exclusive(ctx, func() error { return nil }); err != nil {
		return nil, err
	}
	return e.survivors(tier.Query[V]{Now: e.opts.Now()}), nil
}

// Version changes with each write that this process makes.
func (e *Engine[V]) Version() int64 { return e.seq.Load() }
