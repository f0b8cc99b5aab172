package ledger

import (
	"math"
	"sync"
	"time"
)

const (
	// A condition is counted again after sizeLife. Until then a plan may be slower than it need be, and is never wrong.
	sizeLife = 10 * time.Second
	maxSizes = 4096
)

// sizes remembers about how many entries meet each condition.
type sizes struct {
	mu          sync.Mutex
	byCondition map[condition]size
}

type size struct{ entries, countedAt int64 }

func (s *sizes) get(c condition, now int64) (entries int64, fresh bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, ok := s.byCondition[c]
	return known.entries, ok && now-known.countedAt < sizeLife.Microseconds()
}

func (s *sizes) set(c condition, entries, now int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byCondition == nil || len(s.byCondition) >= maxSizes {
		s.byCondition = map[condition]size{}
	}
	s.byCondition[c] = size{entries, now}
}

// Plan has the selection led by the condition that the fewest entries meet, which SQLite cannot know.
func (v *View) Plan(s Selection) (_ Selection, err error) {
	switch conditions := s.conditions(); {
	case s.URL != "":
		s.lead = byURL
	case s.tripped():
		s.lead = byBreaker
	case len(conditions) == 1:
		s.lead = conditions[0].column
	default:
		s.lead, err = v.rarest(conditions)
	}
	return s, err
}

func (v *View) rarest(conditions []condition) (column string, err error) {
	fewest, now := int64(math.MaxInt64), v.now()
	for _, c := range conditions {
		n, fresh := v.db.sizes.get(c, now)
		if !fresh {
			if n, err = v.number(tally(c)); err != nil {
				return "", err
			}
			v.db.sizes.set(c, n, now)
		}
		if n < fewest {
			fewest, column = n, c.column
		}
	}
	return column, nil
}
