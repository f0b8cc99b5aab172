// Package poll asks running servers for their statistics in the background, so that no reconcile waits for one.
package poll

import (
	"context"
	"net"
	"reflect"
	"sync"
	"time"

	"golang.org/x/time/rate"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/proxycache/proxycache/runtime/stats"
)

const (
	// pollsPerSecond bounds the requests to all servers together, and so the status writes that follow them.
	pollsPerSecond = 20
	// A new pod or token takes a moment to be reachable, so the first failures are retried soon and not reported.
	quietRetries = 5
	firstRetry   = 250 * time.Millisecond
)

// A Dialer opens connections, as net.Dialer.DialContext does.
type Dialer func(ctx context.Context, network, address string) (net.Conn, error)

// A Report is a server's last answer, or why it gives none. It is empty until there is either.
type Report struct {
	Stats   *stats.Stats
	Problem string
}

// Poller polls each watched server, and asks for a reconcile when its report changes.
// It is a controller's source: the controller starts it before the first reconcile.
type Poller struct {
	interval time.Duration
	dial     Dialer
	limiter  *rate.Limiter

	mu      sync.Mutex
	ctx     context.Context
	queue   workqueue.TypedInterface[reconcile.Request]
	watches map[types.NamespacedName]*watch
}

type watch struct {
	target Target
	stop   context.CancelFunc
	report Report
}

// New returns a Poller that asks each server once in every interval. With a nil dial it uses the network.
func New(interval time.Duration, dial Dialer) *Poller {
	return &Poller{
		interval: interval,
		dial:     dial,
		limiter:  rate.NewLimiter(pollsPerSecond, pollsPerSecond),
		watches:  map[types.NamespacedName]*watch{},
	}
}

// Start implements source.Source. Polling ends with ctx.
func (p *Poller) Start(ctx context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ctx, p.queue = ctx, queue
	return nil
}

func (*Poller) String() string { return "statistics of running servers" }

// Watch makes target the server of a cache.
func (p *Poller) Watch(cache types.NamespacedName, target Target) {
	p.mu.Lock()
	defer p.mu.Unlock()
	next := &watch{target: target}
	if previous := p.watches[cache]; previous != nil {
		if previous.target == target {
			return
		}
		previous.stop()
		if previous.target.Process == target.Process {
			next.report = previous.report
		}
	}
	var ctx context.Context
	ctx, next.stop = context.WithCancel(p.ctx)
	p.watches[cache] = next
	go p.run(ctx, cache, next)
}

// Latest returns the last report of a cache's server.
func (p *Poller) Latest(cache types.NamespacedName) Report {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w := p.watches[cache]; w != nil {
		return w.report
	}
	return Report{}
}

// Forget stops polling a cache's server.
func (p *Poller) Forget(cache types.NamespacedName) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w := p.watches[cache]; w != nil {
		w.stop()
		delete(p.watches, cache)
	}
}

func (p *Poller) run(ctx context.Context, cache types.NamespacedName, w *watch) {
	failures := 0
	for p.limiter.Wait(ctx) == nil {
		pause := p.interval
		answer, err := w.target.fetch(ctx, p.dial)
		switch {
		case err == nil:
			failures = 0
			p.publish(cache, w, Report{Stats: &answer})
		case failures < quietRetries:
			pause = min(pause, firstRetry<<failures)
			failures++
		default:
			p.publish(cache, w, Report{Problem: describe(err)})
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

func (p *Poller) publish(cache types.NamespacedName, w *watch, report Report) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !reflect.DeepEqual(w.report, report) {
		w.report = report
		p.queue.Add(reconcile.Request{NamespacedName: cache})
	}
}
