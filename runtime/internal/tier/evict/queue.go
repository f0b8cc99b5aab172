// Package evict orders the entries of an index by how soon a policy would evict them.
package evict

import (
	"sync/atomic"

	"github.com/proxycache/proxycache/runtime/internal/tier"
)

// MaxCredit bounds how long an entry that was once popular outlives its last use.
const MaxCredit = 15

// Node is an entry's place in a Queue.
type Node[T any] struct {
	Value      T
	prev, next *Node[T]
	size       int64
	credit     atomic.Int32
}

// Credit counts a use for LFU. It alone may be called without the lock that guards the queue.
func (n *Node[T]) Credit() {
	if n.credit.Load() < MaxCredit {
		n.credit.Add(1)
	}
}

// Queue is a ring of nodes, with the next to go at the front. The caller provides the lock.
//
// LFU is a generalised clock: each use earns a credit, and each time that a node reaches the front
// it pays one to go round again. So counts age at the pace at which the tier turns over.
type Queue[T any] struct {
	Limits         tier.Limits
	root           Node[T]
	entries, bytes int64
}

// NewQueue returns an empty queue.
func NewQueue[T any](limits tier.Limits) *Queue[T] {
	q := &Queue[T]{Limits: limits}
	q.root.prev, q.root.next = &q.root, &q.root
	return q
}

// Size returns the number of nodes and the sum of their sizes.
func (q *Queue[T]) Size() (entries, bytes int64) { return q.entries, q.bytes }

// Push adds a node as the newest.
func (q *Queue[T]) Push(n *Node[T], size int64) {
	n.size = size
	q.entries++
	q.bytes += size
	q.linkLast(n)
}

// Resize changes the size of a node in the queue.
func (q *Queue[T]) Resize(n *Node[T], size int64) {
	q.bytes += size - n.size
	n.size = size
}

// Remove takes a node out, if it is in.
func (q *Queue[T]) Remove(n *Node[T]) {
	if n.next == nil {
		return
	}
	q.entries--
	q.bytes -= n.size
	n.unlink()
	n.prev, n.next = nil, nil
}

// Use counts a use of a node, which may have been removed.
func (q *Queue[T]) Use(n *Node[T]) {
	switch q.Limits.Policy {
	case tier.LRU:
		if n.next != nil && n.next != &q.root {
			n.unlink()
			q.linkLast(n)
		}
	case tier.LFU:
		n.Credit()
	case tier.FIFO:
	}
}

// Victim returns the node to remove so that more entries and bytes fit, or nil if they fit or the queue is empty.
// Making room before a Push keeps LFU from evicting the newcomer.
func (q *Queue[T]) Victim(moreEntries, moreBytes int64) *Node[T] {
	if q.entries == 0 || !q.Limits.Exceeded(q.entries+moreEntries, q.bytes+moreBytes) {
		return nil
	}
	// Readers can add credit as fast as it is spent, so the search is bounded.
	for turns := q.entries * MaxCredit; q.Limits.Policy == tier.LFU && turns > 0; turns-- {
		n := q.root.next
		if n.credit.Load() == 0 {
			break
		}
		n.credit.Add(-1)
		n.unlink()
		q.linkLast(n)
	}
	return q.root.next
}

func (q *Queue[T]) linkLast(n *Node[T]) {
	n.prev, n.next = q.root.prev, &q.root
	n.prev.next, q.root.prev = n, n
}

func (n *Node[T]) unlink() { n.prev.next, n.next.prev = n.next, n.prev }
