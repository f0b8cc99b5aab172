package kubectl

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	corev1 "k8s.io/api/core/v1"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/proxy"
)

var tokenSuffixes = map[cli.Access]string{cli.ClientAccess: "-client", cli.AdminAccess: "-admin"}

// An endpoint is the local end of a tunnel to a cache, and what it takes to use it.
type endpoint struct {
	url       *url.URL
	token     proxy.Secret
	transport *http.Transport
}

func (t *target) connect(ctx context.Context, access cli.Access, options ...client.Option) (*client.Client, error) {
	e, err := t.dial(ctx, access)
	if err != nil {
		return nil, err
	}
	return client.New(e.url.String(), append(options, client.WithToken(e.token), client.WithHTTPClient(&http.Client{Transport: e.transport}))...)
}

// dial reaches the cache's pod through the API server. It reads the admin token only for a command that needs it.
func (t *target) dial(ctx context.Context, access cli.Access) (endpoint, error) {
	pod, err := t.runningPod(ctx)
	if err != nil {
		return endpoint{}, err
	}
	var secret corev1.Secret
	if err := t.get(ctx, t.cache.Name+tokenSuffixes[access], &secret); err != nil {
		return endpoint{}, fmt.Errorf("read the token: %w", err)
	}
	e := endpoint{&url.URL{Scheme: "http"}, firstToken(secret.Data["token"]), &http.Transport{}}
	if t.cache.Spec.TLS != nil {
		e.url.Scheme = "https"
		if e.transport.TLSClientConfig, err = t.trust(ctx, secret.Data["ca.crt"]); err != nil {
			return endpoint{}, err
		}
	}
	if e.url.Host, err = t.forward(ctx, t.config, pod); err != nil {
		return endpoint{}, markDenied(fmt.Errorf("forward a port to pod %s: %w", pod.Name, err))
	}
	return e, nil
}

// firstToken takes one line, since a Secret has two while clients move to a new token.
func firstToken(data []byte) proxy.Secret {
	line, _, _ := bytes.Cut(trimText(data), []byte("\n"))
	return proxy.Secret(bytes.TrimSpace(line))
}

// trimText drops what editors add: a byte-order mark, and space at either end.
func trimText(data []byte) []byte { return bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff"))) }

// runningPod returns the first replica that is ready, or else the first that runs, which can say why it is not.
func (t *target) runningPod(ctx context.Context) (running *corev1.Pod, err error) {
	for ordinal := range max(1, t.cache.Status.Replicas) {
		var pod corev1.Pod
		if err := t.get(ctx, fmt.Sprint(t.cache.Name, "-", ordinal), &pod); kube.IgnoreNotFound(err) != nil {
			return nil, err
		}
		at := slices.IndexFunc(pod.Status.ContainerStatuses, func(c corev1.ContainerStatus) bool {
			return c.Name == "cache" && c.State.Running != nil
		})
		if at >= 0 && pod.Status.ContainerStatuses[at].Ready && pod.DeletionTimestamp == nil {
			return &pod, nil
		} else if at >= 0 {
			running = cmp.Or(running, &pod)
		}
	}
	if running == nil {
		return nil, cli.Exitf(cli.ExitUnavailable, "the cache is not running: %s", cmp.Or(verdictOn(t.cache).Reason, "its pod is restarting"))
	}
	return running, nil
}

// trust accepts a certificate from the cache's issuer, or else the very one in its TLS Secret.
// The name goes unchecked: the API server chose the pod, and the certificate cannot be for a forwarded port.
func (t *target) trust(ctx context.Context, authority []byte) (*tls.Config, error) {
	if len(authority) == 0 {
		var secret corev1.Secret
		if err := t.get(ctx, string(t.cache.Spec.TLS.SecretName), &secret); err != nil {
			return nil, fmt.Errorf("read the certificate: %w", err)
		}
		authority = secret.Data[corev1.TLSCertKey]
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(authority) {
		return nil, fmt.Errorf("the Secret %s holds no PEM certificate", t.cache.Spec.TLS.SecretName)
	}
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true, // VerifyConnection takes its place
		VerifyConnection: func(state tls.ConnectionState) error {
			options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
			for _, intermediate := range state.PeerCertificates[1:] {
				options.Intermediates.AddCert(intermediate)
			}
			_, err := state.PeerCertificates[0].Verify(options)
			return err
		},
	}, nil
}
