package standalone

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const defaultAddress = "127.0.0.1:8080"

// remote is the server that the flags or the environment name.
type remote struct {
	url, token, caFile string
}

// addTo gives a client command the flags. The variables are not their defaults, since --help would print the token.
func (r *remote) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&r.url, "server", "", "the server's URL (default $PROXYCACHE_URL, or http://"+defaultAddress+")")
	cmd.Flags().StringVar(&r.token, "token", "", "the bearer token (default $PROXYCACHE_TOKEN)")
	cmd.Flags().StringVar(&r.caFile, "ca-file", "", "PEM certificates to trust for https (default $PROXYCACHE_CA_FILE)")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return withCure(run(cmd, args)) }
}

func (r *remote) connect(_ context.Context, _ cli.Access, options ...client.Option) (*client.Client, error) {
	options = append(options, client.WithToken(proxy.Secret(cmp.Or(r.token, os.Getenv("PROXYCACHE_TOKEN")))))
	if caFile := cmp.Or(r.caFile, os.Getenv("PROXYCACHE_CA_FILE")); caFile != "" {
		httpClient, err := trusting(caFile)
		if err != nil {
			return nil, err
		}
		options = append(options, client.WithHTTPClient(httpClient))
	}
	server, err := client.New(cmp.Or(r.url, os.Getenv("PROXYCACHE_URL"), "http://"+defaultAddress), options...)
	if err != nil {
		return nil, cli.Usagef("%w; check --server or PROXYCACHE_URL", err)
	}
	return server, nil
}

func trusting(caFile string) (*http.Client, error) {
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	return &http.Client{Transport: transport}, nil
}

// withCure names the flag that mends a failure to reach the server.
func withCure(err error) error {
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "dial" {
		return fmt.Errorf("%w; start `proxycache serve`, or set --server or PROXYCACHE_URL", err)
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return fmt.Errorf("%w; set --ca-file or PROXYCACHE_CA_FILE", err)
	}
	if refusal, ok := errors.AsType[*client.Error](err); ok && (refusal.Status == http.StatusUnauthorized || refusal.Status == http.StatusForbidden) {
		return fmt.Errorf("%w; set --token or PROXYCACHE_TOKEN", err)
	}
	return err
}
