package kubectl

import (
	"context"
	"time"

	"github.com/spf13/cobra"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// completionTimeout keeps a cluster that does not answer from freezing the shell.
const completionTimeout = 5 * time.Second

// completeName offers the namespace's caches for the first argument, and leaves the others to rest, which may be nil.
func (p plugin) completeName(rest cobra.CompletionFunc) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
		switch {
		case len(args) == 0:
			return p.names(cmd.Context()), cobra.ShellCompDirectiveNoFileComp
		case rest == nil:
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return rest(cmd, args[1:], prefix)
	}
}

func (p plugin) names(ctx context.Context) (names []string) {
	ctx, cancel := context.WithTimeout(ctx, completionTimeout)
	defer cancel()
	var caches v1alpha1.ProxyCacheList
	if t, namespace, err := p.cluster(); err != nil || t.kube.List(ctx, &caches, kube.InNamespace(namespace)) != nil {
		return nil
	}
	for i := range caches.Items {
		names = append(names, caches.Items[i].Name)
	}
	return names
}
