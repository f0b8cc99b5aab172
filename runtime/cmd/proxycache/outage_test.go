package main

import (
	"net/http"
	"os"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// unplug takes a tier's directory away, as if its volume had been unmounted.
func (h *host) unplug(tier string) (plugIn func()) {
	h.Expect(os.Rename(h.path("data/"+tier), h.path("data/"+tier+".away"))).To(Succeed())
	return func() { h.Expect(os.Rename(h.path("data/"+tier+".away"), h.path("data/"+tier))).To(Succeed()) }
}

func (p *process) answer(line, body string) int {
	p.t.Helper()
	status, _ := p.request(line, strings.NewReader(body))
	return status
}

func (p *process) awaitDegraded(l2, l3 bool) {
	p.t.Helper()
	p.Eventually(p.stats).Should(And(HaveField("L2Degraded", l2), HaveField("L3Degraded", l3)))
	for tier, out := range map[string]bool{"l2": l2, "l3": l3} {
		series := `proxycache_tier_degraded{kind="proxies",tier="` + tier + `"} `
		p.Expect(p.metrics()).To(ContainSubstring(series + map[bool]string{false: "0", true: "1"}[out]))
	}
	p.Expect(p.answer("GET /readyz", "")).To(Equal(http.StatusOK))
}

func TestWhatClientsSeeOfAnOutage(t *testing.T) {
	const unknown = "/v1/proxies/0123456789abcdef"
	add := func(host string) string {
		return `{"proxy_url": "ann:` + marker + `@` + host + `:80", "source": "outage"}`
	}
	p := newHost(t, tinyTiers).start()
	p.stock(40)
	doomed, err := p.api.Put(t.Context(), proxy.Input{URL: "doomed.example.com:80", Source: "outage"})
	p.Expect(err).NotTo(HaveOccurred())

	plugInL3 := p.unplug("l3")
	p.Expect(p.answer("POST /v1/proxies", add("pinned.example.com"))).To(Equal(http.StatusCreated))
	p.awaitDegraded(false, true)
	p.Expect(p.api.List(t.Context(), proxy.Query{})).To(HaveField("Partial", true))
	for line, want := range map[string]int{
		"DELETE /v1/proxies/" + doomed.Entry.Key: http.StatusNoContent,
		"DELETE /v1/proxies/fedcba9876543210":    http.StatusNoContent,
		"GET " + unknown:                         http.StatusServiceUnavailable,
		"DELETE /v1/proxies?source=stock":        http.StatusServiceUnavailable,
		"GET /v1/export":                         http.StatusServiceUnavailable,
		"GET /v1/snapshot":                       http.StatusServiceUnavailable,
	} {
		p.Expect(p.answer(line, "")).To(Equal(want), line)
	}

	plugInL2 := p.unplug("l2")
	p.Expect(p.answer("POST /v1/proxies", add("in-memory.example.com"))).To(Equal(http.StatusAccepted))
	p.Expect(p.answer("DELETE "+unknown, "")).To(Equal(http.StatusServiceUnavailable))
	p.awaitDegraded(true, true)

	// What L3 missed is in L2 alone when the server is killed.
	plugInL2()
	p.awaitDegraded(false, true)
	p.Expect(p.answer("POST /v1/proxies", add("pinned.example.com"))).To(Equal(http.StatusOK))
	p.kill()
	plugInL3()
	p = p.start()
	p.awaitDegraded(false, false)
	p.Expect(p.entries("outage")).To(ConsistOf(HaveField("URL", "http://pinned.example.com:80"), HaveField("URL", "http://in-memory.example.com:80")))
	p.Expect(p.answer("GET "+unknown, "")).To(Equal(http.StatusNotFound))
	p.expectStock(40)
}
