// Package disktest is a file layer that fails on demand, and that can lose what was not synced.
// It works on real files, and also serves SQLite.
package disktest

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/proxycache/proxycache/runtime/internal/disk"
)

var errStopped = errors.New("the machine has stopped")

// inode is the content of a file as of its last sync.
type inode struct {
	synced []byte
	// unchanged is how much of it nothing has written to since, which the next sync need not read.
	unchanged int64
}

// FS implements disk.FS.
type FS struct {
	mu      sync.Mutex
	changed *sync.Cond
	// names are the directory entries now, and durable those as of each directory's last sync.
	names, durable map[string]*inode
	faults         map[string]error
	hung           map[string]bool
	// changesLeft counts down to a stop, and is negative if none is due.
	changesLeft int
	stopped     bool
	boots       int
}

// New returns a file layer that works.
func New() *FS {
	f := &FS{names: map[string]*inode{}, durable: map[string]*inode{}, faults: map[string]error{}, hung: map[string]bool{}, changesLeft: -1}
	f.changed = sync.NewCond(&f.mu)
	return f
}

func (f *FS) set(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
	f.changed.Broadcast()
}

// Fail makes every operation in a directory fail.
func (f *FS) Fail(dir string, err error) { f.set(func() { f.faults[dir] = err }) }

// Hang makes every operation in a directory block until Mend.
func (f *FS) Hang(dir string) { f.set(func() { f.hung[dir] = true }) }

// Mend undoes Fail and Hang.
func (f *FS) Mend(dir string) {
	f.set(func() {
		delete(f.faults, dir)
		delete(f.hung, dir)
	})
}

// StopAfter lets that many more changes through. From then on nothing reaches the files, as if the process had died.
func (f *FS) StopAfter(changes int) {
	f.set(func() { f.changesLeft, f.stopped = changes, f.stopped || changes == 0 })
}

// Stopped reports whether the stop has come.
func (f *FS) Stopped() (stopped bool) {
	f.set(func() { stopped = f.stopped })
	return stopped
}

// Resume is the start of a new process on the same machine.
func (f *FS) Resume() { f.set(func() { f.changesLeft, f.stopped = -1, false }) }

// Reboot is a start after a power loss. Each file has what was synced, and by chance some or all of what was appended since.
func (f *FS) Reboot(chance *rand.Rand) (err error) {
	f.set(func() {
		survivors := map[string][]byte{}
		for _, name := range slices.Sorted(maps.Keys(f.durable)) {
			survivors[name] = f.surviving(name, chance)
		}
		for name := range f.names {
			_ = os.Remove(name)
		}
		f.names, f.durable = map[string]*inode{}, map[string]*inode{}
		for name, content := range survivors {
			err = errors.Join(err, os.WriteFile(name, content, disk.FileMode))
		}
		f.boots, f.changesLeft, f.stopped = f.boots+1, -1, false
	})
	return err
}

func (f *FS) surviving(name string, chance *rand.Rand) []byte {
	synced := f.durable[name].synced
	now, err := os.ReadFile(name)
	if err != nil || f.names[name] != f.durable[name] || len(now) <= len(synced) {
		return synced
	}
	appended := now[len(synced):]
	kept := []int{0, 0, chance.IntN(len(appended)), len(appended)}[chance.IntN(4)]
	return slices.Concat(synced, appended[:kept])
}

// do runs an operation on a path, unless a fault is in the way.
func (f *FS) do(path string, isChange bool, op func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	for inside(f.hung, path) {
		f.changed.Wait()
	}
	if err := inside(f.faults, path); err != nil {
		return &os.PathError{Op: "use", Path: path, Err: err}
	}
	if isChange && f.changesLeft == 0 {
		f.stopped = true
	}
	if f.stopped {
		return errStopped
	}
	if isChange && f.changesLeft > 0 {
		f.changesLeft--
	}
	return op()
}

func inside[T any](byDir map[string]T, path string) (value T) {
	for dir, v := range byDir {
		if path == dir || strings.HasPrefix(path, dir+string(filepath.Separator)) {
			return v
		}
	}
	return value
}

// track takes a file that it has not seen before to be durable.
func (f *FS) track(name string) {
	if f.names[name] == nil {
		if content, err := os.ReadFile(name); err == nil {
			f.names[name] = &inode{synced: content}
			f.durable[name] = f.names[name]
		}
	}
}

// OpenFile implements disk.FS.
func (f *FS) OpenFile(name string, flag int) (disk.File, error) {
	opened := &file{fs: f}
	err := f.do(name, flag&os.O_CREATE != 0, func() (err error) {
		f.track(name)
		if opened.File, err = os.OpenFile(name, flag&^os.O_WRONLY|os.O_RDWR, disk.FileMode); err == nil && f.names[name] == nil {
			f.names[name] = &inode{}
		}
		if opened.inode = f.names[name]; err == nil && flag&os.O_TRUNC != 0 {
			opened.inode.unchanged = 0
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return opened, nil
}

// Rename implements disk.FS. Renaming a directory is durable at once.
func (f *FS) Rename(from, to string) error {
	return f.do(from, true, func() error {
		f.track(from)
		f.track(to)
		if err := os.Rename(from, to); err != nil {
			return err
		}
		if moved := f.names[from]; moved != nil {
			f.names[to] = moved
			delete(f.names, from)
		}
		for _, entries := range []map[string]*inode{f.names, f.durable} {
			maps.DeleteFunc(entries, func(name string, _ *inode) bool { return filepath.Dir(name) == from })
		}
		return nil
	})
}

// Remove implements disk.FS.
func (f *FS) Remove(name string) error {
	return f.do(name, true, func() error {
		f.track(name)
		delete(f.names, name)
		return os.Remove(name)
	})
}

// SyncDir implements disk.FS.
func (f *FS) SyncDir(dir string) error {
	return f.do(dir, true, func() error {
		maps.DeleteFunc(f.durable, func(name string, _ *inode) bool { return filepath.Dir(name) == dir })
		for name, entry := range f.names {
			if filepath.Dir(name) == dir {
				f.durable[name] = entry
			}
		}
		return nil
	})
}

// BootID implements disk.FS.
func (f *FS) BootID() (id string) {
	f.set(func() { id = "boot-" + strconv.Itoa(f.boots) })
	return id
}

type file struct {
	*os.File
	fs    *FS
	inode *inode
}

func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.fs.do(f.Name(), false, func() error {
		n, err = f.File.ReadAt(p, offset)
		return err
	})
	return n, err
}

func (f *file) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.fs.do(f.Name(), true, func() error {
		f.inode.unchanged = min(f.inode.unchanged, offset)
		n, err = f.File.WriteAt(p, offset)
		return err
	})
	return n, err
}

func (f *file) Truncate(size int64) error {
	return f.fs.do(f.Name(), true, func() error {
		f.inode.unchanged = min(f.inode.unchanged, size)
		return f.File.Truncate(size)
	})
}

func (f *file) Sync() error {
	return f.fs.do(f.Name(), true, func() error {
		info, err := f.Stat()
		if err != nil {
			return err
		}
		kept := min(f.inode.unchanged, info.Size())
		changed := make([]byte, info.Size()-kept)
		_, err = f.File.ReadAt(changed, kept)
		f.inode.synced, f.inode.unchanged = append(f.inode.synced[:kept], changed...), info.Size()
		return err
	})
}
