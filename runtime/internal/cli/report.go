package cli

import (
	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func reportCommand(connect Connector) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "report KEY healthy|unhealthy",
		Short:   "Record a health check's verdict",
		Long:    "Record a health check's verdict. Enough failures in a row remove the entry from every tier.",
		Example: `  proxycache report 3f9a1c0e5b7d2468 unhealthy`,
		Args:    Args(2),
	}
	output := OutputFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		verdict := proxy.Health(args[1])
		if verdict != proxy.Healthy && verdict != proxy.Unhealthy {
			return Usagef("the verdict must be healthy or unhealthy")
		}
		server, err := connect(cmd.Context(), ClientAccess)
		if err != nil {
			return err
		}
		report, err := server.ReportHealth(cmd.Context(), args[0], verdict == proxy.Healthy)
		if err != nil {
			return err
		}
		return output.Print(cmd, report, func(t *Table) {
			t.Row("HEALTH", "FAILURES", "EVICTED")
			t.Row(report.Health, report.FailureCount, report.Evicted)
		})
	}
	return cmd
}
