// Package archive compresses snapshots with zstd, and reads them back whether they are compressed or not.
package archive

import (
	"bufio"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	zstdMagic = "\x28\xb5\x2f\xfd"
	// A small window keeps a backup within a pod's memory; the larger one admits files from `zstd --long`.
	writeWindow   = 1 << 20
	maxReadWindow = 128 << 20
)

// Compress sends w what write produces. If write fails the stream is left unfinished, so that it cannot pass for whole.
func Compress(w io.Writer, write func(io.Writer) error) error {
	encoder, err := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(writeWindow))
	if err != nil {
		return err
	}
	if err := write(encoder); err != nil {
		return err
	}
	return encoder.Close()
}

// Open returns the content of r, decompressed if need be. Closing it does not close r.
func Open(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReader(r)
	if head, _ := buffered.Peek(len(zstdMagic)); string(head) != zstdMagic {
		return io.NopCloser(buffered), nil
	}
	decoder, err := zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxReadWindow))
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}
