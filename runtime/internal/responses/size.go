package responses

import (
	"crypto/aes"
	"encoding/base64"
	"math"

	"github.com/proxycache/proxycache/runtime/internal/tier"
)

// See https://www.sqlite.org/fileformat2.html#cell_payload_overflow_pages.
const (
	pageBytes        = 4096
	overflowPerPage  = pageBytes - 4
	maxLocalBytes    = pageBytes - 35
	minLocalBytes    = (pageBytes-12)*32/255 - 23
	otherColumnBytes = 160
	// indexBytes is a row's part of three indexes, whose pages are about two thirds full.
	indexBytes = 256
	// fernetFrameBytes is a token's version, time, IV and HMAC.
	fernetFrameBytes = 57
)

// size is what a record counts towards every limit: the room that it takes in SQLite, which is more than in memory or in L2.
// A row that shares a page counts double, since eviction leaves such pages partly empty.
func (p Packed) size() int64 {
	row := base64.URLEncoding.EncodedLen(fernetFrameBytes+(len(p)/aes.BlockSize+1)*aes.BlockSize) + otherColumnBytes
	local := minLocalBytes + (row-minLocalBytes)%overflowPerPage
	if local > maxLocalBytes {
		local = minLocalBytes
	}
	overflowPages := (row - local + overflowPerPage - 1) / overflowPerPage
	return int64(overflowPages*pageBytes + min(pageBytes, 2*local) + indexBytes)
}

const (
	// maxEntryBytes bounds the memory of the work that reads records in batches.
	maxEntryBytes = 8 << 20
	// maxL2Bytes bounds the start, which reads all of L2.
	maxL2Bytes = 64 << 20
	// l2FileFactor is the most that L2's files take for each byte of its limit: dead lines, and the copy that a compaction makes.
	l2FileFactor = 2.625
	// maxLogBytes is the size to which SQLite's write-ahead log is cut back when nothing asks for less.
	maxLogBytes = 32 << 20
)

// Budget divides memory and disk among the tiers, so that the process and its files stay within the limits, and not just the entries.
type Budget struct {
	Memory, Disk int64
	L2On, L3On   bool
}

// LogBytes is the part of the disk that is set aside for SQLite's write-ahead log.
func (b Budget) LogBytes() int64 { return min(b.Disk/4, maxLogBytes) }

// Limits returns those of L1, L2 and L3.
func (b Budget) Limits() [3]tier.Limits {
	// Go lets its heap grow to twice what is in use, and further while it collects under load.
	l1 := b.Memory / 3
	// A write is in the files before anything is evicted for it.
	room := b.Disk - min(b.Disk/8, 2*maxEntryBytes)
	switch {
	case !b.L3On:
		return lru(l1, int64(float64(room)/l2FileFactor), 0)
	case !b.L2On:
		return lru(l1, 0, room-b.LogBytes())
	}
	l2 := min(b.Disk/32, maxL2Bytes)
	return lru(l1, l2, room-b.LogBytes()-int64(float64(l2)*l2FileFactor))
}

// Unlimited returns the limits of a store that is switched off, which keeps what it has until that expires.
func Unlimited() [3]tier.Limits { return lru(math.MaxInt64, math.MaxInt64, math.MaxInt64) }

func lru(l1, l2, l3 int64) [3]tier.Limits {
	return [3]tier.Limits{{Bytes: l1, Policy: tier.LRU}, {Bytes: l2, Policy: tier.LRU}, {Bytes: l3, Policy: tier.LRU}}
}

// largestEntry is at most what one round of eviction frees, so that no answer empties the cache.
func (b Budget) largestEntry() int64 {
	lowest := 0
	if b.L3On {
		lowest = 2
	} else if b.L2On {
		lowest = 1
	}
	return min(b.Limits()[lowest].Bytes/5, maxEntryBytes)
}
