package bench

import (
	"bytes"
	"database/sql"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const (
	l2Entries = 5000
	poolSize  = 100_000
)

// entryTable is our table of entries, with its indexes and rows, for bare SQLite to do the same work on.
type entryTable struct {
	schema string
	rows   [][]any
	keys   []string
}

// copyOfOurs fills a cache, and reads its table. Bare SQLite gets the rows ready made: parsed, named and encrypted.
func copyOfOurs(b *testing.B, count int) entryTable {
	dir := b.TempDir()
	c := open(b, cache.Config{Dir: dir})
	t := entryTable{keys: fill(c, count)}
	check(c.Close())
	db := must(sql.Open("sqlite", filepath.Join(dir, "l3", "proxycache.db")))
	defer db.Close()
	check(db.QueryRowContext(ctx,
		"SELECT group_concat(sql, ';') FROM sqlite_schema WHERE tbl_name = 'cache_entries' AND type <> 'trigger'").Scan(&t.schema))
	rows := must(db.QueryContext(ctx, "SELECT * FROM cache_entries"))
	defer rows.Close()
	for width := len(must(rows.Columns())); rows.Next(); {
		row, pointers := newRow(width)
		check(rows.Scan(pointers...))
		t.rows = append(t.rows, row)
	}
	check(rows.Err())
	return t
}

func newRow(width int) (row, pointers []any) {
	row = make([]any, width)
	for i := range row {
		pointers = append(pointers, &row[i])
	}
	return row, pointers
}

// create returns an empty database that is as durable as ours, and has as much memory.
func (t entryTable) create(b *testing.B) *sql.DB {
	const pragmas = "?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=cache_size(-8192)"
	db := must(sql.Open("sqlite", filepath.Join(b.TempDir(), "bare.db")+pragmas))
	b.Cleanup(func() { check(db.Close()) })
	db.SetMaxOpenConns(1)
	must(db.ExecContext(ctx, t.schema))
	return db
}

// insert is one transaction.
func insert(db *sql.DB, rows [][]any) {
	tx := must(db.BeginTx(ctx, nil))
	statement := must(tx.PrepareContext(ctx, "INSERT INTO cache_entries VALUES (?"+strings.Repeat(", ?", len(rows[0])-1)+")"))
	defer statement.Close()
	for _, row := range rows {
		must(statement.ExecContext(ctx, row...))
	}
	check(tx.Commit())
}

func BenchmarkDiskHit(b *testing.B) {
	const reads = 20_000
	table := copyOfOurs(b, poolSize)
	db := table.create(b)
	insert(db, table.rows)
	_, into := newRow(len(table.rows[0]))
	table.rows = nil
	query := must(db.PrepareContext(ctx, "SELECT * FROM cache_entries WHERE key = ?"))
	defer query.Close()
	pointRead := perKey(time.Microsecond, table.keys, reads, func(key string) { check(query.QueryRowContext(ctx, key).Scan(into...)) })

	c := open(b, cache.Config{})
	keys := fill(c, poolSize)
	// A pass through more keys than a tier holds misses it every time, once it has dropped what was written last.
	warmUp := func(key string) { _, _, _ = c.Get(ctx, key) }
	inL2 := keys[poolSize-l2Entries:]
	perKey(1, inL2, len(inL2), warmUp)()
	race("L2 hit, decrypted and promoted", "µs", perKey(time.Microsecond, inL2, reads, hit(c, cache.L2)), "SQLite point read", pointRead, atMost(1))
	inL3 := keys[:poolSize-l2Entries]
	race("L3 hit, decrypted and promoted", "µs", perKey(time.Microsecond, inL3, reads, hit(c, cache.L3)), "SQLite point read", pointRead, atMost(3))
}

var listFile = flag.String("list-file", "", "a list of proxies to time the import of, in place of a made-up one")

// importOf also returns, once it has run, how many entries the list held.
func importOf(b *testing.B, text io.ReadSeeker) (measure measurement, entries *int) {
	entries = new(int)
	return func() float64 {
		c := open(b, cache.Config{})
		defer func() { check(c.Close()) }()
		must(text.Seek(0, io.SeekStart))
		return timed(time.Millisecond, func() { *entries = must(c.Import(ctx, text, proxy.ImportOptions{})).Added })
	}, entries
}

func BenchmarkImportOfOneList(b *testing.B) {
	name, text := "a made-up list", list(0, 6699)
	if *listFile != "" {
		name, text = filepath.Base(*listFile), bytes.NewReader(must(os.ReadFile(*listFile)))
	}
	measure, entries := importOf(b, text)
	took := medians(measure)[0]
	report(fmt.Sprintf("Import of %s, %d entries", name, *entries), "ms", took, atMost(500))
}

func BenchmarkImport(b *testing.B) {
	const batch = 1000
	ourImport, _ := importOf(b, list(0, poolSize))
	table := copyOfOurs(b, poolSize+batch**rounds)
	var db *sql.DB
	race("Import of 100,000", "ms", ourImport, "SQLite inserts", func() float64 {
		db = table.create(b)
		return timed(time.Millisecond, func() { insert(db, table.rows[:poolSize]) })
	}, atMost(2))

	c, ours, theirs := open(b, cache.Config{}), poolSize, poolSize
	fill(c, poolSize)
	m := medians(func() float64 {
		next := inputs(ours, batch)
		ours += batch
		return timed(time.Millisecond, func() { must(c.PutAll(ctx, next)) })
	}, func() float64 {
		theirs += batch
		return timed(time.Millisecond, func() { insert(db, table.rows[theirs-batch:theirs]) })
	})
	report("A batch of 1,000 into 100,000 (SQLite inserts: "+round(m[1])+" ms)", "ms", m[0], atMost(50))
}
