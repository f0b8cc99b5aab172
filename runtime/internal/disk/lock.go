package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/gofrs/flock"
)

// ErrLocked means that another cache owns the directory.
var ErrLocked = errors.New("the data directory is in use")

// Lock is the ownership of a directory. The kernel releases it when the process dies.
type Lock struct {
	dir    string
	mu     sync.Mutex
	held   *flock.Flock
	opened os.FileInfo
}

// NewLock returns the lock of a directory, not yet held.
func NewLock(dir string) *Lock { return &Lock{dir: dir} }

// Dir returns the directory.
func (l *Lock) Dir() string { return l.dir }

// Hold takes the lock, or checks that the one held is still that of the directory.
// It does not create the directory: one that has gone may be a volume that will return.
func (l *Lock) Hold() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if Absent(l.dir) {
		return fmt.Errorf("the directory %s is missing; put it back or create it", l.dir)
	}
	name := filepath.Join(l.dir, "lock")
	if l.held != nil {
		if _, err := StillAt(name, l.opened); err == nil {
			return nil
		}
		l.release()
	}
	return l.take(name)
}

func (l *Lock) take(name string) error {
	lock := flock.New(name, flock.SetPermissions(FileMode))
	taken, err := lock.TryLock()
	if err != nil {
		return err
	}
	if !taken {
		return fmt.Errorf("%w: another process holds %s; stop it, go through its HTTP API, or use another directory", ErrLocked, name)
	}
	l.held = lock
	if l.opened, err = os.Stat(name); err != nil {
		l.release()
	}
	return err
}

// Release gives the directory up.
func (l *Lock) Release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.release()
}

func (l *Lock) release() {
	if l.held != nil {
		_ = l.held.Close()
		l.held = nil
	}
}
