//go:build e2e

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/url"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/client"
)

// newCertificate returns the values of a Secret as cert-manager's self-signed issuer writes them.
func newCertificate(g *WithT, host string) map[string]string {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	g.Expect(err).To(Succeed())
	template := &x509.Certificate{DNSNames: []string{host}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour)}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	g.Expect(err).To(Succeed())
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	g.Expect(err).To(Succeed())
	certificate := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER}))
	return map[string]string{
		"ca.crt":  certificate,
		"tls.crt": certificate,
		"tls.key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})),
	}
}

// bindingClient verifies the server at address as the binding Secret says to: by its authority and the host of its uri.
func (c cache) bindingClient(address string) *client.Client {
	c.tb.Helper()
	binding := c.name + "-client"
	uri, err := url.Parse(c.secret(binding, "uri"))
	c.g.Expect(err).To(Succeed())
	roots := x509.NewCertPool()
	c.g.Expect(roots.AppendCertsFromPEM([]byte(c.secret(binding, "ca.crt")))).To(BeTrue())
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: uri.Hostname()}, DisableKeepAlives: true}
	return c.clientAt(uri.Scheme+"://"+address, c.secret(binding, "token"), client.WithHTTPClient(&http.Client{Transport: transport}))
}

func TestTLSIsServedAndRenewedWithoutARestart(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	host := "demo." + ns.name + ".svc"
	ns.setSecret("demo-tls", newCertificate(g, host))
	c := ns.startCache("demo", "{tls: {secretName: demo-tls}}")
	before := c.pod()
	// A failed handshake can end a port-forward, so each attempt has its own.
	put := func(n int) error {
		_, err := c.bindingClient(ns.forward(c.podName())).Put(t.Context(), madeUpProxy(n))
		return err
	}

	g.Expect(put(1)).To(Succeed())
	g.Expect(c.admin().Stats(t.Context())).Error().To(HaveOccurred(), "plain HTTP must be refused")
	g.Eventually(c.status).Should(And(HaveField("Endpoint", HavePrefix("https://"+host)), HaveField("Entries.Total", BeEquivalentTo(1))))

	renewed := newCertificate(g, host)
	ns.setSecret("demo-tls", renewed)
	g.Eventually(ns.secret).WithArguments("demo-client", "ca.crt").Should(Equal(renewed["ca.crt"]))
	g.Eventually(put).WithArguments(2).Should(Succeed())
	g.Eventually(c.status).Should(HaveField("Entries.Total", BeEquivalentTo(2)), "the operator must trust the new certificate")
	g.Expect(ns.plugin("list", c.name, "-o", "json")).To(ContainSubstring(madeUpProxy(2).URL), "and so must the plugin")
	c.expectUndisturbed(before)
}
