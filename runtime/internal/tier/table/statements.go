package table

import (
	"encoding/json"
	"slices"
	"strings"
)

// LimitClause has a cast because SQLite plans a query afresh for each value of a bare parameter there.
const LimitClause = " LIMIT CAST(? AS BIGINT)"

// statements are those of one table. Names come from the codec, never from a user.
type statements struct {
	table, selectRows, remove, touch string
	get, version                     lookup
	upserts                          []upsert
	// overwrite takes the values of a row that are at overwriteOrder.
	overwrite      string
	overwriteOrder []int
}

// An upsert takes rows as encode makes them, one after the other.
type upsert struct {
	text   string
	values int
}

// rowsInUpserts are the sizes kept prepared. Each statement sets up its triggers and journals each page that it changes, however many rows it has.
var rowsInUpserts = []int{32, 8, 1}

func newStatements(table string, valueColumns, steady []string) statements {
	read := headerNames + ", " + strings.Join(valueColumns, ", ")
	written := strings.Split(read+", created_at, updated_at", ", ")
	s := statements{
		table:      table,
		selectRows: "SELECT " + read + " FROM " + table,
		get:        newLookup(table, read),
		version:    newLookup(table, "seq"),
		remove:     "DELETE FROM " + table + " WHERE key = ?",
		touch:      "UPDATE " + table + " SET access_count = max(access_count, ?), last_accessed = max(last_accessed, ?) WHERE born = ?",
	}
	for _, rows := range rowsInUpserts {
		s.upserts = append(s.upserts, upsert{UpsertInto(table, []string{"key"}, written, rows), rows * len(written)})
	}
	s.overwrite, s.overwriteOrder = updateUnless(table, written, append([]string{"born", "key", "encrypted_with"}, steady...))
	return s
}

// Placeholders returns a list of n parameters.
func Placeholders(n int) string { return "(?" + strings.Repeat(", ?", n-1) + ")" }

// InsertInto returns a statement that takes the values of some rows, one after the other.
func InsertInto(table string, columns []string, rows int) string {
	row := Placeholders(len(columns))
	return "INSERT INTO " + table + " (" + strings.Join(columns, ", ") + ") VALUES " + row + strings.Repeat(", "+row, rows-1)
}

// UpsertInto is InsertInto for rows that replace those with the same key.
func UpsertInto(table string, key, columns []string, rows int) string {
	var updates []string
	for _, column := range columns {
		if !slices.Contains(key, column) {
			updates = append(updates, column+" = excluded."+column)
		}
	}
	return InsertInto(table, columns, rows) + " ON CONFLICT (" + strings.Join(key, ", ") + ") DO UPDATE SET " + strings.Join(updates, ", ")
}

// updateUnless sets the other columns of a row, unless one of the steady ones differs. It also returns the order of its values.
func updateUnless(table string, columns, steady []string) (statement string, order []int) {
	var updates, conditions []string
	for i, column := range columns {
		if !slices.Contains(steady, column) {
			updates, order = append(updates, column+" = ?"), append(order, i)
		}
	}
	for _, column := range steady {
		conditions, order = append(conditions, column+" IS ?"), append(order, slices.Index(columns, column))
	}
	return "UPDATE " + table + " SET " + strings.Join(updates, ", ") + " WHERE " + strings.Join(conditions, " AND "), order
}

func (s *statements) forOverwrite(row []any) []any {
	values := make([]any, len(s.overwriteOrder))
	for i, column := range s.overwriteOrder {
		values[i] = row[column]
	}
	return values
}

// A lookup selects some columns by key: of one row, or of many in one statement.
type lookup struct{ one, many string }

func newLookup(table, columns string) lookup {
	return lookup{
		one: "SELECT " + columns + " FROM " + table + " WHERE key = ?",
		many: "SELECT " + columns + ", place FROM (SELECT key AS place, value AS wanted FROM json_each(?)) AS list" +
			" CROSS JOIN " + table + " WHERE key = wanted",
	}
}

// run calls each for the keys that have a row.
func (l lookup) run(c Conn, keys []string, each func(i int, r Row)) error {
	switch len(keys) {
	case 0:
		return nil
	case 1:
		return c.Query(func(r Row) { each(0, r) }, l.one, keys[0])
	}
	list, err := json.Marshal(keys)
	if err != nil {
		return err
	}
	return c.Query(func(r Row) { each(int(r.Int(len(r)-1)), r[:len(r)-1]) }, l.many, string(list))
}
