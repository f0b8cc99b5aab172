package disktest

import (
	"os"
	"path/filepath"

	"modernc.org/sqlite/vfs"

	"github.com/proxycache/proxycache/runtime/internal/disk"
)

// RegisterVFS makes the file layer known to SQLite, and returns its name there.
func (f *FS) RegisterVFS() (name string, unregister func() error, err error) {
	name, registered, err := vfs.Register(sqliteFS{f})
	if err != nil {
		return "", nil, err
	}
	return name, registered.Close, nil
}

type sqliteFS struct{ *FS }

func (s sqliteFS) Open(name string, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	flag := os.O_RDWR
	if flags&vfs.OpenCreate != 0 {
		flag |= os.O_CREATE
	}
	f, err := s.OpenFile(name, flag)
	if err != nil {
		return nil, 0, err
	}
	// SQLite's own file layer also syncs the directory of a journal that it creates.
	if err := s.SyncDir(filepath.Dir(name)); err != nil {
		_ = f.Close()
		return nil, 0, err
	}
	return sqliteFile{f}, flags, nil
}

func (s sqliteFS) Delete(name string, syncDir bool) error {
	if err := s.Remove(name); err != nil || !syncDir {
		return err
	}
	return s.SyncDir(filepath.Dir(name))
}

func (sqliteFS) Access(name string, _ vfs.AccessFlag) (bool, error) { return !disk.Absent(name), nil }

func (sqliteFS) FullPathname(name string) (string, error) { return filepath.Abs(name) }

type sqliteFile struct{ disk.File }

func (f sqliteFile) Sync(vfs.SyncFlag) error { return f.File.Sync() }

func (f sqliteFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
