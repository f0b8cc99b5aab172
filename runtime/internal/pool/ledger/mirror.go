package ledger

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/proxycache/proxycache/runtime/internal/engine"
	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier"
	"github.com/proxycache/proxycache/runtime/internal/tier/sqlite"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// entries is a mirror, whatever its type of record.
type entries interface {
	Flush(context.Context) error
	HasL3() bool
	Ready() error
	Outage() error

	refresh(context.Context) error
	invalidate()
	closeMemory() error
}

// mirror is an engine, with a copy in a database in memory of the entries in L1 and L2.
// The copy is only made while L3 is off or out.
type mirror[V any] struct {
	*engine.Engine[V]
	memory *sqlite.Memory
	copies *table.Tier[V]
	stale  atomic.Bool

	mu sync.Mutex
	// seq is the engine's last write as of the copy, and versions has that of each key. It is nil before the first copy.
	seq      int64
	versions map[string]int64
}

func newMirror[V any](e *engine.Engine[V], codec table.Codec[V], keeper *keyring.Keeper) *mirror[V] {
	memory := sqlite.NewMemory(keeper)
	return &mirror[V]{Engine: e, memory: memory, copies: table.New(memory, keeper, codec)}
}

func (m *mirror[V]) useL3(slow bool, op func(table.Session) error) error {
	return m.UseL3(slow, func(store tier.Store[V]) error {
		records, ok := store.(interface{ Session() (table.Session, error) })
		if !ok {
			return errors.New("l3 is not a database")
		}
		session, err := records.Session()
		if err != nil {
			return err
		}
		return op(session)
	})
}

func (m *mirror[V]) useMemory(_ bool, op func(table.Session) error) error { return op(m.memory) }

func (m *mirror[V]) closeMemory() error { return m.memory.Close() }

func (m *mirror[V]) invalidate() { m.stale.Store(true) }

// refresh brings the copy up to date, if anything has been written since it was made.
func (m *mirror[V]) refresh(ctx context.Context) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	seq := m.Version()
	if stale := m.stale.Swap(false); !stale && m.versions != nil && seq == m.seq {
		return nil
	}
	if err := m.copyChanges(ctx); err != nil {
		m.invalidate()
		return err
	}
	m.seq = seq
	return nil
}

func (m *mirror[V]) copyChanges(ctx context.Context) error {
	records, err := m.OutsideL3(ctx)
	if err != nil {
		return err
	}
	if m.versions == nil {
		if _, err := m.copies.Open(); err != nil {
			return err
		}
	}
	versions := make(map[string]int64, len(records))
	var changes []*tier.Record[V]
	for _, r := range records {
		if versions[r.Key] = r.Seq; m.versions[r.Key] != r.Seq {
			changes = append(changes, r)
		}
	}
	for key, seq := range m.versions {
		if versions[key] == 0 {
			changes = append(changes, tier.Tombstone[V](key, seq, tier.Deleted))
		}
	}
	if _, err := m.copies.Apply(tier.Batch[V]{Records: changes}); err != nil {
		return err
	}
	m.versions = versions
	return nil
}
