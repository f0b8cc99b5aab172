// Package cli holds the client commands, which `proxycache` and `kubectl proxycache` share.
// Results go to standard output; notes and errors go to standard error.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/client"
)

// Access is the token that a command needs.
type Access int

// The kinds of access.
const (
	ClientAccess Access = iota
	AdminAccess
)

// A Connector reaches the server. What it opens lasts until ctx ends.
type Connector func(ctx context.Context, access Access, options ...client.Option) (*client.Client, error)

// Commands returns the commands that talk to a server.
func Commands(connect Connector) []*cobra.Command {
	return []*cobra.Command{
		putCommand(connect), getCommand(connect), listCommand(connect), deleteCommand(connect),
		reportCommand(connect), importCommand(connect), statsCommand(connect), backupCommand(connect),
	}
}

// Main runs a program's root command and returns its exit code. A failure is one last line on standard error.
func Main(root *cobra.Command) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	if err := root.ExecuteContext(ctx); err != nil {
		root.PrintErrln("error:", strings.Join(strings.Fields(err.Error()), " "))
		return 1
	}
	return 0
}

// Args accepts exactly n arguments. Unlike cobra's own checks it shows the usage, and repeats no argument.
func Args(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		return nil
	}
}
