package pick

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/pool/ledger"
)

const (
	// stretchLength is how many proxies a random choice is made among, once their stretch of the pool has been drawn.
	stretchLength = 16
	// A pick reads up to quickSurvey births. A group with more is surveyed in the background, surveyBatch at a time.
	quickSurvey = 512
	surveyBatch = 2048
	// A survey is repeated after a second, plus this for each proxy in it, so that it costs about 1% of a core at most.
	surveyLifePerProxy = 60 * time.Microsecond
)

// A layout cuts a group into stretches of equal length. Births follow the clock, so a random birth is no random proxy,
// and SQL has no quick way to the nth row. It takes half a byte for each proxy.
type layout struct {
	mu sync.Mutex
	survey
	busy bool
}

func (l *layout) small() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.size() < quickSurvey
}

type survey struct {
	// ends has the last birth of each whole stretch, and rest counts the proxies after those.
	ends   []int64
	rest   int
	madeAt int64
}

func (s *survey) size() int { return len(s.ends)*stretchLength + s.rest }

// start returns the birth that a stretch follows.
func (s *survey) start(stretch int) int64 {
	if stretch == 0 {
		return 0
	}
	return s.ends[stretch-1]
}

// extend reads up to n births after the last whole stretch, and reports whether there may be more.
func (s *survey) extend(v *ledger.View, of ledger.Selection, n int) (more bool, err error) {
	births, err := v.Births(of, s.start(len(s.ends)), n)
	if err != nil {
		return false, err
	}
	for i := stretchLength - 1; i < len(births); i += stretchLength {
		s.ends = append(s.ends, births[i])
	}
	s.rest = len(births) % stretchLength
	return len(births) == n, nil
}

// draw returns a stretch, with a chance in proportion to its length: the birth that it follows, and that length.
func (r *round) draw() (after int64, length int, err error) {
	l := &r.group.layout
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.busy {
		if err := r.updateLayout(l); err != nil {
			return 0, 0, err
		}
	}
	if l.size() <= stretchLength {
		return 0, stretchLength, nil
	}
	stretch := rand.IntN(l.size()) / stretchLength
	if stretch == len(l.ends) {
		return l.start(stretch), l.rest, nil
	}
	return l.start(stretch), stretchLength, nil
}

// updateLayout takes in new proxies at once. Those that have left or changed skew the odds until the next survey.
func (r *round) updateLayout(l *layout) error {
	now := r.now()
	old := now-l.madeAt > (time.Second + time.Duration(l.size())*surveyLifePerProxy).Microseconds()
	if old && l.size() < quickSurvey {
		l.survey, old = survey{madeAt: now}, false
	}
	more, err := l.extend(r.view, r.request.Selection, quickSurvey)
	if err == nil && (old || more) {
		l.busy = true
		go r.resurvey(l, r.request.Selection)
	}
	return err
}

// resurvey ends soon after the engine is closed, which fails its next step.
func (p *Picker) resurvey(l *layout, of ledger.Selection) {
	var fresh survey
	var err error
	for more := true; more && err == nil; {
		err = p.ledger.Do(context.Background(), func(v *ledger.View) (err error) {
			more, err = fresh.extend(v, of, surveyBatch)
			return err
		})
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.busy = false; err == nil {
		fresh.madeAt = p.now()
		l.survey = fresh
	}
}
