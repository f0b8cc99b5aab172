package cache

import (
	"errors"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

// Postgres names the tables that the replicas of a cache share. Each replica needs its own Dir, and the same Keys.
// A write through one is seen by the others a few milliseconds later.
type Postgres struct {
	// URI is a connection string as libpq takes it, to PostgreSQL 14 or later. A pooler must be in session mode.
	URI proxy.Secret
	// Name keeps this cache apart from the others in the database.
	Name string
}

func (c *Config) checkPostgres() error {
	switch {
	case c.Postgres == nil:
		return nil
	case c.L3.Disabled:
		return errors.New("PostgreSQL is L3, which is disabled; enable it")
	case c.Durability == Async:
		return errors.New("with PostgreSQL a write is answered once it is committed; use Sync")
	case len(c.Keys) == 0:
		return errors.New("with PostgreSQL every replica needs the same encryption key; make one with `proxycache keygen` and give it to each")
	}
	return nil
}

// Stale reports whether this replica is cut off from PostgreSQL, so that what it reads may since have been changed or deleted.
// It is always false without PostgreSQL.
func (c *Cache) Stale() bool { return c.proxies.Stale() || c.responses.Stale() }

func (c *Cache) replica() *stats.Replica {
	if c.opened.Postgres == nil {
		return nil
	}
	return &stats.Replica{Leader: c.dir.Leads(), Stale: c.Stale()}
}
