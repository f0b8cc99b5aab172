package server

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/proxycache/proxycache/runtime/stats"
)

const (
	trafficStep = 10 * time.Second
	trafficSpan = time.Hour
)

// A step is one point of two plots. A figure is nil if nothing happened that it could be told from.
type step struct {
	Time   time.Time `json:"time"`
	Rate   *float64  `json:"rate,omitempty"`
	MeanMS *float64  `json:"mean_ms,omitempty"`
}

// totals are what a step is made of: hits among tries, and the time that timed requests took.
type totals struct{ hits, tries, ms, timed float64 }

func (t totals) step(at time.Time) step {
	s := step{Time: at}
	if t.tries > 0 {
		s.Rate = new(min(1, t.hits/t.tries))
	}
	if t.timed > 0 {
		s.MeanMS = new(t.ms / t.timed)
	}
	return s
}

// traffic remembers the last hour, from counters that requests keep anyway.
type traffic struct {
	mu    sync.Mutex
	last  totals
	steps []step
}

func (t *traffic) add(at time.Time, now totals) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change := totals{now.hits - t.last.hits, now.tries - t.last.tries, now.ms - t.last.ms, now.timed - t.last.timed}
	t.last, t.steps = now, append(t.steps, change.step(at))
	t.steps = slices.DeleteFunc(t.steps, func(s step) bool { return at.Sub(s.Time) > trafficSpan })
}

func (t *traffic) recent() []step {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.steps)
}

// RecordTraffic feeds the plots of the status page until ctx ends.
func (s *Server) RecordTraffic(ctx context.Context) {
	for ticks := time.Tick(trafficStep); ; {
		select {
		case at := <-ticks:
			s.SampleTraffic(at)
		case <-ctx.Done():
			return
		}
	}
}

// SampleTraffic ends one step of the plots. The server must have a cache.
func (s *Server) SampleTraffic(at time.Time) {
	var now totals
	for _, tier := range tiersOf(s.cache.Load().Stats().Store) {
		// Every lookup reaches the first tier that is on, so it has seen the most.
		now.hits, now.tries = now.hits+float64(tier.Hits), max(now.tries, float64(tier.Hits+tier.Misses))
	}
	for _, rt := range s.routes() {
		var measured dto.Metric
		if rt.access == clients && !rt.slow && s.metrics.durations.WithLabelValues(rt.id).(prometheus.Metric).Write(&measured) == nil {
			now.ms += 1000 * measured.GetHistogram().GetSampleSum()
			now.timed += float64(measured.GetHistogram().GetSampleCount())
		}
	}
	s.traffic.add(at, now)
}

// sumSeries makes one series of many. Each mean weighs as much as the successes that it is of.
func sumSeries(all []stats.Series) (steps []step) {
	sums := map[time.Time]totals{}
	for _, series := range all {
		for _, p := range series.Points {
			sum, successes := sums[p.Time], float64(p.Successes)
			sum.hits, sum.tries = sum.hits+successes, sum.tries+float64(p.Requests)
			if p.MeanLatencyMS > 0 {
				sum.ms, sum.timed = sum.ms+p.MeanLatencyMS*successes, sum.timed+successes
			}
			sums[p.Time] = sum
		}
	}
	for _, at := range slices.SortedFunc(maps.Keys(sums), time.Time.Compare) {
		steps = append(steps, sums[at].step(at))
	}
	return steps
}
