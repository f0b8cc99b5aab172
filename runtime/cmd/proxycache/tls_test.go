package main

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"testing"

	. "github.com/onsi/gomega"
	"k8s.io/client-go/util/cert"
)

func (h *host) newCertificate() (chain, key string) {
	chainPEM, keyPEM, err := cert.GenerateSelfSignedCertKey("127.0.0.1", nil, nil)
	h.Expect(err).NotTo(HaveOccurred())
	return string(chainPEM), string(keyPEM)
}

// trust makes the process's client accept one chain alone, on a new connection for each request.
func (p *process) trust(chain string) {
	roots := x509.NewCertPool()
	p.Expect(roots.AppendCertsFromPEM([]byte(chain))).To(BeTrue())
	p.useTransport(&http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true, ForceAttemptHTTP2: true})
	p.api = p.client(adminToken)
}

func TestCertificateReloads(t *testing.T) {
	h := newHost(t, "tls: {secretName: tls}")
	firstChain, firstKey := h.newCertificate()
	secondChain, secondKey := h.newCertificate()
	h.mount("tls", map[string]string{"tls.crt": firstChain, "tls.key": firstKey})
	p := h.start()
	p.trust(firstChain)
	p.stock(10)

	stats := "stats --token " + clientToken + " --server " + p.url
	h.Expect(h.launch(stats).refusal()).To(ContainSubstring("--ca-file"))
	h.Expect(h.launch(stats + " --ca-file secrets/tls/tls.crt").exitCode()).To(BeZero())

	h.mount("tls", map[string]string{"tls.crt": secondChain, "tls.key": firstKey})
	p.awaitLog(`refused a change.* file=tls .*does not match`)
	p.expectStock(10)

	h.mount("tls", map[string]string{"tls.crt": secondChain, "tls.key": secondKey})
	p.awaitLog(`applied a change" file=tls`)
	h.Expect(p.stats()).Error().To(MatchError(ContainSubstring("unknown authority")))
	p.trust(secondChain)
	p.expectStock(10)
	p.stop()
}
