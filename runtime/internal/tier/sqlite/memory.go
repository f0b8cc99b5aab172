package sqlite

import (
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// Memory is a database with L3's tables that lasts until it is closed. It is its own session, on one connection.
type Memory struct {
	keeper *keyring.Keeper
	only   *pool
}

// NewMemory returns an empty database, which takes no memory until it is used.
func NewMemory(keeper *keyring.Keeper) *Memory {
	return &Memory{keeper: keeper, only: newPool(1, openMemory)}
}

func openMemory() (*conn, error) {
	c, err := connect("memory", map[string][]string{"mode": {"memory"}}, "temp_store(MEMORY)")
	if err != nil {
		return nil, err
	}
	if _, err := c.Exec(strings.Join(table.Migrations(), "\n")); err != nil {
		_ = c.close()
		return nil, err
	}
	return c, nil
}

// Connect implements table.Database.
func (m *Memory) Connect() (table.Session, error) { return m, nil }

// TakeLosses implements table.Database.
func (*Memory) TakeLosses() int64 { return 0 }

// Read implements table.Session.
func (m *Memory) Read(fn func(table.Conn) error) error {
	return m.only.use(func(c *conn) error { return fn(c) })
}

// Search implements table.Session.
func (m *Memory) Search(fn func(table.Conn) error) error { return m.Read(fn) }

// Write implements table.Session.
func (m *Memory) Write(fn func(table.Conn, *keyring.Keys) error) error {
	return m.only.use(func(c *conn) error {
		return c.transaction(func() error { return fn(c, m.keeper.Current()) })
	})
}

// Close discards the database.
func (m *Memory) Close() error { return m.only.close() }
