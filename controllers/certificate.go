package controllers

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// A certificate is the public part of the TLS Secret: what a client needs to verify the server.
type certificate struct {
	chain, ca  []byte
	serverName string
}

// checkCertificate checks that the server will be able to use the TLS Secret.
func (p *pass) checkCertificate(ctx context.Context) error {
	if p.cache.Spec.TLS == nil || p.certificate != nil {
		return nil
	}
	secret, err := p.referencedSecret(ctx, "tls.secretName", string(p.cache.Spec.TLS.SecretName))
	if err != nil {
		return err
	}
	if err := requireValues(secret, corev1.TLSCertKey, corev1.TLSPrivateKeyKey); err != nil {
		return err
	}
	pair, err := tls.X509KeyPair(secret.Data[corev1.TLSCertKey], secret.Data[corev1.TLSPrivateKeyKey])
	if err != nil {
		return outcome.Stalled(outcome.SecretInvalid, "Secret %s does not hold a certificate and its key: %v", secret.Name, err)
	}
	p.certificate = &certificate{
		chain:      secret.Data[corev1.TLSCertKey],
		ca:         secret.Data[child.CAKey],
		serverName: serverName(pair.Leaf, child.Host(p.cache)),
	}
	return nil
}

// serverName returns a name that leaf is valid for. A certificate need not cover the Service:
// it may be for the name of a load balancer.
func serverName(leaf *x509.Certificate, host string) string {
	switch {
	case leaf.VerifyHostname(host) == nil:
		return host
	case len(leaf.DNSNames) > 0:
		return strings.Replace(leaf.DNSNames[0], "*", "proxycache", 1)
	case len(leaf.IPAddresses) > 0:
		return leaf.IPAddresses[0].String()
	}
	return host
}

func (c *certificate) scrapeTrust() child.ScrapeTrust {
	switch {
	case c == nil:
		return child.ScrapeTrust{}
	case len(c.ca) > 0:
		return child.ScrapeTrust{ServerName: c.serverName, CAKey: child.CAKey}
	}
	return child.ScrapeTrust{ServerName: c.serverName, CAKey: corev1.TLSCertKey}
}
