// Package standalone is the `proxycache` program: the server, and the client commands aimed at a URL.
package standalone

import (
	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/internal/cli"
)

// Root returns the program's commands.
func Root() *cobra.Command {
	root := &cobra.Command{
		Use:  "proxycache",
		Long: "An encrypted, three-tier cache of proxies and LLM responses.\n\n" + cli.ExitCodesHelp,
		Example: `  proxycache serve &
  proxycache import proxies.txt
  proxycache list`,
	}
	root.AddGroup(&cobra.Group{ID: "local", Title: "Run a cache:"}, &cobra.Group{ID: "client", Title: "Use a running cache:"})
	for _, cmd := range []*cobra.Command{serveCommand(), restoreCommand(), keygenCommand()} {
		cmd.GroupID = "local"
		root.AddCommand(cmd)
	}
	var target remote
	for _, cmd := range cli.Commands(target.connect) {
		cmd.GroupID = "client"
		target.addTo(cmd)
		root.AddCommand(cmd)
	}
	root.AddCommand(cli.VersionCommand())
	return root
}
