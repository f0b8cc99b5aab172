package backup

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/runtime/stats"
)

// midnight is where the clock of a synctest bubble starts.
var midnight = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// memoryStore stands in for a Folder, whose sockets would stop a bubble's clock. It is also the cache.
type memoryStore struct {
	mu      sync.Mutex
	objects []Object
	// Uploads fail from downFrom until downUntil.
	downFrom, downUntil time.Time
}

func (m *memoryStore) List(context.Context) ([]Object, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.objects), nil
}

func (m *memoryStore) Upload(_ context.Context, object Object, snapshot func(io.Writer) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if now := time.Now(); !now.Before(m.downFrom) && now.Before(m.downUntil) {
		return errors.New("service unavailable")
	}
	m.objects = append(m.objects, object)
	return snapshot(io.Discard)
}

func (*memoryStore) Prune(context.Context, int, Object) error  { return nil }
func (*memoryStore) Close()                                    {}
func (*memoryStore) Snapshot(context.Context, io.Writer) error { return nil }

func (*memoryStore) Stats() stats.Stats {
	return stats.Stats{Encryption: stats.Encryption{ActiveKey: fingerprint}}
}

// times returns when each backup was made, counted from midnight.
func (m *memoryStore) times(t *testing.T) (since []time.Duration) {
	objects, _ := m.List(t.Context())
	for _, object := range objects {
		since = append(since, object.Time.Sub(midnight))
	}
	return since
}

func start(t *testing.T, schedule v1alpha1.Schedule, bucket *memoryStore) *Scheduler {
	s := NewScheduler(v1alpha1.Backup{Schedule: schedule, Keep: 7}, "", slog.New(slog.DiscardHandler))
	s.connect = func() (store, error) { return bucket, nil }
	go s.Run(t.Context(), bucket)
	return s
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestSchedule(t *testing.T) {
	const h = time.Hour
	for name, c := range map[string]struct {
		schedule     v1alpha1.Schedule
		before, want []time.Duration
	}{
		"an empty folder gets a backup at once": {"0 3 * * *", nil, []time.Duration{0, 3 * h, 27 * h}},
		"a restart repeats nothing":             {"0 3 * * *", []time.Duration{-21 * h}, []time.Duration{-21 * h, 3 * h, 27 * h}},
		"missed backups are made up for once":   {"0 3 * * *", []time.Duration{-93 * h}, []time.Duration{-93 * h, 0, 3 * h, 27 * h}},
		"an interval outlives a restart":        {"@every 20h", []time.Duration{-15 * h}, []time.Duration{-15 * h, 5 * h, 25 * h}},
		"a date in the future is passed over":   {"@daily", []time.Duration{900 * h}, []time.Duration{900 * h, 0, 24 * h}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g, bucket := NewWithT(t), &memoryStore{}
				for _, since := range c.before {
					bucket.objects = append(bucket.objects, Object{midnight.Add(since), fingerprint})
				}
				s := start(t, c.schedule, bucket)
				pass(30 * h)
				g.Expect(bucket.times(t)).To(Equal(c.want))
				g.Expect(s.State().LastSuccess).To(Equal(midnight.Add(c.want[len(c.want)-1])))
			})
		})
	}
}

// replica is a cache that leads for a time.
type replica struct {
	*memoryStore
	leadsFrom, leadsUntil time.Duration
}

func (r replica) Stats() stats.Stats {
	s, now := r.memoryStore.Stats(), time.Since(midnight)
	s.Replica = &stats.Replica{Leader: now >= r.leadsFrom && now < r.leadsUntil}
	return s
}

func TestOnlyTheLeadingReplicaBacksUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const h = time.Hour
		g, bucket := NewWithT(t), &memoryStore{}
		var schedulers []*Scheduler
		for _, r := range []replica{{bucket, 0, 10 * h}, {bucket, 10 * h, 99 * h}, {bucket, 0, 0}} {
			s := NewScheduler(v1alpha1.Backup{Schedule: "0 3 * * *", Keep: 7}, "", slog.New(slog.DiscardHandler))
			s.connect = func() (store, error) { return bucket, nil }
			go s.Run(t.Context(), r)
			schedulers = append(schedulers, s)
		}
		pass(30 * h)
		g.Expect(bucket.times(t)).To(Equal([]time.Duration{0, 3 * h, 27 * h}))
		for _, s := range schedulers {
			g.Expect(s.State().LastSuccess).To(Equal(midnight.Add(27 * h)))
		}
	})
}

func TestFailureIsReportedAndRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		bucket := &memoryStore{downFrom: midnight.Add(time.Hour), downUntil: midnight.Add(5 * time.Hour)}
		s := start(t, "0 3 * * *", bucket)

		pass(4 * time.Hour)
		failing := s.State()
		g.Expect(failing.LastError).To(Equal("service unavailable"))
		g.Expect(failing.Failures).To(BeNumerically("~", 11, 2))
		g.Expect(failing.LastSuccess).To(Equal(midnight))
		g.Expect(failing.Due).To(Equal(midnight.Add(3 * time.Hour)))

		pass(time.Hour + lastRetry)
		mended := s.State()
		g.Expect(mended.LastError).To(BeEmpty())
		g.Expect(mended.KeyFingerprint).To(Equal(fingerprint))
		g.Expect(mended.Due).To(Equal(midnight.Add(27 * time.Hour)))
		g.Expect(bucket.times(t)).To(HaveLen(2))
	})
}

func TestScheduleThatNeverComesIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := start(t, "0 0 31 2 *", &memoryStore{})
		pass(time.Second)
		NewWithT(t).Expect(s.State().LastError).To(ContainSubstring("never comes"))
	})
}
