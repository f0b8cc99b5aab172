// Package kubectl is the `kubectl proxycache` plugin. Every command takes the name of a ProxyCache first.
package kubectl

import (
	"context"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/cli"
)

var exampleCommand = regexp.MustCompile(`proxycache [a-z-]+`)

type plugin struct {
	kubeconfig clientcmd.ClientConfig
	forward    forwarder
}

// Root returns the plugin's commands.
func Root() *cobra.Command { return newRoot(forwardPort) }

func newRoot(forward forwarder) *cobra.Command {
	root := &cobra.Command{
		Use:  "kubectl-proxycache",
		Long: "Inspect and use the ProxyCaches in a cluster.\n\n" + cli.ExitCodesHelp,
		Example: `  kubectl proxycache status demo
  kubectl proxycache import demo proxies.txt -n scraping`,
		Annotations: map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl proxycache"},
		// kubectl asks its plugins for completions, so this one needs no script of its own.
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
	}
	p := plugin{kubectlFlags(root), forward}
	for _, cmd := range append(p.clientCommands(), p.statusCommand(), p.openCommand(), p.rotateKeyCommand()) {
		cmd.ValidArgsFunction = p.completeName(cmd.ValidArgsFunction)
		root.AddCommand(cmd)
	}
	root.AddCommand(cli.VersionCommand())
	return root
}

// kubectlFlags adds --kubeconfig, --context, -n and the rest, and returns the configuration that they select.
func kubectlFlags(root *cobra.Command) clientcmd.ClientConfig {
	rules, overrides, names := clientcmd.NewDefaultClientConfigLoadingRules(), &clientcmd.ConfigOverrides{}, clientcmd.RecommendedConfigOverrideFlags("")
	// API servers no longer take basic authentication, and these would be mistaken for a proxy's credentials.
	names.AuthOverrideFlags.Username, names.AuthOverrideFlags.Password = clientcmd.FlagInfo{}, clientcmd.FlagInfo{}
	root.PersistentFlags().StringVar(&rules.ExplicitPath, clientcmd.RecommendedConfigPathFlag, "", "Path to the kubeconfig file to use")
	clientcmd.BindOverrideFlags(overrides, root.PersistentFlags(), names)
	return clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, overrides)
}

// clientCommands are those of `proxycache`, with the cache's name before their own arguments.
func (p plugin) clientCommands() []*cobra.Command {
	var name string
	commands := cli.Commands(func(ctx context.Context, access cli.Access, options ...client.Option) (*client.Client, error) {
		found, err := p.find(ctx, name)
		if err != nil {
			return nil, err
		}
		return found.connect(ctx, access, options...)
	})
	for _, cmd := range commands {
		verb, arguments, _ := strings.Cut(cmd.Use, " ")
		check, run := cmd.Args, cmd.RunE
		cmd.Use = strings.TrimSpace(verb + " NAME " + arguments)
		cmd.Example = exampleCommand.ReplaceAllString(cmd.Example, "kubectl $0 demo")
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cli.Usagef("usage: %s", cmd.UseLine())
			}
			return check(cmd, args[1:])
		}
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			name = args[0]
			return run(cmd, args[1:])
		}
	}
	return commands
}
