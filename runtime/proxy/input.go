package proxy

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/address"
)

// Input is a proxy to store. Only URL is required; a zero field counts as not given.
type Input struct {
	// URL is host:port, user:pass@host:port or host:port:user:pass, each with an optional scheme://.
	// Credentials before an '@' are percent-decoded once.
	URL string `json:"proxy_url"`
	// Username and Password are taken literally.
	Username Secret `json:"username,omitempty"`
	Password Secret `json:"password,omitempty"`
	// Source is "user" if empty.
	Source string `json:"source,omitempty"`
	// TTLSeconds is positive, or NeverExpires. Without it or ExpiresAt, the source's TTL applies, or else the cache's.
	TTLSeconds   *int64    `json:"ttl_seconds,omitempty"`
	ExpiresAt    time.Time `json:"expires_at,omitzero"`
	FetchTime    time.Time `json:"fetch_time,omitzero"`
	Health       Health    `json:"health_status,omitempty"`
	FailureCount *int      `json:"failure_count,omitempty"`
	Details
}

// Normalize checks every field and returns the input in canonical form: URL is scheme://host:port,
// and its credentials have moved to Username and Password. Normalizing the result changes nothing.
// The error is a *FieldError.
func (in Input) Normalize() (Input, error) {
	err := cmp.Or(
		in.normalizeAddress(),
		checkCredential("username", in.Username),
		checkCredential("password", in.Password),
		checkText("source", in.Source, maxNameBytes),
		in.checkTTL(),
		normalizeTime("expires_at", &in.ExpiresAt),
		normalizeTime("fetch_time", &in.FetchTime),
		normalizeHealth("health_status", &in.Health),
		in.checkFailureCount(),
		in.normalizeDetails(),
		in.checkSize(),
	)
	if err != nil {
		return Input{}, err
	}
	return in, nil
}

func (in *Input) normalizeAddress() *FieldError {
	a, err := address.Parse(in.URL)
	if err != nil {
		return &FieldError{"proxy_url", err.Error()}
	}
	in.URL = a.URL()
	return cmp.Or(
		mergeCredential("username", &in.Username, Secret(a.Username)),
		mergeCredential("password", &in.Password, Secret(a.Password)),
	)
}

func mergeCredential(field string, given *Secret, fromURL Secret) *FieldError {
	if *given != "" && fromURL != "" && *given != fromURL {
		return &FieldError{field, "differs from the one in proxy_url; give it in one place"}
	}
	*given = cmp.Or(*given, fromURL)
	return nil
}

func checkCredential(field string, s Secret) *FieldError {
	if s != "" && strings.Trim(s.Reveal(), "*") == "" {
		return &FieldError{field, address.Redacted}
	}
	return checkText(field, s.Reveal(), maxCredentialBytes)
}

func (in *Input) checkTTL() *FieldError {
	switch ttl := in.TTLSeconds; {
	case ttl == nil:
		return nil
	case *ttl == NeverExpires && !in.ExpiresAt.IsZero():
		return &FieldError{"ttl_seconds", "is -1 (never expire) but expires_at is set; give one of them"}
	case *ttl != NeverExpires && (*ttl < 1 || *ttl > maxTTLSeconds):
		return &FieldError{"ttl_seconds", fmt.Sprintf("must be from 1 to %d (100 years), or -1 to never expire", maxTTLSeconds)}
	}
	return nil
}

func (in *Input) checkFailureCount() *FieldError {
	if n := in.FailureCount; n != nil && (*n < 0 || *n >= math.MaxInt32) {
		return &FieldError{"failure_count", fmt.Sprintf("must be from 0 to %d", math.MaxInt32-1)}
	}
	return nil
}

// checkSize bounds the entry as JSON, so that every stored entry fits on one line of a list.
func (in *Input) checkSize() *FieldError {
	size := fixedFieldBytes + len(in.Metadata)
	for _, s := range [...]string{in.URL, in.Username.Reveal(), in.Password.Reveal(), in.Source, in.Region, in.City} {
		size += quotedSize(s)
	}
	for _, tag := range in.Tags {
		size += quotedSize(tag) + len(",")
	}
	if size > maxEntryBytes {
		return &FieldError{"metadata", "makes the entry larger than 64 KiB; store less metadata or fewer tags"}
	}
	return nil
}

// quotedSize is an upper bound on the size of s as a JSON string.
func quotedSize(s string) int {
	size := len(s) + len(`""`)
	for _, r := range s {
		if r < ' ' || strings.ContainsRune("\"\\<>&\u2028\u2029", r) {
			size += len(`u0000`)
		}
	}
	return size
}
