package express

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/net/http/httpguts"
)

// maxBodyBytes is little enough to read and drop, if the handler answers without it.
const maxBodyBytes = 32 << 10

var endOfHead = []byte("\r\n\r\n")

// conn is a connection whose requests have all been plain so far.
type conn struct {
	server *Server
	socket net.Conn
	remote string
	reader *bufio.Reader
	// arrived is a copy of what the reader held when the current request began.
	arrived []byte
	answer  answer
	// idle is taken by whichever comes first: the next request, or Shutdown.
	idle atomic.Bool
}

func newConn(s *Server, socket net.Conn) *conn {
	c := &conn{server: s, socket: socket, remote: socket.RemoteAddr().String(), reader: bufio.NewReader(socket)}
	c.answer = answer{conn: c, header: http.Header{}}
	return c
}

// serve answers requests. It returns the bytes that net/http must go on from, or nil if the connection is done with.
func (c *conn) serve() (unread []byte) {
	defer context.AfterFunc(c.server.draining, c.closeIfIdle)()
	defer context.AfterFunc(c.server.closing, func() { _ = c.socket.Close() })()
	defer c.logPanic()
	for patience := c.server.ReadHeaderTimeout; c.await(patience); patience = c.server.IdleTimeout {
		request := c.parse()
		if request == nil {
			return c.arrived
		}
		if request.ContentLength > int64(c.reader.Buffered()) {
			_ = c.socket.SetReadDeadline(time.Now().Add(c.server.ReadTimeout))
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

// await reports whether a request has begun.
func (c *conn) await(patience time.Duration) bool {
	if c.idle.Store(true); c.server.draining.Err() != nil {
		return false
	}
	_ = c.socket.SetReadDeadline(time.Now().Add(patience)) // If it fails, so does the read.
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

// parse returns nil unless the request's head has arrived whole and is plain. So it reads nothing that arrived lacks.
func (c *conn) parse() *http.Request {
	buffered, _ := c.reader.Peek(c.reader.Buffered())
	c.arrived = append(c.arrived[:0], buffered...)
	if !bytes.Contains(buffered, endOfHead) {
		return nil
	}
	request, err := http.ReadRequest(c.reader)
	if err != nil || !isPlain(request) {
		return nil
	}
	request.RemoteAddr = c.remote
	return request
}

// isPlain reports whether net/http would pass a request to the handler, and answer it with a length on an open connection.
func isPlain(r *http.Request) bool {
	for name := range r.Header {
		if name == "Expect" || !httpguts.ValidHeaderFieldName(name) {
			return false
		}
	}
	return (r.Method == http.MethodGet || r.Method == http.MethodPost || r.Method == http.MethodDelete) &&
		r.Proto == "HTTP/1.1" && !r.Close && r.RequestURI[0] == '/' &&
		r.Host != "" && httpguts.ValidHostHeader(r.Host) &&
		r.ContentLength >= 0 && r.ContentLength <= maxBodyBytes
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
