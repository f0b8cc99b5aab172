package ledger

import (
	"context"
	"slices"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// A Selection is a normalized filter in SQL.
type Selection struct {
	proxy.Filter
	// URLKey is the key of the entry without credentials at the filter's URL.
	URLKey string
	// lead names the condition whose index finds the entries. The others are written so that no index fits them.
	lead string
}

const (
	byURL     = "url"
	byBreaker = "breaker"
	byTag     = "tag"

	// protocolOf is as much of a URL as tells the schemes apart. It is the expression of an index.
	protocolOf     = "substr(proxy_url, 1, 7)"
	protocolLength = 7

	isLive = "AND (+expires_at > ? OR expires_at IS NULL)"
)

// A condition compares a column of entry_counts, or the expression that it comes from, with a value.
type condition struct{ column, expression, value string }

func (s *Selection) conditions() []condition {
	var all []condition
	add := func(column, expression, value string) {
		if value != "" {
			all = append(all, condition{column, expression, value})
		}
	}
	add(byTag, byTag, s.Tag)
	add("country_code", "country_code", s.Country)
	add("source", "source", s.Source)
	if s.Protocol != "" {
		add("protocol", protocolOf, (s.Protocol + "://")[:protocolLength])
	}
	add("health_status", "health_status", string(s.Health))
	return all
}

func (s *Selection) tripped() bool { return s.Breaker != "" && s.Breaker != proxy.BreakerClosed }

// Unplanned returns the selection as conditions on the entries' own table, for a query that another index leads.
func (s Selection) Unplanned() Selection {
	s.lead = ""
	return s
}

// SQL returns the table through which to reach the entries, if any, and the condition with its arguments.
func (s Selection) SQL(now int64) (via, where string, args []any) {
	if s.Filter == (proxy.Filter{}) {
		return "", "", nil
	}
	if s.lead == byTag {
		via = "entry_tags"
	}
	condition := s.where(now)
	return via, condition.text, condition.args
}

func (s *Selection) from() string {
	if s.lead == byTag {
		return "FROM entry_tags JOIN cache_entries USING (born)"
	}
	return "FROM cache_entries"
}

func (s *Selection) where(now int64) statement {
	where := sql("true")
	for _, c := range s.conditions() {
		switch c.column {
		case s.lead:
			where = where.then("AND "+c.expression+" = ?", c.value)
		case byTag:
			// The look at the row spares most entries the one at the other table.
			where = where.then("AND tags IS NOT NULL AND (SELECT count(*) FROM entry_tags t WHERE t.tag = ? AND t.born = cache_entries.born) > 0", c.value)
		default:
			where = where.then("AND ("+c.expression+" = ?) IS TRUE", c.value)
		}
	}
	if s.lead == byURL {
		where = where.then(`AND born IN (SELECT born FROM cache_entries WHERE key = ?
			UNION ALL SELECT born FROM cache_entries WHERE proxy_url = ? AND encrypted_with IS NOT NULL)`, s.URLKey, s.URL)
	} else if s.URL != "" {
		where = where.then("AND (proxy_url = ?) IS TRUE", s.URL)
	}
	return where.join(s.breakerCondition(now))
}

// anyTripped selects the entries that BreakerClosed does not.
const anyTripped proxy.BreakerState = "tripped"

// breakerCondition looks at every breaker of a proxy, those of its targets too.
func (s *Selection) breakerCondition(now int64) statement {
	state := sql("b.open_until > 0")
	switch s.Breaker {
	case "":
		return statement{}
	case proxy.BreakerOpen:
		state = sql("b.open_until > ? AND b.on_trial = 0", now)
	case proxy.BreakerHalfOpen:
		state = state.then("AND (b.open_until <= ? OR b.on_trial = 1)", now)
	case proxy.BreakerClosed:
		return sql("AND NOT EXISTS (SELECT 1 FROM breakers b WHERE b.born = cache_entries.born AND").join(state).then(")")
	}
	if s.lead == byBreaker {
		return sql("AND born IN (SELECT b.born FROM breakers b WHERE").join(state).then(")")
	}
	return sql("AND (SELECT count(*) FROM breakers b WHERE b.born = cache_entries.born AND").join(state).then(") > 0")
}

// tally adds up the entries that meet the conditions, expired or not.
func tally(conditions ...condition) statement {
	s := sql("SELECT CAST(coalesce(sum(entries), 0) AS BIGINT) FROM entry_counts WHERE true")
	if len(conditions) == 0 || conditions[0].column != byTag {
		s = s.then("AND tag = ''")
	}
	for _, c := range conditions {
		s = s.then("AND "+c.column+" = ?", c.value)
	}
	return s
}

// Count counts the live entries of a selection.
func (v *View) Count(s Selection) (int, error) {
	n, err := v.number(s.count(v.now()))
	return int(n), err
}

func (s Selection) count(now int64) statement {
	if s.URL != "" || s.tripped() {
		return sql("SELECT count(*) FROM cache_entries WHERE").join(s.where(now)).then(isLive, table.Seconds(now))
	}
	var others statement
	if s.Breaker == proxy.BreakerClosed {
		tripped := s
		tripped.Breaker, tripped.lead = anyTripped, byBreaker
		others = sql("- (").join(tripped.count(now)).then(")")
	}
	s.Breaker, s.lead = "", ""
	expired := sql("SELECT count(*) FROM cache_entries WHERE expires_at <= ? AND", table.Seconds(now)).join(s.where(now))
	return sql("SELECT (").join(tally(s.conditions()...)).then(") - (").join(expired).then(")").join(others)
}

func (v *View) number(s statement) (int64, error) {
	rows, err := search(v, s, firstInt)
	if err != nil {
		return 0, err
	}
	return rows[0], nil
}

// BreakerMatch returns the test, for a key, of a filter by breaker. It needs L3, if that is enabled:
// the stand-in knows only some of the breakers, and a delete that went by those could pass for a whole one.
func (l *Ledger) BreakerMatch(ctx context.Context, state proxy.BreakerState) (match func(key string) bool, err error) {
	err = l.doLasting(ctx, func(v *View) (err error) {
		match, err = v.BreakerMatch(state)
		return err
	})
	return match, err
}

// BreakerMatch is that of the ledger, for a view that may be partial.
func (v *View) BreakerMatch(state proxy.BreakerState) (func(key string) bool, error) {
	closed := state == proxy.BreakerClosed
	s := Selection{Filter: proxy.Filter{Breaker: state}, lead: byBreaker}
	if closed {
		s.Breaker = anyTripped
	}
	keys, err := search(v, sql("SELECT key FROM cache_entries WHERE").join(s.where(v.now())), func(r table.Row) string { return r.Text(0) })
	slices.Sort(keys)
	return func(key string) bool {
		_, listed := slices.BinarySearch(keys, key)
		return listed != closed
	}, err
}
