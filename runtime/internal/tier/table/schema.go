package table

import (
	"embed"
	"fmt"
	"io/fs"
)

// The directory schema/N takes a database from format N-1 to N. A released one never changes.
//
//go:embed schema
var schemaFiles embed.FS

// Migrations returns the script of each format version, in SQLite's dialect.
func Migrations() []string {
	var scripts []string
	for version := 1; ; version++ {
		names, _ := fs.Glob(schemaFiles, fmt.Sprintf("schema/%d/*.sql", version)) // The pattern is valid, and the result sorted.
		if len(names) == 0 {
			return scripts
		}
		var script []byte
		for _, name := range names {
			text, _ := schemaFiles.ReadFile(name)
			script = append(script, text...)
		}
		scripts = append(scripts, string(script))
	}
}
