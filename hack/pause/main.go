// Command pause waits until it is told to stop. It holds a pod's namespaces on the local node,
// and keeps a client pod alive between commands.
package main

import (
	"os"
	"os/signal"
	"syscall"
)

func main() {
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGINT, syscall.SIGTERM)
	<-stop
}
