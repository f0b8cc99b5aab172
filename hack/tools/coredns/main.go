// Command coredns is CoreDNS with the one plugin that cluster DNS needs,
// which builds in a fraction of the time of the full program.
package main

import (
	"github.com/coredns/coredns/coremain"
	_ "github.com/coredns/coredns/plugin/kubernetes"
)

func main() { coremain.Run() }
