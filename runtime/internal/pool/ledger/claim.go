package ledger

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"time"
)

const (
	// A session lasts at least sessionIdle after its last pick. It is given sessionSlack more, so that few picks have to write.
	sessionIdle  = 30 * time.Minute
	sessionSlack = time.Minute

	hashBytes = 16
)

// ErrNoLease means that a lease has been released, has expired, or never was.
var ErrNoLease = errors.New("no such lease; it may have expired or been released")

var (
	storeLease   = newUpsert("leases", "born", "lease, session_name, held_until")
	storeSession = newUpsert("sessions", "session_name", "born, idle_at")
)

func newLeaseName() string { return rand.Text() }

// hash is what is stored of a name: a lease is a capability, and a session may be named after a user.
func (l *Ledger) hash(kind, name string) string {
	return hex.EncodeToString(l.keeper.Hash([]byte(kind + "\x00" + name))[:hashBytes])
}

// SessionName returns what a Request calls a session.
func (l *Ledger) SessionName(name string) string {
	if name == "" {
		return ""
	}
	return l.hash("session", name)
}

// A Claim is a candidate that a pick has won.
type Claim struct {
	Candidate
	// Lease is empty unless one was asked for.
	Lease      string
	LeaseUntil time.Time
}

func (r *Request) ofSession(now, idleAfter int64) statement {
	return r.usableAt(sql("(SELECT s.born FROM sessions s WHERE s.session_name = ? AND s.idle_at > ?)", r.Session, idleAfter), now)
}

// Resume returns the proxy of the request's session, if it is usable. With settled, the session need not be claimed again yet.
func (v *View) Resume(r *Request) (found []Candidate, settled bool, err error) {
	now := v.now()
	if found, err = v.candidates(r.ofSession(now, now+sessionIdle.Microseconds())); err != nil || len(found) > 0 {
		return found, true, err
	}
	found, err = v.candidates(r.ofSession(now, now))
	return found, false, err
}

// Claim takes those of the candidates that are still usable: their trial, their lease if one is asked for, and the session.
// If the session has been given another proxy meanwhile, that is the one claimed.
func (v *View) Claim(r *Request, candidates []Candidate, lease time.Duration) ([]Claim, error) {
	if lease != 0 && v.temporary() {
		return nil, v.entries.Outage()
	}
	var won []Claim
	err := v.db.write(func(tx *transaction) error {
		won = nil
		now := v.now()
		for _, wanted := range candidates {
			found, err := r.recheck(tx, wanted.Born, now)
			if err != nil {
				return err
			}
			if len(found) > 0 {
				won = append(won, Claim{Candidate: found[0]})
				if err := v.take(tx, r, &won[len(won)-1], lease, now); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return won, nil
}

func (r *Request) recheck(tx *transaction, born, now int64) ([]Candidate, error) {
	if r.Session != "" {
		if found, err := collect(tx, r.ofSession(now, now), scanCandidate); err != nil || len(found) > 0 {
			return found, err
		}
	}
	return collect(tx, r.usableAt(sql("?", born), now), scanCandidate)
}

func (v *View) take(tx *transaction, r *Request, c *Claim, lease time.Duration, now int64) error {
	if c.OnTrial {
		if err := v.startTrial(tx, breakerID{c.Born, r.Target}, now); err != nil {
			return err
		}
	}
	if r.Session != "" {
		if err := storeSession.store(tx, []any{r.Session, c.Born, now + (sessionIdle + sessionSlack).Microseconds()}); err != nil {
			return err
		}
	}
	if lease == 0 {
		return nil
	}
	until := now + lease.Microseconds()
	c.Lease, c.LeaseUntil = newLeaseName(), utc(until)
	v.noteHold(tx, leaseOf(c.Born), until)
	return storeLease.store(tx, []any{c.Born, v.hash("lease", c.Lease), r.Session, until})
}

// Release ends a lease.
func (l *Ledger) Release(ctx context.Context, lease string) error {
	return l.doLasting(ctx, func(v *View) error {
		var released []int64
		err := v.db.write(func(tx *transaction) (err error) {
			released, err = collect(tx, sql("DELETE FROM leases WHERE lease = ? AND held_until > ? RETURNING born", l.hash("lease", lease), l.now()), firstInt)
			for _, born := range released {
				v.noteHold(tx, leaseOf(born), 0)
			}
			return err
		})
		if err == nil && len(released) == 0 {
			return ErrNoLease
		}
		return err
	})
}
