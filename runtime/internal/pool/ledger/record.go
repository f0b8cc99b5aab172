package ledger

import (
	"context"
	"slices"
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

const (
	// smoothing is the weight of the latest outcome in a moving average.
	smoothing = 0.2
	// A proxy that has not been timed is taken to need this many milliseconds, and one with no outcome to succeed this often.
	assumedLatency = 1000
	assumedSuccess = 0.7
	leastSuccess   = 0.01
)

// Form is how a proxy has done lately.
type Form struct {
	outcomes int64
	// latency, in milliseconds, and success are moving averages. latency is 0 until a success has been timed.
	latency, success float64
}

func (f *Form) add(e event) {
	success := float64(table.Flag(e.failure == noFailure))
	if f.outcomes++; f.outcomes == 1 {
		f.success = assumedSuccess
	}
	// The first few outcomes weigh more, so that a bad proxy is known as one early.
	f.success += max(smoothing, 1/float64(f.outcomes+1)) * (success - f.success)
	switch {
	case !e.timed():
	case f.latency == 0:
		f.latency = e.milliseconds()
	default:
		f.latency += smoothing * (e.milliseconds() - f.latency)
	}
}

// Untried reports whether no outcome has been reported.
func (f *Form) Untried() bool { return f.outcomes == 0 }

// BeatsUntried reports whether the proxy is a better bet than one with no outcome.
func (f *Form) BeatsUntried() bool { return f.Cost() < new(Form).Cost() }

// Cost is the latency of a success, with a penalty for failures that is slight for a few and steep for many.
func (f *Form) Cost() float64 {
	latency, success := f.latency, max(f.success, leastSuccess)
	if latency == 0 {
		latency = assumedLatency
	}
	if f.Untried() {
		success = assumedSuccess
	}
	return (latency + (1-success)*(1-success)*assumedLatency) / success
}

// record is a row of proxy_stats.
type record struct {
	born, picks int64
	Form
	summary []byte
}

const recordColumns = "born, picks, outcomes, latency_ms, success, summary"

func scanRecord(r table.Row) record {
	return record{born: r.Int(0), picks: r.Int(1), Form: Form{r.Int(2), r.Real(3), r.Real(4)}, summary: blob(r, 5)}
}

func (r record) row() []any {
	var cost any
	if !r.Untried() {
		cost = r.Cost()
	}
	return []any{r.born, r.picks, r.outcomes, r.latency, r.success, cost, nullIfEmpty(r.summary)}
}

func (r record) with(d *delta) record {
	if r.picks += d.picks; len(d.events) > 0 {
		s := decodeSummary(r.summary)
		for _, e := range d.events {
			r.add(e)
			s.add(e)
		}
		r.summary = s.encode()
	}
	return r
}

// Stats returns what is known of the proxy of a key, with every outcome that this process has taken.
func (l *Ledger) Stats(ctx context.Context, key string) (stats.Proxy, error) {
	if err := l.Save(ctx); err != nil {
		return stats.Proxy{}, err
	}
	var result stats.Proxy
	err := l.doLasting(ctx, func(v *View) error {
		about, err := v.find(key, sql("true"))
		if err != nil {
			return err
		}
		records, err := read(v, sql("SELECT "+recordColumns+" FROM proxy_stats WHERE born = ?", about.born), scanRecord)
		if err != nil {
			return err
		}
		r, s, now := append(records, record{})[0], l.settings.Load(), l.now()
		summary := decodeSummary(r.summary)
		result = summary.present(now - s.Retention.Microseconds())
		result.Key, result.Picks, result.Latency.EMA, result.Breakers = key, r.picks, rounded(r.latency), s.present(about.breakers, now)
		return nil
	})
	return result, err
}

func (s *Settings) present(breakers []breaker, now int64) []stats.Breaker {
	slices.SortFunc(breakers, func(a, b breaker) int { return strings.Compare(a.target, b.target) })
	if len(breakers) == 0 || breakers[0].target != "" {
		breakers = slices.Insert(breakers, 0, breaker{})
	}
	var all []stats.Breaker
	for _, b := range breakers {
		shown := stats.Breaker{Target: b.target, State: b.state(now), Failures: len(s.inWindow(b.failures, now))}
		if b.openUntil > now {
			shown.RetryAt = utc(b.openUntil)
		}
		if b.target == "" || shown.State != proxy.BreakerClosed || shown.Failures > 0 {
			all = append(all, shown)
		}
	}
	return all
}
