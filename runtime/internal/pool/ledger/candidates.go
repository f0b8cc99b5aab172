package ledger

import (
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// A Request says which proxies are usable: those of the selection that are live, not unhealthy, not leased
// outside the session, and not withheld by their own breaker or that of the target.
type Request struct {
	Selection
	Target string
	// Session is empty, or comes from SessionName.
	Session string
}

// A Candidate is a usable proxy.
type Candidate struct {
	Born int64
	Key  string
	// OnTrial is set if a breaker is half-open, so that the proxy has to be claimed.
	OnTrial bool
	Form
	picks int64
}

// Uses counts a pick and the outcome that follows it once.
func (c *Candidate) Uses() int64 { return max(c.picks, c.outcomes) }

const (
	withStats = " LEFT JOIN proxy_stats USING (born)"
	// Two joins cost less than a subquery for both targets, which SQLite would open again for each row.
	withBreakers = ` LEFT JOIN (SELECT born, open_until FROM breakers WHERE target = '') AS own USING (born)
		LEFT JOIN (SELECT born, open_until FROM breakers WHERE target = ?) AS aimed USING (born)`
	// withheldUntil is 0 if both breakers are closed.
	withheldUntil = "max(coalesce(own.open_until, 0), coalesce(aimed.open_until, 0))"
	// A lease that was taken outside a session has an empty name.
	ofLeases = "FROM leases l WHERE l.born = cache_entries.born AND l.held_until > ? AND (l.session_name = '' OR l.session_name <> ?)"
	// The limit keeps a narrow filter from walking the statistics of every proxy.
	fromCheapest = `FROM (SELECT born, picks, outcomes, latency_ms, success, cost FROM proxy_stats WHERE cost IS NOT NULL ORDER BY cost LIMIT 64)
		AS cheapest JOIN cache_entries USING (born)`
)

// usable returns the query for candidates, which more conditions may follow.
func (r *Request) usable(from string, now int64) statement {
	return sql("SELECT born, key, "+withheldUntil+", picks, outcomes, latency_ms, success "+from+withBreakers+" WHERE", r.Target).
		join(r.where(now)).
		then("AND health_status <> 'unhealthy' "+isLive+" AND NOT EXISTS (SELECT 1 "+ofLeases+") AND "+withheldUntil+" <= ?",
			table.Seconds(now), now, r.Session, now)
}

// usableAt is the query for one candidate.
func (r Request) usableAt(born statement, now int64) statement {
	r.Selection = r.Unplanned()
	return r.usable(r.from()+withStats, now).then("AND born =").join(born)
}

func scanCandidate(r table.Row) Candidate {
	return Candidate{
		Born: r.Int(0), Key: r.Text(1), OnTrial: r.Int(2) > 0,
		picks: r.Int(3), Form: Form{outcomes: r.Int(4), latency: r.Real(5), success: r.Real(6)},
	}
}

func (v *View) candidates(s statement) ([]Candidate, error) {
	found, err := search(v, s, scanCandidate)
	v.pending.overlay(found)
	return found, err
}

// Following returns up to n candidates in order of birth, from the first born after a point and round to that point again.
func (v *View) Following(r *Request, after int64, n int) ([]Candidate, error) {
	usable := r.usable(r.from()+withStats, v.now())
	found, err := v.candidates(usable.then("AND born > ? ORDER BY born", after).limit(n))
	if err != nil || len(found) == n || after == 0 {
		return found, err
	}
	rest, err := v.candidates(usable.then("AND born <= ? ORDER BY born", after).limit(n - len(found)))
	return append(found, rest...), err
}

// Newest returns up to n of the candidates that were stored last.
func (v *View) Newest(r *Request, n int) ([]Candidate, error) {
	return v.candidates(r.usable(r.from()+withStats, v.now()).then("ORDER BY born DESC").limit(n))
}

// Leaders returns up to n candidates from among the cheapest proxies of all.
func (v *View) Leaders(r Request, n int) ([]Candidate, error) {
	r.Selection = r.Unplanned()
	return v.candidates(r.usable(fromCheapest, v.now()).then("ORDER BY cost").limit(n))
}

// Births returns up to n of those of a selection that follow a point, in order, whether the entries are usable or not.
func (v *View) Births(s Selection, after int64, n int) ([]int64, error) {
	return search(v, sql("SELECT born "+s.from()+" WHERE").join(s.where(v.now())).then("AND born > ? ORDER BY born", after).limit(n), firstInt)
}

// Obstacles says what keeps the entries of a selection from being picked. An entry may count under several.
type Obstacles struct {
	Matching, Unhealthy, Leased, Withheld int
}

// Obstacles explains a request that has no candidate.
func (v *View) Obstacles(r Request) (o Obstacles, err error) {
	if o.Matching, err = v.Count(r.Selection); err != nil || o.Matching == 0 {
		return o, err
	}
	if r.Health == "" || r.Health == proxy.Unhealthy {
		unhealthy := r.Selection
		unhealthy.Health = proxy.Unhealthy
		if o.Unhealthy, err = v.Count(unhealthy); err != nil {
			return o, err
		}
	}
	now := v.now()
	r.Selection = r.Unplanned()
	among := sql("SELECT count(*) FROM cache_entries WHERE").join(r.where(now)).then(isLive+" AND born IN", table.Seconds(now))
	leased, err := v.number(among.then("(SELECT born FROM leases WHERE held_until > ?)", now))
	if err != nil {
		return o, err
	}
	withheld, err := v.number(among.then("(SELECT born FROM breakers WHERE open_until > ? AND (target = '' OR target = ?))", now, r.Target))
	o.Leased, o.Withheld = int(leased), int(withheld)
	return o, err
}
