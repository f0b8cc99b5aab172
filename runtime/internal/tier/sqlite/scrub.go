package sqlite

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"

	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// See https://www.sqlite.org/fileformat2.html#b_tree_pages.
const (
	tableInterior      = 0x05
	tableLeaf          = 0x0d
	interiorHeaderSize = 12
	leafHeaderSize     = 8
	// Pages that are not b-tree pages start with a page number, whose first byte is below both types in a file this small.
	maxScrubbedPages = tableInterior << 24
	scrubBatch       = 512
)

// Scrub removes the remains of overwritten rows from the database and its WAL.
//
// secure_delete zeroes what is deleted, but moving rows between pages can leave copies in the gap in the middle of a page.
// VACUUM would clear those too, but it needs twice the disk and blocks writes throughout.
func (db *DB) Scrub(ctx context.Context) error {
	s, err := db.current()
	if err != nil {
		return err
	}
	// Page 1 holds the schema.
	for first, pages := int64(2), int64(2); first <= pages; first += scrubBatch {
		err := s.Write(func(c table.Conn, _ *keyring.Keys) error {
			if err := c.Query(func(r table.Row) { pages = r.Int(0) }, "PRAGMA page_count"); err != nil {
				return err
			}
			return scrubPages(c, first, min(pages, first+scrubBatch-1), pages)
		})
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return s.use(s.writer, truncateWAL)
}

func scrubPages(c table.Conn, first, last, pages int64) error {
	if pages >= maxScrubbedPages {
		return errors.New("the database is too large to scrub")
	}
	for number := first; number <= last; number++ {
		var page []byte
		if err := c.Query(func(r table.Row) { page, _ = r[0].([]byte) }, "SELECT data FROM sqlite_dbpage WHERE pgno = ?", number); err != nil {
			return err
		}
		if gap := unallocated(page); bytes.Count(gap, []byte{0}) < len(gap) {
			clear(gap)
			if _, err := c.Exec("UPDATE sqlite_dbpage SET data = ? WHERE pgno = ?", page, number); err != nil {
				return err
			}
		}
	}
	return nil
}

// unallocated returns the space between the cell pointers and the cells of a table's page.
// An interior page holds no rows, but the root was a leaf once, and a snapshot is written without secure_delete.
func unallocated(page []byte) []byte {
	if len(page) < interiorHeaderSize || (page[0] != tableLeaf && page[0] != tableInterior) {
		return nil
	}
	start := leafHeaderSize + 2*int(binary.BigEndian.Uint16(page[3:]))
	if page[0] == tableInterior {
		start += interiorHeaderSize - leafHeaderSize
	}
	end := int(binary.BigEndian.Uint16(page[5:]))
	if start > end || end > len(page) {
		return nil
	}
	return page[start:end]
}

func truncateWAL(c *conn) error {
	blocked, err := c.number("PRAGMA wal_checkpoint(TRUNCATE)")
	if err == nil && blocked != 0 {
		return errors.New("a long read is keeping the WAL from being emptied")
	}
	return err
}
