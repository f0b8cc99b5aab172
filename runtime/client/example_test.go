package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func Example() {
	url, token, stop := startServer() // in a pod, uri and token of the Secret NAME-client
	defer stop()
	ctx := context.Background()

	c, err := client.New(url, client.WithToken(token))
	if err != nil {
		log.Panic(err)
	}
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

	_, _, err = c.Get(ctx, "0123456789abcdef")
	fmt.Println("a miss:", errors.Is(err, client.ErrNotFound))
	// Output:
	// http://gw.example.com:8000 *** from l1
	// http://ann:secret@gw.example.com:8000
	// a miss: true
}

func ExampleClient_Import() {
	url, adminToken, stop := startServer()
	defer stop()
	ctx := context.Background()
	c, err := client.New(url, client.WithToken(adminToken))
	if err != nil {
		log.Panic(err)
	}

	list := strings.NewReader("ip;port;type;country\n192.0.2.1;1080;SOCKS5;Germany\n192.0.2.2;8080;HTTP;France\n192.0.2.3;;;\n")
	result, err := c.Import(ctx, list, proxy.ImportOptions{Source: "vendor-a", Replace: true})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(result.Added, "added; skipped", result.Problems)

	err = c.Export(ctx, os.Stdout, proxy.ExportOptions{Format: proxy.FormatText, Filter: proxy.Filter{Country: "DE"}})
	if err != nil {
		log.Panic(err)
	}
	// Output:
	// 2 added; skipped [{4 proxy_url has no port; write host:port}]
	// socks5://192.0.2.1:1080
}

func ExampleClient_List() {
	url, token, stop := startServer()
	defer stop()
	ctx := context.Background()
	c, err := client.New(url, client.WithToken(token))
	if err != nil {
		log.Panic(err)
	}
	if _, err := c.PutAll(ctx, []proxy.Input{{URL: "192.0.2.1:80"}, {URL: "192.0.2.2:80"}, {URL: "192.0.2.3:80"}}); err != nil {
		log.Panic(err)
	}

	for query := (proxy.Query{Limit: 2}); ; {
		page, err := c.List(ctx, query)
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(len(page.Items), "of", page.Total)
		if query.Cursor = page.Next; query.Cursor == "" {
			break
		}
	}
	// Output:
	// 2 of 3
	// 1 of 3
}

func ExampleClient_Pick() {
	url, token, stop := startServer()
	defer stop()
	ctx := context.Background()
	c, err := client.New(url, client.WithToken(token))
	if err != nil {
		log.Panic(err)
	}
	if _, err := c.Put(ctx, proxy.Input{URL: "socks5://ann:secret@192.0.2.1:1080"}); err != nil {
		log.Panic(err)
	}

	options := proxy.PickOptions{Target: "shop.example.com"}
	for {
		picks, err := c.Pick(ctx, options)
		if errors.Is(err, client.ErrNoProxy) {
			fmt.Println("none is left for", options.Target)
			break
		} else if err != nil {
			log.Panic(err)
		}
		// Make a request through picks.Items[0].URL.Reveal(), and say how it went.
		report, err := c.ReportOutcome(ctx, picks.Items[0].Key, proxy.Outcome{Status: 403, Target: options.Target})
		if err != nil {
			log.Panic(err)
		}
		fmt.Println("its breaker is", report.Breaker)
	}
	// Output:
	// its breaker is closed
	// its breaker is closed
	// its breaker is closed
	// its breaker is closed
	// its breaker is open
	// none is left for shop.example.com
}
