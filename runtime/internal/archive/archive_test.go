package archive

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
)

var content = strings.Repeat("SQLite format 3\x00", 100000)

func read(stored []byte) (string, error) {
	r, err := Open(bytes.NewReader(stored))
	if err != nil {
		return "", err
	}
	plain, err := io.ReadAll(r)
	return string(plain), errors.Join(err, r.Close())
}

func compress(outcome error) ([]byte, error) {
	var stored bytes.Buffer
	err := Compress(&stored, func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return errors.Join(err, outcome)
	})
	return stored.Bytes(), err
}

func TestOpenReadsBothForms(t *testing.T) {
	compressed, err := compress(nil)
	if err != nil || len(compressed) > len(content)/10 {
		t.Fatalf("%d bytes, %v", len(compressed), err)
	}
	for _, stored := range [][]byte{compressed, []byte(content)} {
		if got, err := read(stored); got != content || err != nil {
			t.Errorf("read %d of %d bytes: %v", len(got), len(content), err)
		}
	}
}

func TestFailedWriteDoesNotPassForWhole(t *testing.T) {
	full := errors.New("disk full")
	compressed, err := compress(full)
	if !errors.Is(err, full) {
		t.Errorf("got %v, want the writer's error", err)
	}
	if _, err := read(compressed); err == nil {
		t.Error("the unfinished stream was read without an error")
	}
}
