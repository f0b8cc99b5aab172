package llm

import (
	"encoding/json"
	"time"
)

// Input is an answer to store.
type Input struct {
	Request Request `json:"request"`
	// Response is any JSON value but null. It is returned as given, apart from the space between its tokens.
	Response json.RawMessage `json:"response"`
	// TTLSeconds replaces the store's TTL. It is at least 1, or -1 to never expire.
	TTLSeconds *int64 `json:"ttl_seconds,omitempty"`
}

// Entry is a stored answer.
type Entry struct {
	Key string `json:"key"`
	// Request is in its normal form.
	Request   Request         `json:"request"`
	Response  json.RawMessage `json:"response"`
	CreatedAt time.Time       `json:"created_at"`
	// ExpiresAt is nil if the entry never expires.
	ExpiresAt *time.Time `json:"expires_at"`
	// SizeBytes is what the entry counts towards the limits on memory and disk.
	SizeBytes   int64 `json:"size_bytes"`
	AccessCount int64 `json:"access_count"`
}

// Stored is an entry as a write left it.
type Stored struct {
	Entry Entry
	// Created is false if it replaced an answer to the same request.
	Created bool
	// MemoryOnly is set if every disk tier was out, so that a restart loses the write.
	MemoryOnly bool
}
