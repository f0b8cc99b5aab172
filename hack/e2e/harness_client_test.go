//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"

	. "github.com/onsi/gomega"
	"k8s.io/client-go/tools/portforward"
	"k8s.io/client-go/transport/spdy"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// smallTiers is the part of a spec that spreads a hundred entries over all three tiers.
const smallTiers = "tiers: {l1: {maxEntries: 10}, l2: {maxEntries: 40}}"

// forward returns a loopback address that leads to port 8080 of a pod, for as long as that pod lives.
func (ns *namespace) forward(pod string) string {
	ns.tb.Helper()
	transport, upgrader, err := spdy.RoundTripperFor(restConfig)
	ns.g.Expect(err).To(Succeed())
	url := clientset.CoreV1().RESTClient().Post().Namespace(ns.name).Resource("pods").Name(pod).SubResource("portforward").URL()
	dialer := spdy.NewDialer(upgrader, &http.Client{Transport: transport}, http.MethodPost, url)

	ready, ended := make(chan struct{}), make(chan error, 1)
	forwarder, err := portforward.NewOnAddresses(dialer, []string{"127.0.0.1"}, []string{"0:8080"},
		ns.tb.Context().Done(), ready, io.Discard, io.Discard)
	ns.g.Expect(err).To(Succeed())
	go func() { ended <- forwarder.ForwardPorts() }()
	select {
	case <-ready:
	case err := <-ended:
		ns.tb.Fatalf("forwarding a port of %s: %v", pod, err)
	}
	ports, err := forwarder.GetPorts()
	ns.g.Expect(err).To(Succeed())
	return fmt.Sprint("127.0.0.1:", ports[0].Local)
}

// clientAt returns a client of the server at url.
func (c cache) clientAt(url, token string, options ...client.Option) *client.Client {
	c.tb.Helper()
	api, err := client.New(url, append(options, client.WithToken(proxy.Secret(token)))...)
	c.g.Expect(err).To(Succeed())
	return api
}

// admin returns a client of the cache's present pod.
func (c cache) admin() *client.Client {
	c.tb.Helper()
	return c.clientAt("http://"+c.forward(c.podName()), c.secret(c.name+"-admin", "token"))
}

// madeUpProxy has an address reserved for documentation, and credentials that are easy to search for.
func madeUpProxy(n int) proxy.Input {
	return proxy.Input{
		URL:      fmt.Sprintf("http://192.0.2.%d:%d", n%250+1, 8000+n/250),
		Username: proxy.Secret(fmt.Sprintf("made-up-user-%d", n)),
		Password: proxy.Secret(fmt.Sprintf("made-up-password-%d", n)),
	}
}

// stored is the entries that a test wrote, oldest first.
type stored []storedEntry

type storedEntry struct {
	key   string
	input proxy.Input
}

// store writes n made-up proxies.
func (c cache) store(n int) stored {
	c.tb.Helper()
	inputs := make([]proxy.Input, n)
	for i := range inputs {
		inputs[i] = madeUpProxy(i)
	}
	api, entries := c.admin(), stored{}
	for batch := range slices.Chunk(inputs, 1000) {
		written, err := api.PutAll(c.tb.Context(), batch)
		c.g.Expect(err).To(Succeed())
		c.g.Expect(written.MemoryOnly).To(BeFalse(), "no disk tier took the write")
		for i, in := range batch {
			entries = append(entries, storedEntry{written.Items[i].Key, in})
		}
	}
	return entries
}

// expectStored reads every entry back, with its credentials.
func (c cache) expectStored(entries stored) {
	c.tb.Helper()
	api := c.admin()
	for _, entry := range entries {
		c.g.Expect(entry.readFrom(c.tb.Context(), api)).To(Succeed())
	}
}

func (e storedEntry) readFrom(ctx context.Context, api *client.Client) error {
	got, _, err := api.Get(ctx, e.key)
	if err != nil {
		return fmt.Errorf("reading %s: %w", e.key, err)
	}
	if got.URL != e.input.URL || got.Username != e.input.Username || got.Password != e.input.Password {
		return fmt.Errorf("%s reads as %s, and was stored as %s for %s", e.key, got.RevealURL(), e.input.URL, e.input.Username.Reveal())
	}
	return nil
}
