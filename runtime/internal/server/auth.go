package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// access is who may call a route. The zero value is the strictest.
type access int

const (
	admins access = iota
	clients
	anyone
)

var (
	errNoToken    = &problem{Status: http.StatusUnauthorized, Detail: "a token is needed; send the header Authorization: Bearer TOKEN"}
	errWrongToken = &problem{Status: http.StatusUnauthorized, Detail: "the token is not one of this server's"}
	errNotAdmin   = &problem{Status: http.StatusForbidden, Detail: "this route needs the admin token"}
	errNoAdmin    = &problem{Status: http.StatusForbidden, Detail: "this route needs the admin token; start the server with --admin-token-file"}
	errForeign    = &problem{
		Status: http.StatusForbidden,
		Detail: "without a token this server answers only requests to localhost, and none from other web pages; start it with --token-file",
	}
)

// Tokens are the bearer tokens that a server accepts. An admin token opens every route.
type Tokens struct {
	Client, Admin TokenSet
}

// A TokenSet holds digests, so that comparing takes the same time whatever a token's length.
type TokenSet [][sha256.Size]byte

// ParseTokens reads one token from each line. Several let clients move to a new token at their own pace.
func ParseTokens(data []byte) (TokenSet, error) {
	var set TokenSet
	for i, line := range strings.Split(strings.TrimPrefix(string(data), "\ufeff"), "\n") {
		token := strings.TrimSpace(line)
		if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, fmt.Errorf("line %d is not a token; write printable ASCII without spaces", i+1)
		}
		if token != "" {
			set = append(set, sha256.Sum256([]byte(token)))
		}
	}
	if len(set) == 0 {
		return nil, errors.New("it holds no token; write one on each line")
	}
	return set, nil
}

func (set TokenSet) holds(digest *[sha256.Size]byte) bool {
	found := 0
	for i := range set {
		found |= subtle.ConstantTimeCompare(set[i][:], digest[:])
	}
	return found == 1
}

// authorize checks a request. With no tokens at all, being local is what counts.
func (t *Tokens) authorize(r *http.Request, needs access) error {
	if t == nil {
		return checkLocal(r)
	}
	if needs == anyone {
		return nil
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return errNoToken
	}
	var scratch [128]byte
	digest := sha256.Sum256(append(scratch[:0], strings.TrimSpace(token)...))
	isClient, isAdmin := t.Client.holds(&digest), t.Admin.holds(&digest)
	switch {
	case isAdmin || isClient && needs == clients:
		return nil
	case !isClient:
		return errWrongToken
	case len(t.Admin) == 0:
		return errNoAdmin
	}
	return errNotAdmin
}

// checkLocal keeps out web pages, which can reach loopback: by a name that they rebind to it, or across origins.
func checkLocal(r *http.Request) error {
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = strings.Trim(r.Host, "[]")
	}
	if ip, err := netip.ParseAddr(host); !strings.EqualFold(host, "localhost") && (err != nil || !ip.IsLoopback()) {
		return errForeign
	}
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return errForeign
	}
	if origin := r.Header.Get("Origin"); origin != "" {
		if u, err := url.Parse(origin); err != nil || u.Host != r.Host {
			return errForeign
		}
	}
	return nil
}
