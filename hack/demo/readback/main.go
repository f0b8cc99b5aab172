// Command readback reads every entry of a cache by its key, twice, and says which tiers answered.
// Its standard output is a count and a checksum of the entries, credentials included, to compare two runs by.
// PROXYCACHE_URL and PROXYCACHE_TOKEN name the server.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func main() {
	if err := readBack(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "readback:", err)
		os.Exit(1)
	}
}

func readBack(ctx context.Context) error {
	api, err := client.New(os.Getenv("PROXYCACHE_URL"), client.WithToken(proxy.Secret(os.Getenv("PROXYCACHE_TOKEN"))))
	if err != nil {
		return err
	}
	if err := awaitService(ctx, api); err != nil {
		return err
	}
	keys, err := listKeys(ctx, api)
	if err != nil {
		return err
	}
	if len(keys) == 0 {
		return errors.New("the cache is empty")
	}

	checksum, first, second := sha256.New(), map[proxy.Tier]int{}, map[proxy.Tier]int{}
	for _, key := range keys {
		for _, tiers := range []map[proxy.Tier]int{first, second} {
			entry, tier, err := api.Get(ctx, key)
			if err != nil {
				return fmt.Errorf("reading %s: %w", key, err)
			}
			tiers[tier]++
			fmt.Fprintln(checksum, entry.RevealURL())
		}
	}
	const row = "%-12s %5d from L1 (memory), %5d from L2 (JSON Lines), %5d from L3 (SQLite)\n"
	fmt.Fprintf(os.Stderr, row, "first read", first["l1"], first["l2"], first["l3"])
	fmt.Fprintf(os.Stderr, row, "second read", second["l1"], second["l2"], second["l3"])
	fmt.Printf("%d entries, checksum %x\n", len(keys), checksum.Sum(nil)[:8])
	return nil
}

// awaitService allows for a Service that learns of a new pod a moment after the pod is ready.
func awaitService(ctx context.Context, api *client.Client) (err error) {
	for range 30 {
		attempt, cancel := context.WithTimeout(ctx, 2*time.Second)
		_, err = api.Stats(attempt)
		cancel()
		if err == nil {
			break
		}
		time.Sleep(time.Second)
	}
	return err
}

func listKeys(ctx context.Context, api *client.Client) ([]string, error) {
	var keys []string
	for query := (proxy.Query{Limit: 1000}); ; {
		page, err := api.List(ctx, query)
		if err != nil {
			return nil, err
		}
		for _, entry := range page.Items {
			keys = append(keys, entry.Key)
		}
		if query.Cursor = page.Next; page.Next == "" {
			slices.Sort(keys)
			return keys, nil
		}
	}
}
