package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const (
	writers       = 8
	slotsByWriter = 8
	// absent is the version of a proxy that was deleted.
	absent = 0
)

// padding makes overwrites waste L2 quickly, so that it compacts.
var padding = []byte(`{"padding":"` + strings.Repeat("x", 4000) + `"}`)

// A slot is one proxy that one writer stores and deletes, so its changes have a known order.
type slot struct {
	address, key string
	// history starts with the last state that was verified.
	history []change
}

type change struct {
	version int
	// acknowledged is zero if no answer came.
	acknowledged time.Time
}

// A workload writes, deletes and reads through the API, and remembers what the server promised.
type workload struct {
	slots        []*slot
	versions     atomic.Int64
	acknowledged atomic.Int64
}

func newWorkload(p *process) *workload {
	w := &workload{}
	for i := range writers * slotsByWriter {
		s := &slot{address: fmt.Sprintf("%s-user:%s-%d@192.0.2.%d:80", marker, marker, i, i)}
		stored, err := p.api.Put(p.t.Context(), proxy.Input{URL: s.address})
		p.Expect(err).NotTo(HaveOccurred())
		s.key, s.history = stored.Entry.Key, []change{{absent, time.Now()}}
		p.Expect(p.api.Delete(p.t.Context(), s.key)).To(Succeed())
		w.slots = append(w.slots, s)
	}
	return w
}

// run starts the writers. Each goes on until it is stopped or a request fails; stop returns those failures.
func (w *workload) run(p *process, seed uint64) (stop func() []error) {
	var (
		running sync.WaitGroup
		stopped atomic.Bool
	)
	failures := make([]error, writers)
	for i := range writers {
		random, slots := rand.New(rand.NewPCG(seed, uint64(i))), w.slots[i*slotsByWriter:][:slotsByWriter]
		running.Go(func() {
			for failures[i] == nil && !stopped.Load() {
				failures[i] = w.step(p.t.Context(), p.api, slots[random.IntN(len(slots))], random.IntN(10))
			}
		})
	}
	return func() []error {
		stopped.Store(true)
		running.Wait()
		return failures
	}
}

var errStale = errors.New("a read returned another state than the last one acknowledged")

func (w *workload) step(ctx context.Context, api *client.Client, s *slot, dice int) (err error) {
	current, next := s.history[len(s.history)-1].version, change{version: absent}
	switch {
	case dice < 2:
		got, err := s.read(ctx, api)
		if err == nil && got != current {
			return fmt.Errorf("%w: %s has version %d, not %d", errStale, s.key, got, current)
		}
		return err
	case dice < 4 && current != absent:
		err = api.Delete(ctx, s.key)
	default:
		next.version = int(w.versions.Add(1))
		_, err = api.Put(ctx, proxy.Input{URL: s.address, Source: "workload", Details: proxy.Details{City: strconv.Itoa(next.version), Metadata: padding}})
	}
	if err == nil {
		next.acknowledged = time.Now()
		w.acknowledged.Add(1)
	}
	s.history = append(s.history, next)
	return err
}

func (s *slot) read(ctx context.Context, api *client.Client) (version int, err error) {
	entry, _, err := api.Get(ctx, s.key)
	switch {
	case errors.Is(err, client.ErrNotFound):
		return absent, nil
	case err != nil:
		return 0, err
	case entry.RevealURL() != "http://"+s.address:
		return 0, fmt.Errorf("%w: %s has other credentials", errStale, s.key)
	}
	return strconv.Atoi(entry.City)
}

func (w *workload) lastAcknowledged() (last time.Time) {
	for _, s := range w.slots {
		for _, c := range s.history {
			if c.acknowledged.After(last) {
				last = c.acknowledged
			}
		}
	}
	return last
}

// allowed returns the last state acknowledged before a moment, and every later one.
func (s *slot) allowed(durableUntil time.Time) (versions []int) {
	for _, c := range s.history {
		if !c.acknowledged.IsZero() && !c.acknowledged.After(durableUntil) {
			versions = nil
		}
		versions = append(versions, c.version)
	}
	return versions
}

// verify checks that nothing acknowledged by durableUntil is lost or undone, and that queries agree with reads by key.
func (w *workload) verify(p *process, durableUntil time.Time) {
	p.t.Helper()
	listed := p.entries("workload")
	for _, s := range w.slots {
		got, err := s.read(p.t.Context(), p.api)
		p.Expect(got, err).To(BeElementOf(s.allowed(durableUntil)), "the version of %s", s.key)
		inList, _ := strconv.Atoi(listed[s.key].City)
		p.Expect(inList).To(Equal(got), "the listed version of %s", s.key)
		s.history = []change{{got, time.Unix(1, 0)}}
	}
}
