package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/runtime/stats"
)

const (
	// A failed attempt is repeated after firstRetry, and then ever more slowly, since each one copies the database.
	firstRetry = 10 * time.Second
	lastRetry  = 10 * time.Minute
	// attemptTimeout ends an upload to a service that accepts connections and then hangs.
	attemptTimeout = 2 * time.Hour
)

// Source is the cache to back up.
type Source interface {
	Snapshot(ctx context.Context, w io.Writer) error
	Stats() stats.Stats
}

// store is what the scheduler needs of a Folder.
type store interface {
	List(ctx context.Context) ([]Object, error)
	Upload(ctx context.Context, object Object, snapshot func(io.Writer) error) error
	Prune(ctx context.Context, keep int, newest Object) error
	Close()
}

// A Scheduler makes the backups of one spec.backup. The bucket is its only memory, so a restart
// neither repeats a backup nor forgets one that was missed.
type Scheduler struct {
	spec    v1alpha1.Backup
	log     *slog.Logger
	connect func() (store, error)

	mu    sync.Mutex
	state stats.Backup
}

// NewScheduler returns a scheduler that reads its credentials from secretsDir before each attempt.
func NewScheduler(spec v1alpha1.Backup, secretsDir string, log *slog.Logger) *Scheduler {
	return &Scheduler{
		spec:    spec,
		log:     log,
		connect: func() (store, error) { return Connect(spec.Destination, secretsDir) },
		state:   stats.Backup{Due: time.Now().UTC()},
	}
}

// State returns how the backups are going.
func (s *Scheduler) State() stats.Backup {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

func (s *Scheduler) update(change func(*stats.Backup)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.state)
}

// Run makes backups until ctx ends. If the destination has none, or one was missed, the first is made at once.
func (s *Scheduler) Run(ctx context.Context, source Source) {
	for retry := firstRetry; ; {
		err := s.attempt(ctx, source)
		if ctx.Err() != nil {
			return
		}
		wait := time.Until(s.State().Due)
		if err == nil {
			if retry = firstRetry; follows(source) {
				wait = max(wait, firstRetry) // to look again for the leader's backup
			}
			s.update(func(b *stats.Backup) { b.LastError = "" })
		} else {
			wait, retry = max(wait, retry), min(2*retry, lastRetry)
			s.update(func(b *stats.Backup) { b.LastError, b.Failures = err.Error(), b.Failures+1 })
			s.log.Error("the backup failed", "error", err, "next_attempt_in", wait.Round(time.Second))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// attempt makes a backup if one is due.
func (s *Scheduler) attempt(ctx context.Context, source Source) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	schedule, err := parseSchedule(s.spec.Schedule)
	if err != nil {
		return err
	}
	folder, err := s.connect()
	if err != nil {
		return err
	}
	defer folder.Close()
	if s.State().LastSuccess.IsZero() || source.Stats().Replica != nil {
		err = s.recall(ctx, folder, schedule)
	}
	if err != nil || time.Now().Before(s.State().Due) || follows(source) {
		return err
	}
	object := Object{time.Now().UTC().Truncate(time.Second), source.Stats().Encryption.ActiveKey}
	if err := folder.Upload(ctx, object, func(w io.Writer) error { return source.Snapshot(ctx, w) }); err != nil {
		return err
	}
	s.log.Info("made a backup", "name", object.Name())
	s.record(object, schedule.Next(time.Now().UTC()))
	if err := folder.Prune(ctx, int(s.spec.Keep), object); err != nil {
		return fmt.Errorf("the backup was made, but older ones remain: %w", err)
	}
	return nil
}

// follows reports whether the source is a replica that leaves backups to another.
func follows(source Source) bool {
	replica := source.Stats().Replica
	return replica != nil && !replica.Leader
}

// recall learns from the bucket what was done before this scheduler started, or by another replica.
func (s *Scheduler) recall(ctx context.Context, folder store, schedule cron.Schedule) error {
	objects, err := folder.List(ctx)
	for _, object := range objects {
		// One from the future, dated by a wrong clock, would hold up every backup until then.
		if !object.Time.After(time.Now()) {
			s.record(object, schedule.Next(object.Time))
		}
	}
	return err
}

func (s *Scheduler) record(object Object, due time.Time) {
	s.update(func(b *stats.Backup) {
		b.LastSuccess, b.LastName, b.KeyFingerprint, b.Due = object.Time, object.Name(), object.KeyFingerprint, due
	})
}

// parseSchedule returns a schedule that works in the zone of the times that it is given, which are all UTC.
func parseSchedule(text v1alpha1.Schedule) (cron.Schedule, error) {
	schedule, err := cron.ParseStandard(string(text))
	if err != nil {
		return nil, fmt.Errorf("read spec.backup.schedule: %w", err)
	}
	if schedule.Next(time.Now().UTC()).IsZero() {
		return nil, errors.New("spec.backup.schedule names a day that never comes; choose one that its month has")
	}
	return schedule, nil
}
