// Command proxycache runs a cache server, and is its client.
package main

import (
	"os"

	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/internal/cli/standalone"
)

func main() { os.Exit(cli.Main(standalone.Root())) }
