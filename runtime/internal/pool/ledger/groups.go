package ledger

import "github.com/proxycache/proxycache/runtime/internal/tier/table"

// maxGroups is enough for every country.
const maxGroups = 250

// A Group is the entries that have one value in a column.
type Group struct {
	Name    string `json:"name"`
	Entries int64  `json:"entries"`
}

// Groups returns the largest groups by a column of entry_counts.
func (v *View) Groups(column string) ([]Group, error) {
	s := sql("SELECT " + column + ", CAST(sum(entries) AS BIGINT) FROM entry_counts WHERE tag = '' AND entries > 0 GROUP BY 1 ORDER BY 2 DESC, 1")
	return search(v, s.limit(maxGroups), func(r table.Row) Group { return Group{r.Text(0), r.Int(1)} })
}
