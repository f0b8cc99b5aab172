package cli

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

const unknownSize = -1

// progress returns a bar that counts the bytes written to it, and the function that erases it.
// It is drawn only on a terminal, so that logs stay clean.
func progress(cmd *cobra.Command, action string, size int64) (bar io.Writer, erase func()) {
	if !isTerminal(cmd.ErrOrStderr()) || size == 0 {
		return io.Discard, func() {}
	}
	drawn := progressbar.NewOptions64(size,
		progressbar.OptionSetWriter(cmd.ErrOrStderr()), progressbar.OptionSetDescription(action),
		progressbar.OptionShowBytes(true), progressbar.OptionShowCount(), progressbar.OptionSetWidth(20),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	return unfailing{drawn}, func() { _ = drawn.Finish() }
}

// unfailing keeps a fault of the bar, such as a file that grew, from failing the transfer.
type unfailing struct{ bar io.Writer }

func (u unfailing) Write(p []byte) (int, error) {
	_, _ = u.bar.Write(p)
	return len(p), nil
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
