package cli

import (
	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/internal/wire"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func importCommand(connect Connector) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import PATH",
		Short: "Store a list of proxies",
		Long: "Store a list of proxies from a file, or from standard input with -. It needs the admin token.\n" +
			"The form is told from the content: lines, JSON or JSON Lines. A bad row is reported, and the rest are stored.",
		Args: Args(1),
	}
	var options proxy.ImportOptions
	cmd.Flags().StringVar(&options.Source, "source", "", "the name of the list")
	cmd.Flags().StringVar(&options.Protocol, "protocol", "", `the protocol where the list names none (default "http")`)
	cmd.Flags().BoolVar(&options.Replace, "replace", false, "remove the source's entries that the list does not hold")
	ttl, output := cmd.Flags().String("ttl", "", ttlUsage), OutputFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if options.TTL, err = wire.ParseTTL(*ttl); err != nil {
			return err
		}
		list, closeList, err := OpenInput(cmd, args[0])
		if err != nil {
			return err
		}
		defer closeList()
		server, err := connect(cmd.Context(), AdminAccess)
		if err != nil {
			return err
		}
		result, err := server.Import(cmd.Context(), list, options)
		if err != nil {
			return err
		}
		return output.Print(cmd, result, func(t *Table) { fillImport(t, result) })
	}
	return cmd
}

func fillImport(t *Table, result proxy.ImportResult) {
	t.Row("ADDED", "UPDATED", "REMOVED", "SKIPPED")
	t.Row(result.Added, result.Updated, result.Removed, result.Skipped)
	if len(result.Problems) == 0 {
		return
	}
	t.Row()
	t.Row("LINE", "PROBLEM")
	for _, problem := range result.Problems {
		t.Row(problem.Line, problem.Reason)
	}
}
