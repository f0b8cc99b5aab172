package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/archive"
	"github.com/proxycache/proxycache/runtime/internal/backup"
)

// Restore fills a data directory from a snapshot, compressed or not. It finds the keys as a server would.
func Restore(ctx context.Context, storage Storage, snapshot io.Reader, force bool, log *slog.Logger) error {
	d := &daemon{Options: Options{Storage: storage, Logger: log}, watcher: newWatcher(log)}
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
	return cache.Restore(ctx, d.config(d.spec, d.keys), plain, cache.RestoreOptions{Force: force})
}

// restoreOnce honours spec.restore for a cache that has never been opened. Any other starts without asking
// the bucket, so neither an outage there nor a cache that was emptied on purpose brings old entries back.
func (d *daemon) restoreOnce(ctx context.Context) error {
	if d.spec.Restore == nil || d.SecretsDir == "" {
		return nil
	}
	if _, err := os.Stat(filepath.Join(d.l3Dir(), "proxycache.db")); !errors.Is(err, fs.ErrNotExist) {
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
