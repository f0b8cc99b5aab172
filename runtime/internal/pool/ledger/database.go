package ledger

import (
	"slices"
	"strings"
	"sync"

	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// bornsPerQuery saves round trips to PostgreSQL. It is fixed, since each statement is kept prepared.
const bornsPerQuery = 50

// database runs statements on L3, or on the database in memory. What it is given may be run again after a failure.
type database struct {
	use   func(slow bool, op func(table.Session) error) error
	sizes sizes

	mu      sync.Mutex
	waiting []*change
	// committing is held by the caller that commits for those who wait.
	committing sync.Mutex
}

// A change is one caller's part of a transaction.
type change struct {
	apply func(*transaction) error
	done  bool
	err   error
}

type transaction struct {
	table.Conn
	// afterCommit runs in the order of the commits.
	afterCommit []func()
}

// write returns once apply's statements are durable. Callers that wait together share a commit.
func (d *database) write(apply func(*transaction) error) error {
	own := &change{apply: apply}
	d.mu.Lock()
	d.waiting = append(d.waiting, own)
	d.mu.Unlock()

	d.committing.Lock()
	defer d.committing.Unlock()
	if !own.done {
		d.mu.Lock()
		group := d.waiting
		d.waiting = nil
		d.mu.Unlock()
		err := d.commit(group)
		for _, c := range group {
			c.done, c.err = true, err
		}
	}
	return own.err
}

// commit does not repeat a transaction that failed at its very end: it may have been stored, and would then count twice.
func (d *database) commit(group []*change) error {
	var tx *transaction
	var inDoubt error
	err := d.use(false, func(s table.Session) error {
		if inDoubt != nil {
			return inDoubt
		}
		applied := false
		err := s.Write(func(conn table.Conn, _ *keyring.Keys) error {
			tx = &transaction{Conn: conn}
			for _, c := range group {
				if err := c.apply(tx); err != nil {
					return err
				}
			}
			applied = true
			return nil
		})
		if applied {
			inDoubt = err
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, fn := range tx.afterCommit {
		fn()
	}
	return nil
}

// A statement is SQL with its arguments.
type statement struct {
	text string
	args []any
}

func sql(text string, args ...any) statement { return statement{text, args} }

func (s statement) then(text string, args ...any) statement {
	return statement{s.text + " " + text, slices.Concat(s.args, args)}
}

func (s statement) join(next statement) statement { return s.then(next.text, next.args...) }

func (s statement) limit(n int) statement { return s.then(table.LimitClause, int64(n)) }

func (tx *transaction) run(s statement) error {
	return tx.Queue(nil, s.text, s.args...)
}

func collect[T any](c table.Conn, s statement, scan func(table.Row) T) ([]T, error) {
	var rows []T
	err := c.Query(func(r table.Row) { rows = append(rows, scan(r)) }, s.text, s.args...)
	return rows, err
}

// read is for a query that touches a few rows.
func read[T any](v *View, s statement, scan func(table.Row) T) ([]T, error) {
	return query(v.db, false, s, scan)
}

// search is for a query that may pass over many.
func search[T any](v *View, s statement, scan func(table.Row) T) ([]T, error) {
	return query(v.db, true, s, scan)
}

func query[T any](d *database, slow bool, s statement, scan func(table.Row) T) ([]T, error) {
	var rows []T
	err := d.use(slow, func(session table.Session) error {
		run := session.Read
		if slow {
			run = session.Search
		}
		return run(func(c table.Conn) (err error) {
			rows, err = collect(c, s, scan)
			return err
		})
	})
	if err != nil {
		return nil, err // A query that hangs may still be writing to rows.
	}
	return rows, nil
}

func firstInt(r table.Row) int64 { return r.Int(0) }

func blob(r table.Row, column int) []byte {
	b, _ := r[column].([]byte)
	return b
}

// An upsert inserts a row, or updates the one that is there.
type upsert string

// newUpsert takes rows with the columns of the key, and then the others.
func newUpsert(into, key, others string) upsert {
	return upsert(table.UpsertInto(into, names(key), names(key+", "+others), 1))
}

func names(list string) []string { return strings.Split(list, ", ") }

func (u upsert) store(tx *transaction, rows ...[]any) error {
	for _, row := range rows {
		if err := tx.Queue(nil, string(u), row...); err != nil {
			return err
		}
	}
	return nil
}

// forBorns calls each for the rows of a query that ends in "born IN".
func (tx *transaction) forBorns(query string, borns []int64, each func(table.Row)) error {
	query += " " + table.Placeholders(bornsPerQuery)
	for chunk := range slices.Chunk(borns, bornsPerQuery) {
		args := make([]any, bornsPerQuery)
		for i := range args {
			args[i] = chunk[min(i, len(chunk)-1)]
		}
		if err := tx.Query(each, query, args...); err != nil {
			return err
		}
	}
	return nil
}
