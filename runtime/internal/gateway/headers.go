package gateway

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/responses"
)

const (
	resultHeader    = "X-Cache"
	tierHeader      = "X-Cache-Tier"
	ttlHeader       = "X-Cache-Ttl"
	namespaceHeader = "X-Cache-Namespace"
)

// hopByHop headers belong to one connection (RFC 9110, 7.6.1).
var hopByHop = []string{
	"Connection", "Proxy-Connection", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Te", "Trailer", "Transfer-Encoding", "Upgrade",
}

// endToEnd returns a copy of a header without those of its connection, or the others named.
func endToEnd(header http.Header, others ...string) http.Header {
	kept := header.Clone()
	for _, value := range header["Connection"] {
		for name := range strings.SplitSeq(value, ",") {
			kept.Del(strings.TrimSpace(name))
		}
	}
	for _, name := range slices.Concat(hopByHop, others) {
		delete(kept, name)
	}
	return kept
}

// forwardable leaves out Accept-Encoding too. The transport then asks for gzip and undoes it, so that any caller can read any answer.
func forwardable(header http.Header) http.Header {
	return endToEnd(header, tokenHeader, ttlHeader, namespaceHeader, "Cache-Control", "Accept-Encoding", "Content-Length", "Expect")
}

// relayable leaves out what a cache in front of the upstream said of itself.
func relayable(header http.Header) http.Header {
	return endToEnd(header, resultHeader, tierHeader, "Age")
}

// changesAnswer picks the providers' own headers, and any that may be a credential.
// Taking all would not do: those of tracing and retries differ on every call.
func changesAnswer(name string) bool {
	switch name {
	case "Idempotency-Key", "X-Idempotency-Key", "X-Goog-Api-Client":
		return false
	case "Api-Revision", "Content-Encoding", "Cookie", "Extra-Parameters":
		return true
	}
	name = strings.ToLower(name)
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	contains := func(word string) bool { return strings.Contains(name, word) }
	return slices.ContainsFunc([]string{"openai-", "anthropic-", "x-goog-", "x-vertex-"}, hasPrefix) ||
		slices.ContainsFunc([]string{"auth", "key", "token", "secret", "model", "provider"}, contains)
}

// directives are what a request asks of the cache.
type directives struct {
	noCache, noStore bool
	maxAge           time.Duration
	// ttl is nil for the store's own.
	ttl       *time.Duration
	namespace string
}

var (
	errBadMaxAge = &Error{http.StatusBadRequest, "max-age in Cache-Control must be a whole number of seconds"}
	errBadTTL    = &Error{http.StatusBadRequest, "X-Cache-TTL must be a whole number of seconds: 0 stores nothing, and -1 never expires"}
)

func parseDirectives(header http.Header) (directives, error) {
	d := directives{maxAge: responses.Forever, namespace: strings.Join(header[namespaceHeader], ",")}
	for directive := range strings.SplitSeq(strings.Join(header["Cache-Control"], ","), ",") {
		switch name, value, _ := strings.Cut(strings.ToLower(strings.TrimSpace(directive)), "="); name {
		case "no-cache":
			d.noCache = true
		case "no-store":
			d.noStore = true
		case "max-age":
			var ok bool
			if d.maxAge, ok = parseSeconds(strings.Trim(value, `"`)); !ok {
				return d, errBadMaxAge
			}
		}
	}
	switch value := header.Get(ttlHeader); value {
	case "":
	case "-1":
		d.ttl = new(responses.Forever)
	default:
		ttl, ok := parseSeconds(value)
		if !ok {
			return d, errBadTTL
		}
		d.ttl = &ttl
	}
	return d, nil
}

func parseSeconds(text string) (time.Duration, bool) {
	n, err := strconv.ParseUint(text, 10, 64)
	return time.Duration(min(n, uint64(responses.Forever/time.Second))) * time.Second, err == nil
}
