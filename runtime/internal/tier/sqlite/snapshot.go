package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"

	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// Snapshot writes a consistent copy of the database, in DELETE journal mode.
func (db *DB) Snapshot(ctx context.Context, w io.Writer) error {
	return sendCopy(w, func(name string) error { return db.copyTo(ctx, name) })
}

// sendCopy has the copy made in the temporary directory first, so that a slow reader holds no transaction open.
func sendCopy(w io.Writer, create func(name string) error) error {
	return InTemporaryFile(func(name string) error {
		if err := create(name); err != nil {
			return fmt.Errorf("copying the database to %s: %w", name, err)
		}
		f, err := os.Open(filepath.Clean(name))
		if err != nil {
			return err
		}
		_, err = io.Copy(w, f)
		return errors.Join(err, f.Close())
	})
}

// InTemporaryFile gives fn the name of a database that only this user can read, and removes it afterwards.
func InTemporaryFile(fn func(name string) error) error {
	dir, err := os.MkdirTemp("", "proxycache-snapshot-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	return fn(filepath.Join(dir, fileName))
}

func (db *DB) copyTo(ctx context.Context, name string) error {
	c, err := connect(db.Path(), url.Values{"mode": {"ro"}}, "synchronous(OFF)")
	if err != nil {
		return err
	}
	s, err := c.prepare("VACUUM INTO ?", []any{name})
	if err == nil {
		_, err = s.ExecContext(ctx, c.args)
	}
	return errors.Join(err, c.close())
}

// Verify checks every page of a snapshot, and returns its seal.
func Verify(path string) (*keyring.Seal, error) {
	found, err := Inspect(path)
	if err != nil {
		return nil, err
	}
	if found.Seal == nil {
		return nil, fmt.Errorf("%w: it is empty", ErrDamaged)
	}
	var verdict string
	err = readOnly(path, func(c *conn) error {
		return c.Query(func(r table.Row) { verdict = r.Text(0) }, "PRAGMA integrity_check(1)")
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if verdict != "ok" {
		return nil, fmt.Errorf("%w: %s", ErrDamaged, verdict)
	}
	return found.Seal, nil
}
