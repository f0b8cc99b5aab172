// Package spool parks data that has to be read twice, or out of order, without holding it in memory.
// The data may hold credentials, so it reaches the disk only under a key that is never stored.
package spool

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"io"
	"os"
)

// memoryBytes is how much is kept before the temporary directory is needed.
const memoryBytes = 1 << 20

// A Spool is written to its end, and read anywhere. The zero value is empty. It is not safe for concurrent use.
type Spool struct {
	file *os.File
	key  cipher.Block
	// The first onDisk bytes are in file, and the rest in tail.
	onDisk int64
	tail   []byte
}

// Size returns the number of bytes written.
func (s *Spool) Size() int64 { return s.onDisk + int64(len(s.tail)) }

func (s *Spool) Write(p []byte) (int, error) {
	if len(s.tail)+len(p) > memoryBytes {
		if err := s.flush(); err != nil {
			return 0, fmt.Errorf("write a temporary file: %w", err)
		}
	}
	s.tail = append(s.tail, p...)
	return len(p), nil
}

func (s *Spool) flush() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "proxycache-spool-"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // so that a crash leaves nothing; Windows refuses, and Close tries again
		key := make([]byte, 32)
		_, _ = rand.Read(key)         // crypto/rand.Read never fails
		s.key, _ = aes.NewCipher(key) // the size is valid
	}
	s.crypt(s.tail, s.onDisk)
	if _, err := s.file.WriteAt(s.tail, s.onDisk); err != nil {
		return err
	}
	s.onDisk, s.tail = s.Size(), s.tail[:0]
	return nil
}

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 || offset > s.Size() {
		return 0, io.EOF
	}
	if offset < s.onDisk {
		if n, err = s.file.ReadAt(p[:min(int64(len(p)), s.onDisk-offset)], offset); err != nil {
			return 0, err
		}
		s.crypt(p[:n], offset)
	}
	if n < len(p) {
		n += copy(p[n:], s.tail[offset+int64(n)-s.onDisk:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// crypt encrypts or decrypts the bytes at an offset. Counter mode can start anywhere.
func (s *Spool) crypt(p []byte, offset int64) {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(s.key, counter[:])
	stream.XORKeyStream(skipped[:], skipped[:offset%aes.BlockSize])
	stream.XORKeyStream(p, p)
}

// Close discards the data.
func (s *Spool) Close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is needed
		_ = os.Remove(s.file.Name())
	}
}
