// Command kubectl-proxycache is the kubectl plugin for the caches in a cluster.
package main

import (
	"os"

	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/internal/cli/kubectl"
)

func main() { os.Exit(cli.Main(kubectl.Root())) }
