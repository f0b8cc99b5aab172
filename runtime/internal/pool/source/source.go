// Package source keeps the lists that a cache loads by itself up to date.
//
// A list's URL often holds a token, so no error or log line has any part of it.
package source

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/version"
)

const (
	maxListBytes    = 256 << 20
	downloadTimeout = 2 * time.Minute
	maxRedirects    = 10
)

var (
	errBadURL    = errors.New("the URL must be one line that starts with http:// or https://")
	errRedirects = errors.New("the server redirects too often")
	errTooLarge  = fmt.Errorf("the list is larger than the limit of %d MiB", maxListBytes>>20)
)

// A Source has one of URL, URLFile and File.
type Source struct {
	Name, Protocol string
	URL            proxy.Secret
	URLFile, File  string
	Interval       time.Duration
}

var client = &http.Client{
	Timeout: downloadTimeout,
	CheckRedirect: func(next *http.Request, before []*http.Request) error {
		next.Header.Del("Referer")
		if len(before) >= maxRedirects {
			return errRedirects
		}
		return nil
	},
}

func (s *Source) open(ctx context.Context) (io.ReadCloser, error) {
	if s.File != "" {
		f, err := os.Open(filepath.Clean(s.File))
		if err != nil {
			return nil, err
		}
		return &body{ReadCloser: f}, nil
	}
	address := s.URL.Reveal()
	if s.URLFile != "" {
		text, err := os.ReadFile(filepath.Clean(s.URLFile))
		if err != nil {
			return nil, err
		}
		address = strings.TrimSpace(string(text))
	}
	return download(ctx, address)
}

// CheckURL reports whether a list can be fetched from an address.
func CheckURL(address string) error {
	if u, err := url.Parse(address); err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" {
		return errBadURL
	}
	return nil
}

func download(ctx context.Context, address string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil || CheckURL(address) != nil {
		return nil, errBadURL
	}
	request.Header.Set("User-Agent", "proxycache/"+version.String())
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("the list cannot be fetched: %s", cause(err))
	}
	if code := response.StatusCode; code != http.StatusOK {
		_ = response.Body.Close()
		return nil, errors.New(strings.TrimSpace(fmt.Sprintf("the server answered %d %s", code, http.StatusText(code))))
	}
	return &body{ReadCloser: response.Body}, nil
}

// body is a list within its limit.
type body struct {
	io.ReadCloser
	size int64
}

func (b *body) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.size += int64(n)
	_, ofFile := errors.AsType[*fs.PathError](err)
	switch {
	case b.size > maxListBytes:
		return n, errTooLarge
	case err == nil || errors.Is(err, io.EOF) || ofFile:
		return n, err
	}
	return n, fmt.Errorf("the list broke off: %s", cause(err))
}

// cause describes a network error without its addresses, and the same way each time that it happens.
func cause(err error) string {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "the server's name cannot be resolved"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the server's certificate is expired, for another name, or not from a trusted authority"
	}
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		return "the server took too long"
	}
	if number, ok := errors.AsType[syscall.Errno](err); ok {
		return number.Error()
	}
	for _, known := range []error{errRedirects, http.ErrSchemeMismatch} {
		if errors.Is(err, known) {
			return known.Error()
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return "the server closed the connection early"
	}
	return "the server's answer is not valid HTTP or TLS"
}

// A stamp tells when a file has changed. It is nil while there is no file.
type stamp struct{ info fs.FileInfo }

func (s *Source) stamp() stamp {
	if s.URL != "" {
		return stamp{}
	}
	info, _ := os.Stat(s.File + s.URLFile) // Opening the file reports the error.
	return stamp{info}
}

func (a stamp) same(b stamp) bool {
	if a.info == nil || b.info == nil {
		return a.info == nil && b.info == nil
	}
	return os.SameFile(a.info, b.info) && a.info.Size() == b.info.Size() && a.info.ModTime().Equal(b.info.ModTime())
}
