package table

import (
	"context"
	"slices"

	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier"
)

// SharedDatabase is a Database that several replicas use at once.
type SharedDatabase interface {
	Database
	// Announce tells the other replicas of a change, if the transaction of c commits.
	Announce(c Conn, table string, news News) error
	// Subscribe names who hears the other replicas' news of a table.
	Subscribe(table string, s Subscriber)
	// Leads is as in tier.Shared.
	Leads() bool
}

// SharedSession is the Session of a SharedDatabase.
type SharedSession interface {
	Session
	// Err returns why the session has ended, and its news with it, or nil.
	Err() error
}

// News is what some commits did to a table.
type News struct {
	// Keys were written or removed.
	Keys []string
	// Entries and Bytes are the totals after the write numbered Seq.
	Seq, Entries, Bytes int64
}

// Subscriber hears news in the order of the commits.
type Subscriber interface {
	Hear(ctx context.Context, news News) error
	// Lost is as in tier.Follower.
	Lost(cause error)
}

// Shared implements tier.Shared.
type Shared[V any] struct {
	*Tier[V]
	tier.Follower
	database SharedDatabase
}

// NewShared is New for a database that other replicas use too.
func NewShared[V any](db SharedDatabase, keeper *keyring.Keeper, codec Codec[V]) *Shared[V] {
	t := New(db, keeper, codec)
	t.announce = func(c Conn, news News) error { return db.Announce(c, codec.Table(), news) }
	return &Shared[V]{Tier: t, database: db}
}

// Follow implements tier.Shared.
func (s *Shared[V]) Follow(f tier.Follower) {
	s.Follower = f
	s.database.Subscribe(s.sql.table, s)
}

// Hear implements Subscriber.
func (s *Shared[V]) Hear(ctx context.Context, news News) error {
	s.measure(state{Mark: tier.Mark{Seq: news.Seq}, entries: news.Entries, bytes: news.Bytes})
	return s.Drop(ctx, news.Keys)
}

// CutOff implements tier.Shared.
func (s *Shared[V]) CutOff() error {
	session, err := s.Session()
	if shared, ok := session.(SharedSession); ok {
		return shared.Err()
	}
	return err
}

// Leads implements tier.Shared.
func (s *Shared[V]) Leads() bool { return s.database.Leads() }

// Transact implements tier.Shared.
func (s *Shared[V]) Transact(keys []string, decide func([]*tier.Record[V], int64) tier.Batch[V]) ([]string, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	c, err := s.write(func(c *change[V], ring *keyring.Keys) error {
		if err := s.readState(c.conn, &c.state); err != nil {
			return err
		}
		current, err := s.get(c.conn, keys)
		if err != nil {
			return err
		}
		return c.apply(decide(current, c.Seq), ring.Ring)
	})
	if err != nil {
		return nil, err
	}
	return c.evicted, nil
}

// tell announces what a transaction changed, if there is anyone to tell.
func (c *change[V]) tell() error {
	if c.announce == nil || len(c.stored)+len(c.evicted) == 0 {
		return nil
	}
	keys := slices.Clone(c.evicted)
	for _, r := range c.stored {
		keys = append(keys, r.Key)
	}
	return c.announce(c.conn, News{Keys: keys, Seq: c.Seq, Entries: c.entries, Bytes: c.bytes})
}
