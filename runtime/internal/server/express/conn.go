package express

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// deadlineSlack is how early a deadline may fall, so that a busy connection need not set one for each request.
const deadlineSlack = time.Second

// conn is a connection whose requests have all been plain so far.
type conn struct {
	server *Server
	socket net.Conn
	requests
	answer answer
	// renewed is when the deadlines were last set, if they are those for an idle connection.
	renewed time.Time
	// idle is taken by whichever comes first: the next request, or Shutdown.
	idle atomic.Bool
}

func newConn(s *Server, socket net.Conn) *conn {
	c := &conn{server: s, socket: socket, requests: requests{remote: socket.RemoteAddr().String(), reader: bufio.NewReader(socket)}}
	c.answer = answer{conn: c, header: http.Header{}}
	return c
}

// serve answers requests. It returns the bytes that net/http must go on from, or nil if the connection is done with.
func (c *conn) serve() (unread []byte) {
	defer context.AfterFunc(c.server.draining, c.closeIfIdle)()
	defer context.AfterFunc(c.server.closing, func() { _ = c.socket.Close() })()
	defer c.logPanic()
	for c.allow(c.server.ReadHeaderTimeout); c.await(); {
		request := c.next()
		if request == nil {
			return c.arrived
		}
		if request.ContentLength > int64(c.reader.Buffered()) {
			c.allow(c.server.ReadTimeout)
		}
		c.server.Handler.ServeHTTP(&c.answer, request)
		if c.answer.declined {
			return c.arrived
		}
		if !c.answer.finish() || !drop(request.Body) {
			break
		}
	}
	return nil
}

// allow sets the time for what is read next. If that fails, so does the read.
func (c *conn) allow(patience time.Duration) {
	_ = c.socket.SetReadDeadline(time.Now().Add(patience))
	c.renewed = time.Time{}
}

// renew sets the times for writing an answer, and for the next request to begin.
func (c *conn) renew(now time.Time) {
	if now.Sub(c.renewed) >= deadlineSlack {
		_ = c.socket.SetWriteDeadline(now.Add(c.server.WriteTimeout))
		_ = c.socket.SetReadDeadline(now.Add(c.server.IdleTimeout))
		c.renewed = now
	}
}

// await reports whether a request has begun.
func (c *conn) await() bool {
	if c.idle.Store(true); c.server.draining.Err() != nil {
		return false
	}
	first, err := c.reader.Peek(1)
	// RFC 9112 has a server pass over empty lines, which some clients send after a body.
	for ; err == nil && (first[0] == '\r' || first[0] == '\n'); first, err = c.reader.Peek(1) {
		_, _ = c.reader.Discard(1)
	}
	return c.idle.Swap(false) && err == nil
}

func (c *conn) closeIfIdle() {
	if c.idle.Swap(false) {
		_ = c.socket.Close()
	}
}

// drop reads what the handler left of a body, and reports whether the next request comes after it.
func drop(body io.Reader) bool {
	_, err := io.Copy(io.Discard, body)
	return err == nil
}

func (c *conn) logPanic() {
	if cause := recover(); cause != nil && cause != http.ErrAbortHandler { //nolint:errorlint // It is a panic's value, and never wrapped.
		c.server.ErrorLog.Printf("http: panic serving %s: %v\n%s", c.remote, cause, debug.Stack())
	}
}
