package cli

import (
	"fmt"
	"io"
	"os"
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
		Args: Args(1),
	}
	compress := cmd.Flags().Bool("zstd", false, "compress with zstd (the default if FILE ends in .zst)")
	force, output := cmd.Flags().Bool("force", false, "replace FILE if it exists"), OutputFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := args[0]
		if _, err := os.Lstat(path); err == nil && path != "-" && !*force {
			return fmt.Errorf("%s exists; choose another name, or add --force to replace it", path)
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
		if path == "-" {
			return download(cmd.OutOrStdout())
		}
		if err := writeFile(path, download); err != nil {
			return err
		}
		return output.Print(cmd, backupResult{path, info.Bytes, info.KeyFingerprint}, func(t *Table) {
			t.Row("FILE", "BYTES", "KEY")
			t.Row(path, info.Bytes, info.KeyFingerprint)
		})
	}
	return cmd
}
