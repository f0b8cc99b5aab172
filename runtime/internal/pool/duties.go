package pool

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/pool/check"
	"github.com/proxycache/proxycache/runtime/internal/pool/source"
)

const (
	// These are in ticks.
	holdsEvery = 5
	pruneEvery = 60
	// firstLoadWait is how long an empty pool holds back its first picks for its sources.
	firstLoadWait = time.Second
)

// Duties say how the pool does its periodic work.
type Duties struct {
	// Leads reports whether this process should do the work that replicas need done only once.
	Leads func() bool
	// Tick is how often the pool looks for work that is due. With zero it does none.
	Tick time.Duration
	Log  *slog.Logger
}

type background struct {
	sources *source.Scheduler
	checker *check.Checker
	stop    context.CancelFunc
	running sync.WaitGroup
}

func (p *Pool) start(d Duties) {
	_ = p.Ledger.LoadHolds() // It fails if L3 is out, and is tried again.
	ctx, stop := context.WithCancel(context.Background())
	if p.stop = stop; d.Tick == 0 {
		return
	}
	every := func(ticks int, work func()) {
		p.running.Go(func() {
			for {
				select {
				case <-time.After(time.Duration(ticks) * d.Tick):
					work()
				case <-ctx.Done():
					return
				}
			}
		})
	}
	p.running.Go(func() { p.Ledger.KeepSaving(ctx) })
	p.sources.Poll(ctx)
	every(1, func() { p.sources.Poll(ctx) })
	every(1, func() { p.checker.Poll(ctx) })
	every(holdsEvery, func() { _ = p.Ledger.LoadHolds() })
	every(pruneEvery, func() {
		if d.Leads() {
			_ = p.Ledger.Prune(ctx) // It fails if L3 is out, which has been logged.
		}
	})
	if p.engine.Stats().Entries == 0 {
		p.sources.Wait(firstLoadWait)
	}
}

// Close ends the periodic work and saves what is waiting. The engine must still be open.
func (p *Pool) Close() error {
	p.stop()
	p.running.Wait()
	p.sources.Close()
	return p.Ledger.Close()
}
