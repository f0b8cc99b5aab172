package datadir

import (
	"sync/atomic"
	"time"
)

// resyncEvery bounds how long a step of the wall clock, or the machine's waking up, goes unnoticed.
const resyncEvery = 100 * time.Millisecond

// clock tells the time from the monotonic clock alone. Every hit needs the time, and time.Now reads two clocks.
type clock struct {
	start time.Time
	// base is the wall clock at start, in Unix nanoseconds, as last reckoned. It is good until the duration in expires.
	base, expires atomic.Int64
}

func newClock() *clock { return &clock{start: time.Now()} }

// now returns Unix microseconds.
func (c *clock) now() int64 {
	elapsed := time.Since(c.start)
	if int64(elapsed) >= c.expires.Load() {
		t := time.Now()
		elapsed = t.Sub(c.start)
		c.base.Store(t.UnixNano() - int64(elapsed))
		c.expires.Store(int64(elapsed + resyncEvery))
	}
	return (c.base.Load() + int64(elapsed)) / 1000
}
