package standalone

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/internal/daemon"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill a data directory from a snapshot",
		Long: "Fill a data directory from a snapshot, compressed or not, or from standard input with -.\n" +
			"No server may be using the directory. The file and the key are verified before anything changes.",
		Example: `  proxycache restore cache.db.zst --key-file key --data-dir restored`,
		Args:    cli.Args(1), ValidArgsFunction: cli.FileArgument,
	}
	var storage daemon.Storage
	storageFlags(cmd, &storage)
	force := cmd.Flags().Bool("force", false, "replace the data that the directory holds")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		snapshot, closeSnapshot, err := cli.OpenInput(cmd, args[0])
		if err != nil {
			return err
		}
		defer closeSnapshot()
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		err = daemon.Restore(cmd.Context(), storage, snapshot, *force, log)
		if errors.Is(err, cache.ErrNotEmpty) {
			return cli.Usagef("%s already holds a cache; choose another --data-dir, or add --force to replace it", storage.DataDir)
		}
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "restored into", storage.DataDir)
		return err
	}
	return cmd
}
