package cli

import "github.com/spf13/cobra"

func getCommand(connect Connector) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get KEY",
		Short: "Show an entry, and the tier that held it",
		Example: `  proxycache get 3f9a1c0e5b7d2468
  proxycache get 3f9a1c0e5b7d2468 --reveal -o json`,
		Args: Args(1),
	}
	reveal, output := revealFlag(cmd), OutputFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		server, err := connect(cmd.Context(), ClientAccess, reveal.options()...)
		if err != nil {
			return err
		}
		entry, tier, err := server.Get(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		shown := shownEntry{entry, tier}
		return output.Print(cmd, shown, shown.fill)
	}
	return cmd
}
