package proxy

import "time"

// ImportOptions say how to store a list.
type ImportOptions struct {
	// Source names the list. Replace needs it.
	Source string
	// TTL is the lifetime of its entries: the source's or the default if zero, and for ever if negative.
	TTL time.Duration
	// Protocol applies where the list names none.
	Protocol string
	// Replace removes the source's entries that the list no longer holds.
	Replace bool
}

// ImportResult says what an import did.
type ImportResult struct {
	Added   int `json:"added"`
	Updated int `json:"updated"`
	Removed int `json:"removed"`
	// Skipped counts the rows that were not stored.
	Skipped int `json:"skipped"`
	// Problems explains the first 100 of them.
	Problems []Problem `json:"problems"`
}

// Problem is a row of a list that was not stored.
type Problem struct {
	// Line counts from 1.
	Line   int    `json:"line"`
	Reason string `json:"reason"`
}
