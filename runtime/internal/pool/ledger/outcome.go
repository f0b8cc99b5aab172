package ledger

import (
	"context"
	"slices"
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// A failure is the type of an outcome's error.
type failure uint8

const (
	noFailure failure = iota
	timeoutFailure
	tlsFailure
	connectionFailure
	httpFailure
	otherFailure
	failureTypes
)

var failureNames = [failureTypes]string{"", "timeout", "tls", "connection", "http", "other"}

// failureWords are found in the errors of curl, Python, Go and Node. The first type that fits wins.
var failureWords = []struct {
	failure
	words []string
}{
	{timeoutFailure, []string{"timeout", "timed out", "timedout", "deadline"}},
	{tlsFailure, []string{"tls", "ssl", "certificate", "x509"}},
	{connectionFailure, []string{"connect", "econn", "refused", "reset", "unreachable", "broken pipe", "eof", "resolve", "dns", "no such host", "socks", "proxy", "empty reply"}},
}

// classify is all that is done with an error's text, which often quotes the proxy's URL with its password.
func classify(o *proxy.Outcome) failure {
	switch {
	case o.OK:
		return noFailure
	case o.Status >= 300:
		return httpFailure
	}
	text := strings.ToLower(o.Error)
	for _, f := range failureWords {
		if slices.ContainsFunc(f.words, func(word string) bool { return strings.Contains(text, word) }) {
			return f.failure
		}
	}
	if o.Status != 0 {
		return httpFailure
	}
	return otherFailure
}

// An event is what is kept of an outcome.
type event struct {
	// latency is 0 if it was not measured.
	at, latency int64
	status      int16
	failure     failure
}

func (e event) timed() bool { return e.failure == noFailure && e.latency > 0 }

func (e event) milliseconds() float64 { return float64(e.latency) / 1e3 }

// A subject is the proxy that an outcome is about.
type subject struct {
	born int64
	origin
	breakers []breaker
}

// origin is what analytics group a proxy by.
type origin struct{ source, country, protocol string }

// find reads the proxy of a key, with those of its breakers that the condition on b selects.
func (v *View) find(key string, breakers statement) (subject, error) {
	rows, err := read(v, sql(`SELECT e.born, b.target, b.open_until, b.on_trial, b.failures, e.source, e.country_code, e.proxy_url
		FROM cache_entries e LEFT JOIN breakers b ON b.born = e.born AND`).join(breakers).
		then("WHERE e.key = ? "+isLive, key, table.Seconds(v.now())),
		func(r table.Row) subject {
			protocol, _, _ := strings.Cut(r.Text(7), ":")
			s := subject{born: r.Int(0), origin: origin{r.Text(5), r.Text(6), protocol}}
			if r[1] != nil {
				s.breakers = []breaker{scanBreaker(r)}
			}
			return s
		})
	switch {
	case err != nil:
		return subject{}, err
	case len(rows) == 0 && v.Partial:
		return subject{}, v.entries.Outage()
	case len(rows) == 0:
		return subject{}, engine.ErrNotFound
	}
	for _, row := range rows[1:] {
		rows[0].breakers = append(rows[0].breakers, row.breakers...)
	}
	return rows[0], nil
}

// Record takes a normalized outcome. What it does to a breaker is durable on return; the rest is saved shortly.
func (l *Ledger) Record(ctx context.Context, key string, o proxy.Outcome) (proxy.OutcomeReport, error) {
	if l.pending.full() {
		if err := l.makeRoom(ctx); err != nil {
			return proxy.OutcomeReport{}, err
		}
	}
	var report proxy.OutcomeReport
	var about subject
	err := l.Do(ctx, func(v *View) (err error) {
		if about, err = v.find(key, sql("(b.target = '' OR b.target = ?)", o.Target)); err == nil {
			report.Breaker, err = v.feedBreakers(breakerID{about.born, o.Target}, about.breakers, o.OK)
		}
		return err
	})
	if err != nil {
		return proxy.OutcomeReport{}, err
	}
	l.pending.addEvent(&about, event{at: l.now(), latency: o.Latency.Microseconds(), status: int16(o.Status), failure: classify(&o)})
	if o.OK {
		l.successes.Add(1)
	} else {
		l.failures.Add(1)
	}
	return report, nil
}
