package daemon

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus/testutil"
)

// watchedFile is a file that holds "first", whose polls the test makes itself.
type watchedFile struct {
	*WithT
	t       *testing.T
	watcher *watcher
	path    string
	log     bytes.Buffer
	applied []string
	refusal error
}

func newWatchedFile(t *testing.T) *watchedFile {
	f := &watchedFile{WithT: NewWithT(t), t: t, path: filepath.Join(t.TempDir(), "file")}
	f.watcher = newWatcher(slog.New(slog.NewTextHandler(&f.log, nil)))
	f.Expect(os.WriteFile(f.path, []byte("first"), 0o600)).To(Succeed())
	f.Expect(f.watcher.load(t.Context(), &watched{name: "test", paths: at(f.path), apply: func(_ context.Context, content []byte) error {
		if f.refusal == nil {
			f.applied = append(f.applied, string(content))
		}
		return f.refusal
	}})).To(Succeed())
	return f
}

func (f *watchedFile) write(content string, polls int) {
	f.Expect(os.WriteFile(f.path, []byte(content), 0o600)).To(Succeed())
	f.poll(polls)
}

func (f *watchedFile) poll(times int) {
	for range times {
		time.Sleep(pollInterval)
		f.watcher.poll(f.t.Context(), f.watcher.files[0])
	}
}

func (f *watchedFile) failed() bool { return testutil.ToFloat64(f.watcher.failed) == 1 }

func TestHalfWrittenFileIsNotApplied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newWatchedFile(t)
		f.write("", 1)
		f.write("sec", 1)
		f.write("second", 10)
		f.Expect(f.applied).To(Equal([]string{"first", "second"}))
	})
}

func TestRefusedChangeIsLoggedOnceAndTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newWatchedFile(t)
		f.refusal = errors.New("the key is in use")
		f.write("second", 100)
		f.Expect(strings.Count(f.log.String(), "the key is in use")).To(Equal(1))
		f.Expect(f.failed()).To(BeTrue())

		f.refusal = nil
		f.poll(int(retryInterval / pollInterval))
		f.Expect(f.applied).To(Equal([]string{"first", "second"}))
		f.Expect(f.failed()).To(BeFalse())
	})
}

func TestMissingFileChangesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newWatchedFile(t)
		f.Expect(os.Remove(f.path)).To(Succeed())
		f.poll(2)
		f.Expect(f.failed()).To(BeTrue())

		f.write("first", 2)
		f.Expect(f.failed()).To(BeFalse())
		f.Expect(f.applied).To(Equal([]string{"first"}))
	})
}
