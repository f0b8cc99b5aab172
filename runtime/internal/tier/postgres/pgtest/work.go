package pgtest

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
)

// Work is what a server has done so far.
type Work struct {
	// CPU is that of its processes that still run.
	CPU time.Duration
	// Commits counts the transactions that wrote.
	WALBytes, Commits int64
}

// Work needs Linux.
func (s *Server) Work(t testing.TB) (w Work) {
	number := func(text string) int64 {
		n, err := strconv.ParseInt(text, 10, 64)
		NewWithT(t).Expect(err).NotTo(HaveOccurred())
		return n
	}
	for _, pid := range s.children(t) {
		if times, err := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", number(pid))); err == nil {
			w.CPU += time.Duration(number(strings.Fields(string(times))[0]))
		}
	}
	NewWithT(t).Expect(w.CPU).NotTo(BeZero(), "/proc does not show the server's processes")
	w.WALBytes = number(Column(t, s.URI, "SELECT pg_current_wal_lsn() - '0/0'")[0])
	w.Commits = number(Column(t, s.URI, "SELECT pg_snapshot_xmax(pg_current_snapshot())")[0])
	return w
}
