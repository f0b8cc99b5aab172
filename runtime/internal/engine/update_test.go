package engine_test

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/pool"
)

// occupyWriter holds the writer in a commit.
func (r *rig) occupyWriter() (release func()) {
	release = r.l3.writes.hold()
	meanwhile(1, func(int) error { return r.write("first", "v") })
	r.l3.writes.count()
	return release
}

func TestSyncAnswersOnlyAfterTheCommitThatWritersShare(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		r.bury("a", "old")
		release := r.occupyWriter()
		answers := meanwhile(50, func(i int) error { return r.write("a", strconv.Itoa(i)) })
		r.Expect(r.read("a")).To(Equal("old"))
		release()
		r.Expect(answers()).To(HaveEach(Succeed()))
		r.Expect(r.l3.writes.count()).To(Equal(1))
	})
}

func TestUpdatesThatShareACommitSeeEachOtherAndFailAlone(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		refused := errors.New("refused")
		release := r.occupyWriter()
		answers := meanwhile(6, func(i int) error {
			_, err := r.Update(r.t.Context(), []string{"a", "b"}, func(s *engine.Slot[pool.Proxy]) error {
				if i%2 == 1 && s.Index == 1 {
					return refused
				}
				var v pool.Proxy
				if s.Current != nil {
					v = s.Current.Value
				}
				v.URL += "+"
				s.Put(v, 0, 0)
				return nil
			})
			return err
		})
		release()
		r.Expect(answers()).To(Equal([]error{nil, refused, nil, refused, nil, refused}))
		r.Expect([]string{r.read("a"), r.read("b")}).To(HaveEach("+++"))
	})
}

func TestAnUpdateThatWasGivenUpBeforeItsTurnIsNotMade(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		release := r.occupyWriter()
		impatient, cancel := context.WithTimeout(r.t.Context(), time.Second)
		defer cancel()
		_, err := r.Update(impatient, []string{"a"}, func(*engine.Slot[pool.Proxy]) error {
			r.t.Error("the edit ran")
			return nil
		})
		r.Expect(err).To(MatchError(context.DeadlineExceeded))
		release()
	})
}

func TestWritesPastTheQueueAreRefusedAtOnce(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		release := r.occupyWriter()
		answers := meanwhile(5000, func(int) error { return r.write("a", "v") })
		r.Expect(r.write("b", "v")).To(MatchError(engine.ErrBusy))
		release()
		r.Expect(answers()).To(HaveEach(Or(Succeed(), MatchError(engine.ErrBusy))))
		r.Expect([]string{r.read("a"), r.read("b")}).To(HaveExactElements("v", ""))
	})
}

func TestAsyncGathersWritesUpToABound(t *testing.T) {
	inBubble(t, engine.Settings{Async: true}, func(r *rig) {
		r.l3.writes.count()
		// No time passes, so only the size of the backlog can start a flush.
		for i := range 2500 {
			r.Expect(r.write(strconv.Itoa(i), "v")).To(Succeed())
		}
		r.Expect(r.l3.writes.count()).To(Equal(2))
		r.Expect(r.read("2400")).To(Equal("v"), "no tier holds it yet")
	})
}

// A commit can fail after it has happened. With no room to pin it the write is refused, and L3 has it all the same.
func TestTiersAgreeAfterAWriteThatFailedAndYetHappened(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		r.Expect(r.write("a", "old")).To(Succeed())
		r.l3.writes.fail(3)
		_, err := r.Update(r.t.Context(), []string{"a", "b"}, func(s *engine.Slot[pool.Proxy]) error {
			s.Put(pool.Proxy{}, 0, 0)
			return nil
		})
		r.Expect(err).To(MatchError(engine.ErrUnavailable))
		time.Sleep(2 * time.Second)

		first := r.read("a")
		r.bury("other", "v")
		r.Expect(r.read("a")).To(Equal(first))
	})
}

// The tier answers every probe, but the call that hung might yet write an older version.
func TestATierStaysOutUntilItsHungCallReturns(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		for field, writes := range map[string]*valve{"L2Degraded": &r.l2.writes, "L3Degraded": &r.l3.writes} {
			release := writes.hold()
			r.Expect(r.write("a", field)).To(Succeed())
			time.Sleep(time.Minute)
			during := r.Stats()
			release()
			r.Expect(during).To(HaveField(field, true))
			time.Sleep(2 * time.Second)
			r.Expect(r.Stats()).To(HaveField(field, false))
			r.Expect(r.read("a")).To(Equal(field))
		}
	})
}

func TestCloseDoesNotWaitLongForAProbeThatHangs(t *testing.T) {
	inBubble(t, engine.Settings{}, func(r *rig) {
		defer r.l3.opens.hold()()
		r.l3.writes.fail(3)
		r.Expect(r.write("a", "v")).To(Succeed())
		time.Sleep(2 * time.Second)
		began := time.Now()
		r.Expect(r.Close()).To(Succeed())
		r.Expect(time.Since(began)).To(Equal(30 * time.Second))
	})
}
