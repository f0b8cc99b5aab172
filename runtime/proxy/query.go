package proxy

import (
	"cmp"
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/address"
)

// Filter selects the entries that match every field that is set.
type Filter struct {
	Source string
	Health Health
	// Country is a two-letter code.
	Country string
	// Protocol is the scheme of the entry's URL.
	Protocol string
	Tag      string
	// URL is an address without credentials. It matches every entry at that address.
	URL string
	// Breaker open and half-open match a proxy that has such a breaker, for any target. Closed matches the rest.
	Breaker BreakerState
}

// Normalize checks the filter and returns it spelt as entries are stored. The error is a *FieldError.
func (f Filter) Normalize() (Filter, error) {
	err := cmp.Or(
		checkText("source", f.Source, maxNameBytes),
		normalizeHealth("health", &f.Health),
		normalizeCountry("country", &f.Country),
		f.normalizeProtocol(),
		checkText("tag", f.Tag, maxNameBytes),
		f.normalizeURL(),
		f.normalizeBreaker(),
	)
	if err != nil {
		return Filter{}, err
	}
	return f, nil
}

func (f *Filter) normalizeProtocol() *FieldError {
	f.Protocol = strings.ToLower(f.Protocol)
	if f.Protocol != "" && !address.IsScheme(f.Protocol) {
		return &FieldError{"protocol", "must be " + address.SchemeList}
	}
	return nil
}

func (f *Filter) normalizeBreaker() *FieldError {
	switch f.Breaker = BreakerState(strings.ReplaceAll(strings.ToLower(string(f.Breaker)), "_", "-")); f.Breaker {
	case "", BreakerClosed, BreakerOpen, BreakerHalfOpen:
		return nil
	}
	return &FieldError{"breaker", "must be closed, open or half-open"}
}

func (f *Filter) normalizeURL() *FieldError {
	if f.URL == "" {
		return nil
	}
	a, err := address.Parse(f.URL)
	if err != nil {
		return &FieldError{"url", err.Error()}
	}
	// Ignoring them would let a delete reach other accounts at the same address.
	if a.Username != "" || a.Password != "" {
		return &FieldError{"url", "must not hold credentials; it matches every entry at scheme://host:port"}
	}
	f.URL = a.URL()
	return nil
}

// Query asks for one page of the entries that match a filter.
type Query struct {
	Filter
	// Limit is the page size: 100 if zero, at most 1,000.
	Limit int
	// Cursor is the Next of the previous page.
	Cursor string
}

// Page is one page of a query's results.
type Page struct {
	Items []Entry `json:"items"`
	// Total counts the matches on all pages.
	Total int `json:"total"`
	// Next is the cursor of the next page, and empty on the last.
	Next string `json:"next,omitempty"`
	// Partial is set if a tier was out, so that matches may be missing.
	Partial bool `json:"partial,omitempty"`
}
