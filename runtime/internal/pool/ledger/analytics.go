package ledger

import (
	"cmp"
	"context"
	"slices"
	"time"
	"unique"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

const (
	minute = int64(time.Minute / time.Microsecond)
	hour   = 60 * minute
	day    = 24 * hour

	// How far back analytics go in steps of a minute, and of an hour. The minute more is for a client that asks for exactly that.
	minutesReach = 3*hour + minute
	hoursReach   = 7*day + minute
)

var dimensions = []stats.Dimension{stats.BySource, stats.ByCountry, stats.ByProtocol}

// storeRollup adds to the row that is there.
var storeRollup = upsert(table.InsertInto("outcome_rollups", names("step, dimension, starts_at, name, successes, failures, timed, latency_sum_ms"), 1) +
	` ON CONFLICT (step, dimension, starts_at, name) DO UPDATE SET
	successes = outcome_rollups.successes + excluded.successes, failures = outcome_rollups.failures + excluded.failures,
	timed = outcome_rollups.timed + excluded.timed, latency_sum_ms = outcome_rollups.latency_sum_ms + excluded.latency_sum_ms`)

type rollupID struct {
	step, startsAt int64
	dimension      stats.Dimension
	name           string
}

type rollup struct {
	successes, failures, timed int64
	latencySum                 float64
}

func (r rollup) plus(other rollup) rollup {
	return rollup{r.successes + other.successes, r.failures + other.failures, r.timed + other.timed, r.latencySum + other.latencySum}
}

func (r rollup) present() (tally stats.Tally, meanLatency float64) {
	return tallyOf(r.successes, r.failures), rounded(r.latencySum / float64(max(r.timed, 1)))
}

func (e event) rollup() rollup {
	switch {
	case e.timed():
		return rollup{successes: 1, timed: 1, latencySum: e.milliseconds()}
	case e.failure == noFailure:
		return rollup{successes: 1}
	}
	return rollup{failures: 1}
}

// rollups gather outcomes by origin and minute.
type rollups map[originMinute]rollup

type originMinute struct {
	origin   unique.Handle[origin]
	startsAt int64
}

func (sums rollups) add(d *delta) {
	for _, e := range d.events {
		id := originMinute{d.origin, e.at - e.at%minute}
		sums[id] = sums[id].plus(e.rollup())
	}
}

func (sums rollups) save(tx *transaction) error {
	byRow := map[rollupID]rollup{}
	for from, sum := range sums {
		o := from.origin.Value()
		for i, name := range [...]string{o.source, o.country, o.protocol} {
			for _, step := range [...]int64{minute, hour} {
				id := rollupID{step, from.startsAt - from.startsAt%step, dimensions[i], name}
				byRow[id] = byRow[id].plus(sum)
			}
		}
	}
	var rows [][]any
	for id, sum := range byRow {
		rows = append(rows, []any{id.step, string(id.dimension), id.startsAt, id.name, sum.successes, sum.failures, sum.timed, sum.latencySum})
	}
	return storeRollup.store(tx, rows...)
}

// Analytics adds up outcomes over time, with every one that this process has taken.
func (l *Ledger) Analytics(ctx context.Context, q stats.AnalyticsQuery) (stats.Analytics, error) {
	by := cmp.Or(q.By, stats.BySource)
	if !slices.Contains(dimensions, by) {
		return stats.Analytics{}, &proxy.FieldError{Field: "by", Reason: "must be source, country or protocol"}
	}
	if err := l.Save(ctx); err != nil {
		return stats.Analytics{}, err
	}
	since, step := l.span(q.Since)
	var points []point
	err := l.doLasting(ctx, func(v *View) (err error) {
		points, err = search(v, sql(`SELECT name, starts_at - starts_at % ?,
			CAST(sum(successes) AS BIGINT), CAST(sum(failures) AS BIGINT), CAST(sum(timed) AS BIGINT), sum(latency_sum_ms)
			FROM outcome_rollups WHERE step = ? AND dimension = ? AND starts_at >= ? GROUP BY 1, 2`, step, min(step, hour), string(by), since),
			func(r table.Row) point {
				return point{r.Text(0), r.Int(1), rollup{r.Int(2), r.Int(3), r.Int(4), r.Real(5)}}
			})
		return err
	})
	if err != nil {
		return stats.Analytics{}, err
	}
	return stats.Analytics{By: by, Since: time.UnixMicro(since).UTC(), StepSeconds: step / 1e6, Series: seriesOf(points)}, nil
}

// span returns the step that suits a time, and the start of the step that holds it.
func (l *Ledger) span(asked time.Time) (since, step int64) {
	now := l.now()
	if since = now - day; !asked.IsZero() {
		since = asked.UnixMicro()
	}
	since = max(since, now-l.settings.Load().Retention.Microseconds(), 0)
	switch {
	case now-since <= minutesReach:
		step = minute
	case now-since <= hoursReach:
		step = hour
	default:
		step = day
	}
	return since - since%step, step
}

type point struct {
	name     string
	startsAt int64
	rollup
}

func seriesOf(points []point) []stats.Series {
	slices.SortFunc(points, func(a, b point) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.startsAt, b.startsAt)) })
	all := []stats.Series{}
	var total rollup
	for i, p := range points {
		if i == 0 || p.name != points[i-1].name {
			all, total = append(all, stats.Series{Name: p.name}), rollup{}
		}
		series, shown := &all[len(all)-1], stats.Point{Time: utc(p.startsAt)}
		shown.Tally, shown.MeanLatencyMS = p.present()
		series.Points, total = append(series.Points, shown), total.plus(p.rollup)
		series.Tally, series.MeanLatencyMS = total.present()
	}
	return all
}
