package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/version"
)

// VersionCommand prints the version of the program.
func VersionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print this program's version", Args: Args(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), version.String())
			return err
		},
	}
}
