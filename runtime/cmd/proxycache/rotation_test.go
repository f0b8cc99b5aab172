package main

import (
	"regexp"
	"testing"
	"time"

	"github.com/fernet/fernet-go"
	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

// shortToken matches the Fernet token of a credential under 16 bytes, which all of the stock's are.
var shortToken = regexp.MustCompile(`gAAAAA[\w-]{92}==`)

// tokensOf counts the tokens in the server's files that a key opens.
func (h *host) tokensOf(key proxy.Secret) (count int) {
	keys := fernet.MustDecodeKeys(key.Reveal())
	for _, content := range h.files() {
		for _, token := range shortToken.FindAll(content, -1) {
			if fernet.VerifyAndDecrypt(token, 0, keys) != nil {
				count++
			}
		}
	}
	return count
}

func TestRotationUnderLoad(t *testing.T) {
	h := newHost(t, tinyTiers)
	p, old, fresh := h.start(), h.keys[0], cache.GenerateKey()
	p.stock(stockSize)
	load := newWorkload(p)
	stop := load.run(p, 1)

	h.setKeys(fresh)
	p.awaitLog(`refused a change.* file=key`)
	h.Expect(p.stats()).NotTo(HaveField("Encryption.ActiveKey", h.activeKey()))

	h.setKeys(fresh, old)
	h.Eventually(p.stats).Should(HaveField("Encryption", stats.Encryption{ActiveKey: h.activeKey()}))
	h.setKeys(fresh)
	p.awaitLog(`(?s)applied a change" file=key.*applied a change" file=key`)
	h.Expect(stop()).To(HaveEach(Succeed()))
	p.kill()

	h.Expect(h.tokensOf(old)).To(BeZero())
	h.Expect(h.tokensOf(fresh)).To(BeNumerically(">=", stockSize))
	p = h.start()
	p.expectStock(stockSize)
	load.verify(p, time.Now())
}
