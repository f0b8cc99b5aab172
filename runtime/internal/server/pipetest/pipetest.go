// Package pipetest connects clients to a server in memory, so that the clock of a synctest bubble drives the deadlines.
package pipetest

import "net"

// Listener is a net.Listener. Make it with make.
type Listener chan net.Conn

// Dial returns the client's end of a new connection.
func (l Listener) Dial() net.Conn {
	near, far := net.Pipe()
	l <- far
	return near
}

// Accept implements net.Listener.
func (l Listener) Accept() (net.Conn, error) {
	if far, open := <-l; open {
		return far, nil
	}
	return nil, net.ErrClosed
}

// Close implements net.Listener.
func (l Listener) Close() error {
	close(l)
	return nil
}

// Addr implements net.Listener.
func (Listener) Addr() net.Addr { return &net.TCPAddr{} }
