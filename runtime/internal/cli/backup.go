package cli

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/client"
)

type backupResult struct {
	File           string `json:"file"`
	Bytes          int64  `json:"bytes"`
	KeyFingerprint string `json:"key_fingerprint"`
}

func backupCommand(connect Connector) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save a snapshot of the cache",
		Long: "Save a consistent snapshot of L3 to a file, or to standard output with -. It needs the admin token.\n" +
			"Credentials in it stay encrypted: keep the key too, or the snapshot cannot be restored.",
		Example: `  proxycache backup cache.db.zst
  proxycache backup - > cache.db`,
		Args: Args(1), ValidArgsFunction: FileArgument,
	}
	compress := cmd.Flags().Bool("zstd", false, "compress with zstd (the default if FILE ends in .zst)")
	force, output := cmd.Flags().Bool("force", false, "replace FILE if it exists"), OutputFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := args[0]
		if err := checkDestination(path, *force); err != nil {
			return err
		}
		server, err := connect(cmd.Context(), AdminAccess)
		if err != nil {
			return err
		}
		var info client.SnapshotInfo
		download := func(w io.Writer) (err error) {
			info, err = server.Snapshot(cmd.Context(), w, client.SnapshotOptions{Compress: *compress || strings.HasSuffix(path, ".zst")})
			return err
		}
		if path == "-" && isTerminal(cmd.OutOrStdout()) {
			return Usagef("a snapshot is not text; give a file's name, or redirect standard output")
		}
		if path == "-" {
			return download(cmd.OutOrStdout())
		}
		if err := saveDownload(cmd, path, download); err != nil {
			return err
		}
		return output.Print(cmd, backupResult{path, info.Bytes, info.KeyFingerprint}, func(t *Table) {
			t.Row("FILE", "BYTES", "KEY")
			t.Row(path, info.Bytes, info.KeyFingerprint)
		})
	}
	return cmd
}
