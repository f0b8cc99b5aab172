package engine

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/proxycache/proxycache/runtime/internal/tier"
)

const deleteBatch = 500

// Page is a stretch of the records that match a query, in order of birth.
type Page[V any] struct {
	Records []*tier.Record[V]
	// Next is the After of the following page, and 0 if there is none.
	Next int64
	// Partial is set if the store is out, so that the page has only what the other tiers hold.
	Partial bool
}

// Scan returns one page. It does not count as a use of the records.
func (e *Engine[V]) Scan(ctx context.Context, q tier.Query[V]) (Page[V], error) {
	limit := q.Limit
	q.Limit++
	records, partial, err := search(ctx, e, q, tier.Tier[V].Scan, func(all []*tier.Record[V]) []*tier.Record[V] {
		return slices.DeleteFunc(all, func(r *tier.Record[V]) bool { return r.Born <= q.After })
	})
	page := Page[V]{Partial: partial}
	if len(records) > limit {
		records = records[:limit]
		page.Next = records[limit-1].Born
	}
	for _, r := range records {
		if r.Gone == tier.Damaged {
			if r = e.salvage(r.Key, q); r == nil {
				continue
			}
		}
		current := *r
		e.usage.adopt(&current.Header)
		page.Records = append(page.Records, &current)
	}
	return page, err
}

// Pages yields every page of a query, from the first. It needs the store, since a part must not pass for the whole.
func (e *Engine[V]) Pages(ctx context.Context, q tier.Query[V], size int) iter.Seq2[Page[V], error] {
	return func(yield func(Page[V], error) bool) {
		for q.After, q.Limit = 0, size; ; {
			page, err := e.Scan(ctx, q)
			if err == nil && page.Partial {
				err = e.Outage()
			}
			if q.After = page.Next; !yield(page, err) || err != nil || page.Next == 0 {
				return
			}
		}
	}
}

// salvage returns another tier's copy of a damaged record, if the query selects it. Without that, a bulk delete would miss the entry.
func (e *Engine[V]) salvage(key string, q tier.Query[V]) *tier.Record[V] {
	defer e.suspect(key)
	found := []finding[V]{{key: key}}
	if e.l1 != nil {
		found[0].record = e.l1.Peek(key)
	}
	if found[0].record == nil {
		e.readDisks(found)
	}
	if q.Now = e.opts.Now(); found[0].record == nil || !q.Selects(found[0].record) {
		return nil
	}
	return found[0].record
}

// Count counts the records that match a query. It is partial if the store is out.
func (e *Engine[V]) Count(ctx context.Context, q tier.Query[V]) (count int, partial bool, err error) {
	return search(ctx, e, q, tier.Tier[V].Count, func(all []*tier.Record[V]) int { return len(all) })
}

// search asks the store, or else sums up the matches in the other tiers.
func search[T, V any](
	ctx context.Context, e *Engine[V], q tier.Query[V],
	ofStore func(tier.Tier[V], tier.Query[V]) (T, error), ofRest func([]*tier.Record[V]) T,
) (answer T, partial bool, err error) {
	if err := e.Flush(ctx); err != nil {
		return answer, false, err
	}
	q.Now = e.opts.Now()
	if store, g := e.store(); e.mode() == normal {
		if answer, err = call(g, e.timeFor(store), func() (T, error) { return ofStore(store, q) }); err == nil {
			return answer, false, nil
		}
	}
	return ofRest(e.survivors(q)), true, nil
}

// Flush returns once the writes acknowledged so far have gone to whatever disk takes them.
func (e *Engine[V]) Flush(ctx context.Context) error {
	if e.closed.Load() {
		return ErrClosed
	}
	if !e.hasUnsaved() {
		return ctx.Err()
	}
	return e.exclusive(ctx, func() error { return nil })
}

// survivors returns all the matches outside the store, in order of birth.
func (e *Engine[V]) survivors(q tier.Query[V]) []*tier.Record[V] {
	q.After, q.Limit = 0, math.MaxInt
	// The unsaved writes are taken first, since they move to L2, and are applied last, since they are the latest.
	e.mu.Lock()
	unsaved := maps.Clone(e.unsaved)
	e.mu.Unlock()
	var found []*tier.Record[V]
	if e.l2.serving() {
		found, _ = call(e.l2, e.timeFor(e.opts.L2), func() ([]*tier.Record[V], error) { return e.opts.L2.Scan(q) })
	}
	if e.l1 != nil {
		inMemory, _ := e.l1.Scan(q)
		found = append(found, inMemory...)
	}
	byKey := map[string]*tier.Record[V]{}
	for _, r := range found {
		byKey[r.Key] = r
	}
	maps.Copy(byKey, unsaved)
	maps.DeleteFunc(byKey, func(_ string, r *tier.Record[V]) bool { return !q.Selects(r) })
	return slices.SortedFunc(maps.Values(byKey), func(a, b *tier.Record[V]) int { return cmp.Compare(a.Born, b.Born) })
}

// Seq returns the sequence number of the last write so far, through any replica.
func (e *Engine[V]) Seq(ctx context.Context) (int64, error) {
	if e.shared != nil {
		if _, err := e.Update(ctx, nil, nil); err != nil {
			return 0, err
		}
	}
	return e.seq.Load(), nil
}

// DeleteWhere removes, in batches, the records that match and that existed when it was called. It needs the store.
// It spares those written after the sequence number writtenBy.
func (e *Engine[V]) DeleteWhere(ctx context.Context, q tier.Query[V], writtenBy int64) (deleted int, err error) {
	bornBy, err := e.Seq(ctx)
	if err != nil {
		return 0, err
	}
	doomed := func(r *tier.Record[V]) bool {
		return r != nil && r.Born <= bornBy && r.Seq <= writtenBy && (q.Match == nil || q.Match(&r.Value))
	}
	for page, err := range e.Pages(ctx, q, e.batch(deleteBatch)) {
		if err != nil {
			return deleted, err
		}
		var keys []string
		for _, r := range page.Records {
			if doomed(r) {
				keys = append(keys, r.Key)
			}
		}
		n, err := e.deleteIf(ctx, keys, tier.Deleted, func(s *Slot[V]) bool { return doomed(s.Current) })
		if deleted += n; err != nil || page.Next >= bornBy {
			return deleted, err
		}
	}
	return deleted, nil
}

// deleteIf looks at each key again in the writer, since it may have been written since it was chosen.
func (e *Engine[V]) deleteIf(ctx context.Context, keys []string, why tier.Reason, still func(*Slot[V]) bool) (int, error) {
	if len(keys) == 0 {
		return 0, nil
	}
	var deleted int
	if _, err := e.Update(ctx, keys, e.deletion(why, still, &deleted)); err != nil {
		return 0, err
	}
	return deleted, nil
}

// deletion returns the edit that removes the keys of which a condition holds, and counts them.
func (e *Engine[V]) deletion(why tier.Reason, still func(*Slot[V]) bool, deleted *int) func(*Slot[V]) error {
	return func(s *Slot[V]) error {
		if s.Index == 0 {
			*deleted = 0
		}
		if s.Unknown {
			return e.Outage()
		}
		if still(s) {
			s.Delete(why)
			*deleted++
		}
		return nil
	}
}
