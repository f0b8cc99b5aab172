package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/responses"
)

const (
	// maxAnswerBytes bounds an answer that is kept, and relayBytes the buffer of one that is only passed on.
	maxAnswerBytes = 32 << 20
	relayBytes     = 256 << 10
	minReadBytes   = 8 << 10
	// closingTime is how long an upstream may keep a stream open after its last event.
	closingTime = time.Second
	// storingTime is how long the end of an answer waits for a slow disk.
	storingTime = 5 * time.Second
)

// A call fetches the answer to a request for a flight, and stores it if it is whole.
type call struct {
	*Request
	transport http.RoundTripper
	store     *responses.Store
	cacheable bool
	key       responses.Digest

	flight *flight
	head   head
	// received is the body, or its latest part if judge is nil.
	received []byte
	// judge is nil for an answer that will not be stored.
	judge *judge
}

// fly starts the call, which outlives the context of the request if others have joined it. shared may be nil.
func (c *call) fly(ctx context.Context, shared *flights) *seat {
	var ttl time.Duration
	if c.cacheable {
		ttl = *c.ttl
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var first *seat
	c.flight, first = newFlight(cancel, ttl)
	go func() {
		end := c.fetch(ctx)
		tokens := c.keep(ctx, end)
		if shared != nil {
			shared.land(c.key, c.flight)
		}
		c.count(tokens)
		// Only now does a caller see the end, so its next request is a hit, even after a crash.
		c.flight.update(func() { c.flight.shown, c.flight.end = c.received, end })
	}()
	return first
}

// fetch returns io.EOF once it has the whole answer.
func (c *call) fetch(ctx context.Context) error {
	request, err := c.outgoing(ctx)
	if err != nil {
		return err
	}
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return c.failure("did not answer: " + err.Error())
	}
	defer func() { _ = response.Body.Close() }()
	if c.upstream.Key != nil && response.StatusCode/100 == 3 && response.Header.Get("Location") != "" {
		// The app would follow it with the cache's token.
		return c.failure("answered with a redirect, which is not followed; set its url to the final address")
	}
	c.head = head{response.StatusCode, relayable(response.Header)}
	if c.cacheable && c.head.status == http.StatusOK && response.Header.Get("Content-Encoding") == "" {
		c.judge = &judge{api: c.api, stream: c.head.streams()}
	}
	c.publish(nil)
	return c.receive(response.Body)
}

func (c *call) failure(what string) error {
	return &Error{http.StatusBadGateway, fmt.Sprintf("the upstream %s %s", c.upstream.Name, what)}
}

func (c *call) receive(body io.Reader) error {
	var closing *time.Timer
	for {
		c.received = slices.Grow(c.received, minReadBytes)
		n, err := body.Read(c.received[len(c.received):cap(c.received)])
		c.received = c.received[:len(c.received)+n]
		c.show()
		ended := c.judge != nil && c.judge.stream && c.judge.ended
		switch {
		case errors.Is(err, io.EOF), err != nil && ended:
			return io.EOF
		case err != nil:
			return c.failure("broke off its answer: " + err.Error())
		case ended && closing == nil:
			closing = time.AfterFunc(closingTime, c.flight.cancel)
			defer closing.Stop()
		}
	}
}

// show passes on what has been received, apart from what would let a caller see the end before the answer is stored.
func (c *call) show() {
	if len(c.received) > maxAnswerBytes {
		c.judge = nil
	}
	shown := c.received
	if c.judge != nil {
		shown = shown[:c.judge.follow(shown)]
	}
	c.publish(shown)
	if c.judge == nil && len(c.received) > relayBytes {
		c.flight.drain()
		c.received = nil
	}
}

// publish also closes the flight of an answer that has gone wrong, so that a retry is a new call.
func (c *call) publish(shown []byte) {
	f := c.flight
	f.update(func() { f.head, f.shown, f.closed = c.head, shown, f.closed || c.judge == nil || c.judge.failed })
}

// keep stores a whole answer, and returns what it cost.
func (c *call) keep(ctx context.Context, end error) responses.Tokens {
	if c.judge == nil || !errors.Is(end, io.EOF) || !c.judge.accepts(c.received) {
		return responses.Tokens{}
	}
	var ttl time.Duration
	if c.flight.update(func() { ttl = c.flight.ttl }); ttl != 0 {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), storingTime)
		defer cancel()
		answer := responses.Answer{
			ContentType: cmp.Or(c.head.header.Get("Content-Type"), "application/json"),
			Model:       c.model, Tokens: c.judge.tokens, Body: c.received,
		}
		_ = c.store.Record(ctx, c.key, answer, ttl) // The answer is too large, or a tier has failed and said so. The caller has it all the same.
	}
	return c.judge.tokens
}

// count adds the flight's callers to the figures. Nobody can join any more.
func (c *call) count(tokens responses.Tokens) {
	answered := c.head.status == http.StatusOK
	if !c.cacheable {
		c.store.CountBypass(c.upstream.Name, c.model, answered)
		return
	}
	c.store.CountMiss(c.upstream.Name, c.model, answered)
	var followers int
	c.flight.update(func() { followers = c.flight.followers })
	for range followers {
		if answered {
			c.store.CountHit(c.upstream.Name, c.model, tokens)
		} else {
			c.store.CountMiss(c.upstream.Name, c.model, false)
		}
	}
}
