package cache_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)

	c, err := cache.Open(ctx, cache.Config{Dir: dir, Keys: []proxy.Secret{cache.GenerateKey()}})
	if err != nil {
		log.Panic(err)
	}
	defer c.Close()

	stored, err := c.Put(ctx, proxy.Input{URL: "http://ann:secret@gw.example.com:8000"})
	if err != nil {
		log.Panic(err)
	}
	entry, tier, err := c.Get(ctx, stored.Entry.Key)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(entry.URL, entry.Password, "from", tier)
	fmt.Println(entry.RevealURL())

	list := strings.NewReader("192.0.2.1:8080\nsocks5://192.0.2.2:1080\n192.0.2.3:99999\n")
	result, err := c.Import(ctx, list, proxy.ImportOptions{Source: "vendor-a"})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(result.Added, "added; line", result.Problems[0].Line, "is bad")
	// Output:
	// http://gw.example.com:8000 *** from l1
	// http://ann:secret@gw.example.com:8000
	// 2 added; line 3 is bad
}
