package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/archive"
	"github.com/proxycache/proxycache/runtime/internal/backup"
)

// Restore fills a cache from a snapshot, compressed or not. It finds the keys and the database as a server would.
func Restore(ctx context.Context, o Options, snapshot io.Reader, force bool) error {
	d := newDaemon(o)
	if err := d.loadFiles(ctx); err != nil {
		return err
	}
	return d.restore(ctx, snapshot, force)
}

func (d *daemon) restore(ctx context.Context, snapshot io.Reader, force bool) error {
	plain, err := archive.Open(snapshot)
	if err != nil {
		return err
	}
	defer func() { _ = plain.Close() }()
	return cache.Restore(ctx, d.cacheConfig(d.spec, d.keys), plain, cache.RestoreOptions{Force: force})
}

// restoreOnce honours spec.restore for a cache that has never been opened. Any other starts without asking
// the bucket, so neither an outage there nor a cache that was emptied on purpose brings old entries back.
func (d *daemon) restoreOnce(ctx context.Context) error {
	if d.spec.Restore == nil || d.SecretsDir == "" {
		return nil
	}
	if d.hasDatabase(ctx) {
		d.Logger.Info("not restoring, since the cache has a database")
		return nil
	}
	err := d.restoreFromBucket(ctx)
	if errors.Is(err, cache.ErrNotEmpty) {
		d.Logger.Warn("not restoring, since the cache has data")
		return nil
	}
	return err
}

func (d *daemon) hasDatabase(ctx context.Context) bool {
	if d.spec.Tiers.L3.Postgres != nil {
		// A restore says so before it finds that there is nothing to read.
		return errors.Is(d.restore(ctx, strings.NewReader(""), false), cache.ErrNotEmpty)
	}
	_, err := os.Stat(filepath.Join(d.l3Dir(), "proxycache.db"))
	return !errors.Is(err, fs.ErrNotExist)
}

func (d *daemon) restoreFromBucket(ctx context.Context) error {
	folder, err := backup.Connect(d.spec.Restore.Source, d.SecretsDir)
	if err != nil {
		return err
	}
	defer folder.Close()
	name := d.spec.Restore.Name
	if name == "" {
		if name, err = folder.Newest(ctx); err != nil {
			return err
		}
	}
	snapshot, err := folder.Download(ctx, name)
	if err != nil {
		return err
	}
	defer func() { _ = snapshot.Close() }()
	if err := d.restore(ctx, snapshot, false); err != nil {
		return fmt.Errorf("%s%s: %w", folder, name, err)
	}
	d.Logger.Info("restored a backup", "name", name)
	return nil
}
