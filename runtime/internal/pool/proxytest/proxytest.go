// Package proxytest runs real proxy servers on loopback, for tests.
package proxytest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// Tinyproxy starts an HTTP proxy that asks for these credentials, and returns its host:port.
func Tinyproxy(t testing.TB, user, password string) string {
	t.Helper()
	config := filepath.Join(t.TempDir(), "tinyproxy.conf")
	return start(t, "tinyproxy", func(port string) []string {
		text := fmt.Sprintf("Listen 127.0.0.1\nPort %s\nLogLevel Critical\nBasicAuth %s %s\n", port, user, password)
		if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return []string{"-d", "-c", config}
	})
}

// Microsocks starts a SOCKS5 proxy that asks for these credentials, and returns its host:port.
func Microsocks(t testing.TB, user, password string) string {
	t.Helper()
	return start(t, "microsocks", func(port string) []string {
		return []string{"-i", "127.0.0.1", "-p", port, "-u", user, "-P", password}
	})
}

// Dead returns the host:port of a proxy that hangs up on every caller. The port stays the test's own.
func Dead(t testing.TB) string {
	t.Helper()
	return Serve(t, func(net.Conn) {})
}

// Serve gives each connection to handle, closes it afterwards, and returns the host:port.
func Serve(t testing.TB, handle func(net.Conn)) string {
	t.Helper()
	listener := listen(t)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer func() { _ = conn.Close() }()
				handle(conn)
			}()
		}
	}()
	return listener.Addr().String()
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

func start(t testing.TB, program string, args func(port string) []string) string {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		t.Skipf("%s is not on PATH; hack/tool.sh %[1]s installs it", program)
	}
	free := listen(t)
	address := free.Addr().String()
	_ = free.Close()
	_, port, _ := net.SplitHostPort(address)
	cmd := exec.CommandContext(t.Context(), program, args(port)...)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // It is killed when the test ends.
		close(ended)
	}()
	t.Cleanup(func() { <-ended })
	for {
		if conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address); err == nil {
			_ = conn.Close()
			return address
		}
		select {
		case <-ended:
			t.Fatalf("%s ended before it listened: %v", program, cmd.ProcessState)
		case <-time.After(10 * time.Millisecond):
		}
	}
}
