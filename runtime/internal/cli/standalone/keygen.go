package standalone

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/cli"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "keygen",
		Short:   "Print a new encryption key",
		Long:    "Print a new Fernet key, for a key file or a Secret. Its fingerprint goes to standard error.",
		Example: `  (umask 077; proxycache keygen > key)`,
		Args:    cli.Args(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			key := cache.GenerateKey()
			fingerprint, err := cache.Fingerprint(key)
			if err != nil {
				return err
			}
			cmd.PrintErrln("fingerprint:", fingerprint)
			_, err = fmt.Fprintln(cmd.OutOrStdout(), key.Reveal())
			return err
		},
	}
}
