// Package disk holds the file operations that durability rests on, behind an interface that tests replace.
package disk

import (
	"errors"
	"io"
	"os"
	"runtime"
	"strings"
)

// FS changes files. Reading a directory or a file's status goes straight to package os.
type FS interface {
	OpenFile(name string, flag int) (File, error)
	Rename(from, to string) error
	Remove(name string) error
	// SyncDir makes the creations, renames and removals in a directory durable.
	SyncDir(dir string) error
	// BootID changes whenever writes that were not synced may have been lost. It is empty if unknown.
	BootID() string
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
	Truncate(size int64) error
	Stat() (os.FileInfo, error)
}

// The group has access because a pod may come back under another user ID, with the same fsGroup.
const (
	FileMode = 0o660
	DirMode  = 0o770
)

// OS is the real file system.
type OS struct{}

// OpenFile implements FS.
func (OS) OpenFile(name string, flag int) (File, error) {
	f, err := os.OpenFile(name, flag, FileMode) // The path is in the data directory that the user chose.
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// Remove implements FS.
func (OS) Remove(name string) error { return os.Remove(name) }

// SyncDir implements FS.
func (o OS) SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a directory.
	}
	f, err := o.OpenFile(dir, os.O_RDONLY)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// BootID implements FS.
func (OS) BootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}
