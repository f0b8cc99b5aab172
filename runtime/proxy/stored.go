package proxy

// Stored is an entry as a write left it.
type Stored struct {
	Entry Entry
	// Created is false if the proxy was known.
	Created bool
	// MemoryOnly is set if every disk tier was out, so that the write is lost unless one returns before the cache stops.
	MemoryOnly bool
}

// Tier names the tier that answered a read.
type Tier string

// The tiers, from the fastest.
const (
	L1 Tier = "l1"
	L2 Tier = "l2"
	L3 Tier = "l3"
)
