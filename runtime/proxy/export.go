package proxy

// Format is a form in which entries are exported. An import reads each of them.
type Format string

// The formats.
const (
	FormatJSONL Format = "jsonl"
	FormatJSON  Format = "json"
	FormatCSV   Format = "csv"
	// FormatText is one URL on each line, and nothing else of an entry.
	FormatText Format = "txt"
	// FormatFernet is FormatJSON with the credentials, as one Fernet token under the cache's active key.
	FormatFernet Format = "fernet"
)

// ExportOptions say which entries to export, and how.
type ExportOptions struct {
	Filter
	// Format is FormatJSONL if empty.
	Format Format
	// Reveal writes the credentials in place of "***". Rows without them do not import back.
	Reveal bool
}
