// Command app is a user's program, built in a module of its own.
//
//	app LIST DIR URL TOKEN
//
// It imports LIST into a cache in DIR, and counts the entries there and in the cache at URL.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func main() {
	ctx := context.Background()
	list, dir, url, token := os.Args[1], os.Args[2], os.Args[3], proxy.Secret(os.Args[4])

	embedded := must(cache.Open(ctx, cache.Config{Dir: dir, Keys: []proxy.Secret{cache.GenerateKey()}}))
	defer embedded.Close()
	must(embedded.Import(ctx, must(os.Open(list)), proxy.ImportOptions{}))
	fmt.Println("embedded:", must(embedded.List(ctx, proxy.Query{})).Total)

	served := must(client.New(url, client.WithToken(token)))
	fmt.Println("served:", must(served.List(ctx, proxy.Query{})).Total)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}
