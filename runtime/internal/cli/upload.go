package cli

import (
	"bufio"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"
)

// headBytes is how much of a file is at hand to tell what kind it is.
const headBytes = 4096

// An upload is a file on its way to the server.
type upload struct {
	// body moves the progress bar as it is read. That of a regular file knows its size.
	body io.Reader
	// head is the start of body.
	head []byte
	// done erases the bar and closes the file. Call it before printing.
	done func()
}

func openUpload(cmd *cobra.Command, path string) (upload, error) {
	input, closeInput, err := OpenInput(cmd, path)
	if err != nil {
		return upload{}, err
	}
	if file, ok := input.(*os.File); ok && path != "-" {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			head := make([]byte, headBytes)
			n, _ := file.ReadAt(head, 0) // a failure comes back with the next read
			bar, erase := progress(cmd, "importing", info.Size())
			return upload{watched(io.NewSectionReader(file, 0, info.Size()), bar), head[:n], func() { erase(); closeInput() }}, nil
		}
	}
	buffered := bufio.NewReaderSize(input, headBytes)
	head, err := buffered.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		closeInput()
		return upload{}, err
	}
	bar, erase := progress(cmd, "importing", unknownSize)
	return upload{io.TeeReader(buffered, bar), head, func() { erase(); closeInput() }}, nil
}

// A watchedFile moves a progress bar as it is read. It can still seek, which tells the client its size.
type watchedFile struct {
	*io.SectionReader
	tee io.Reader
}

func watched(file *io.SectionReader, bar io.Writer) watchedFile {
	return watchedFile{file, io.TeeReader(file, bar)}
}

func (w watchedFile) Read(p []byte) (int, error) { return w.tee.Read(p) }
