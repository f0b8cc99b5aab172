package spool

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"testing"

	. "github.com/onsi/gomega"
)

func TestReadsBackWhatIsNotOnDiskInTheClear(t *testing.T) {
	g, dir := NewWithT(t), t.TempDir()
	t.Setenv("TMPDIR", dir)
	var s Spool
	var want bytes.Buffer
	for i := 0; want.Len() < 2*memoryBytes+999; i++ {
		g.Expect(fmt.Fprintf(io.MultiWriter(&s, &want), "%0*d hunter2", i%977, i)).Error().NotTo(HaveOccurred())
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		offset, size := random.Int64N(s.Size()+10), random.IntN(memoryBytes/8)
		got, expected := make([]byte, size), make([]byte, size)
		n, err := s.ReadAt(got, offset)
		wantN, wantErr := bytes.NewReader(want.Bytes()).ReadAt(expected, offset)
		if n != wantN || (err == nil) != (wantErr == nil) || !bytes.Equal(got, expected) {
			t.Fatalf("%d bytes at %d: got %d, %v; want %d, %v, and the same bytes", size, offset, n, err, wantN, wantErr)
		}
	}
	stored, err := io.ReadAll(s.file)
	g.Expect(len(stored), err).To(BeNumerically(">", memoryBytes))
	g.Expect(bytes.Contains(stored, []byte("hunter2"))).To(BeFalse())
	s.Close()
	g.Expect(os.ReadDir(dir)).To(BeEmpty())
}
