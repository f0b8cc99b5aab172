package postgres

import (
	"regexp"
	"strconv"
	"sync"
)

// The schema and the statements are written once, for SQLite. This file is all that PostgreSQL needs changed.

// functions are those of SQLite that the statements use. They are inlined, so they cost nothing.
const functions = `
CREATE FUNCTION max(bigint, bigint) RETURNS bigint IMMUTABLE RETURN greatest($1, $2);
CREATE FUNCTION min(bigint, bigint) RETURNS bigint IMMUTABLE RETURN least($1, $2);
CREATE FUNCTION max(float8, float8) RETURNS float8 IMMUTABLE RETURN greatest($1, $2);
CREATE FUNCTION min(float8, float8) RETURNS float8 IMMUTABLE RETURN least($1, $2);
CREATE FUNCTION instr(text, text) RETURNS integer IMMUTABLE RETURN strpos($1, $2);
CREATE FUNCTION json_each(text) RETURNS TABLE (key bigint, value text) IMMUTABLE BEGIN ATOMIC
	SELECT place - 1, element FROM json_array_elements_text($1::json) WITH ORDINALITY AS list (element, place);
END;
`

var schemaRules = []struct {
	sqlite   *regexp.Regexp
	postgres string
}{
	{regexp.MustCompile(`\bINTEGER\b`), "BIGINT"},
	{regexp.MustCompile(`\bREAL\b`), "DOUBLE PRECISION"},
	{regexp.MustCompile(`\bBLOB\b`), "BYTEA"},
	// Text sorts by its bytes, whatever the database's locale.
	{regexp.MustCompile(`(?m)^(\s+\w+\s+TEXT)\b`), `$1 COLLATE "C"`},
	{regexp.MustCompile(`\s+WITHOUT ROWID`), ""},
	// SQLite ends each index with the primary key. Pages and picks count on that for their order.
	{regexp.MustCompile(`(CREATE INDEX cache_entries_(?:source|health|country|protocol) .*?)\)( WHERE |;)`), "$1, born)$2"},
	{regexp.MustCompile(`(CREATE TRIGGER [^;]*?\sWHEN) ([^;]*?)(\s+BEGIN\s)`), "$1 ($2)$3"},
	{
		regexp.MustCompile(`(?s)CREATE TRIGGER (\w+)\s+(AFTER [^;]*?\sON \w+)([^;]*?)\sBEGIN\s(.*?;)\s+END;`),
		"CREATE FUNCTION $1() RETURNS trigger LANGUAGE plpgsql AS $$body$$ BEGIN $4 RETURN NULL; END $$body$$;\n" +
			"CREATE TRIGGER $1 $2 FOR EACH ROW $3 EXECUTE FUNCTION $1();",
	},
}

func translateSchema(script string) string {
	for _, rule := range schemaRules {
		script = rule.sqlite.ReplaceAllString(script, rule.postgres)
	}
	return script
}

var (
	// statementParts matches a string too, so that a question mark in one is left alone.
	statementParts = regexp.MustCompile(`'[^']*'|\?\d*|\sINDEXED BY \w+`)
	newIndex       = regexp.MustCompile(`^CREATE INDEX IF NOT EXISTS (\w+) .*`)
	// translated is bounded: no statement holds a user's text.
	translated sync.Map
)

// translate numbers the parameters of a statement, and drops its hints.
func translate(query string) string {
	if known, ok := translated.Load(query); ok {
		return known.(string)
	}
	highest := 0
	result := statementParts.ReplaceAllStringFunc(query, func(part string) string {
		switch part[0] {
		case '\'':
			return part
		case '?':
			n, err := strconv.Atoi(part[1:])
			if err != nil {
				n = highest + 1
			}
			highest = max(highest, n)
			return "$" + strconv.Itoa(n)
		}
		return ""
	})
	// PostgreSQL locks the table before it looks for the index, and so would wait for a VACUUM.
	result = newIndex.ReplaceAllString(result, "DO $$$$ BEGIN IF to_regclass('$1') IS NULL THEN $0; END IF; END $$$$")
	translated.Store(query, result)
	return result
}
