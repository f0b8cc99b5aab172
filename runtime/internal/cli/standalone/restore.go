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
		Short: "Fill a data directory, or PostgreSQL, from a snapshot",
		Long: "Fill a data directory from a snapshot, compressed or not, or from standard input with -.\n" +
			"With a manifest that has spec.tiers.l3.postgres, fill that database instead.\n" +
			"No server may be using the cache. The file and the key are verified before anything changes.",
		Example: `  proxycache restore cache.db.zst --key-file key --data-dir restored
  proxycache restore cache.db.zst --key-file key -f cache.yaml --secrets-dir secrets`,
		Args: cli.Args(1), ValidArgsFunction: cli.FileArgument,
	}
	var o daemon.Options
	storageFlags(cmd, &o)
	force := cmd.Flags().Bool("force", false, "replace the data that the cache holds")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		snapshot, closeSnapshot, err := cli.OpenInput(cmd, args[0])
		if err != nil {
			return err
		}
		defer closeSnapshot()
		o.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		err = daemon.Restore(cmd.Context(), o, snapshot, *force)
		if errors.Is(err, cache.ErrNotEmpty) {
			return cli.Usagef("%v; restore somewhere else, or add --force to replace it", err)
		}
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "restored", args[0])
		return err
	}
	return cmd
}
