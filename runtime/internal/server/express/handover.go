package express

import (
	"errors"
	"net"
	"sync"
)

// handover is the listener from which net/http takes the connections that are left to it.
type handover struct {
	net.Listener
	passed    chan accepted
	closed    chan struct{}
	closeOnce sync.Once
}

type accepted struct {
	socket net.Conn
	err    error
}

func newHandover(listener net.Listener) *handover {
	return &handover{Listener: listener, passed: make(chan accepted), closed: make(chan struct{})}
}

// pass gives Accept its next result, unless net/http has stopped accepting.
func (h *handover) pass(socket net.Conn, err error) bool {
	select {
	case h.passed <- accepted{socket, err}:
		return true
	case <-h.closed:
		return false
	}
}

func (h *handover) Accept() (net.Conn, error) {
	select {
	case next := <-h.passed:
		return next.socket, next.err
	case <-h.closed:
		return nil, net.ErrClosed
	}
}

func (h *handover) Close() error {
	h.closeOnce.Do(func() { close(h.closed) })
	return h.Listener.Close()
}

// rewound is a connection that gives again what was read from it and not answered.
type rewound struct {
	net.Conn
	unread []byte
}

func (r *rewound) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		return r.Conn.Read(p)
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// CloseWrite is how net/http gets a refusal to a client that is still sending.
func (r *rewound) CloseWrite() error {
	if tcp, ok := r.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return errors.ErrUnsupported
}
