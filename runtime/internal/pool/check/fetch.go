package check

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"syscall"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/version"
)

const maxHeaderBytes = 64 << 10

var errStatus = errors.New("the answer is an error")

// fetch asks for the URL through a proxy, or with none directly. A redirect is an answer, and is not followed.
// Its error may quote a password, and is never shown.
func (s *Settings) fetch(ctx context.Context, through *proxy.Entry) error {
	ctx, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	transport := &http.Transport{DisableKeepAlives: true, TLSClientConfig: s.TLS.Clone(), MaxResponseHeaderBytes: maxHeaderBytes}
	// This also ends a handshake that the proxy never answers, which outlives its request.
	defer transport.CloseIdleConnections()
	if through != nil {
		if err := route(transport, through); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL, nil)
	if err != nil {
		return err
	}
	request.Header.Set("User-Agent", "proxycache/"+version.String())
	request.Header.Set("Cache-Control", "no-cache")
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode >= http.StatusBadRequest {
		return errStatus
	}
	return nil
}

func route(transport *http.Transport, through *proxy.Entry) error {
	address, err := url.Parse(through.RevealURL())
	if err != nil {
		return err
	}
	if strings.HasPrefix(address.Scheme, "socks4") {
		transport.DialContext = socks4{address}.dial
	} else {
		transport.Proxy = http.ProxyURL(address)
	}
	return nil
}

var ownErrors = []syscall.Errno{
	syscall.ENETDOWN, syscall.ENETUNREACH, syscall.EADDRNOTAVAIL, syscall.EAFNOSUPPORT, syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS,
}

// ourFault reports whether an error says nothing of the proxy: this machine has no route, no sockets left, or no name server.
func ourFault(err error) bool {
	if failure, ok := errors.AsType[*net.DNSError](err); ok {
		return !failure.IsNotFound
	}
	number, ok := errors.AsType[syscall.Errno](err)
	return ok && slices.Contains(ownErrors, number)
}
