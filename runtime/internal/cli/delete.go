package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/proxy"
)

type deletion struct {
	Deleted int `json:"deleted"`
}

func deleteCommand(connect Connector) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "delete [KEY]",
		Short: "Remove one entry, those that match every filter, or all",
		Long:  "Remove the entry with this key. With the admin token, filters or --all remove many.",
		Example: `  proxycache delete 3f9a1c0e5b7d2468
  proxycache delete --source vendor-a --health unhealthy
  proxycache delete --all`,
		Args: cobra.ArbitraryArgs,
	}
	all := cmd.Flags().Bool("all", false, "remove every entry")
	filter, output := filterFlags(cmd), OutputFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		var result deletion
		switch filtered := *filter != (proxy.Filter{}); {
		case len(args) == 1 && !filtered && !*all:
			result.Deleted, err = deleteOne(cmd.Context(), connect, args[0])
		case len(args) == 0 && filtered != *all:
			result.Deleted, err = deleteMany(cmd.Context(), connect, *filter, *all)
		default:
			err = Usagef("give exactly one of: a key, filters such as --source, or --all")
		}
		if err != nil {
			return err
		}
		return output.Print(cmd, result, func(t *Table) { t.Row("Deleted:", result.Deleted) })
	}
	return cmd
}

func deleteOne(ctx context.Context, connect Connector, key string) (int, error) {
	server, err := connect(ctx, ClientAccess)
	if err != nil {
		return 0, err
	}
	return 1, server.Delete(ctx, key)
}

func deleteMany(ctx context.Context, connect Connector, filter proxy.Filter, all bool) (int, error) {
	server, err := connect(ctx, AdminAccess)
	if err != nil {
		return 0, err
	}
	if all {
		return server.Clear(ctx)
	}
	return server.DeleteWhere(ctx, filter)
}
