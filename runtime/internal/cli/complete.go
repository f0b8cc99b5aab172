package cli

import "github.com/spf13/cobra"

var (
	protocols = []string{"http", "https", "socks4", "socks4a", "socks5", "socks5h"}
	healths   = []string{"healthy", "unhealthy", "unknown"}
)

// Choices has the shell offer these values for a flag.
func Choices(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// FileArgument has the shell offer files for a command's one argument. Other arguments are offered none.
func FileArgument(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveDefault
}
