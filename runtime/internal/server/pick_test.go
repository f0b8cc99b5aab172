package server

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

func TestPickAndLease(t *testing.T) {
	f := newFixture(t, cache.Config{})
	f.Expect(expect[problem](f, http.StatusNotFound, "GET /v1/pick", "").Detail).To(ContainSubstring("the pool is empty"))
	a, b := f.store("ann:"+password+"@x#y@a.example.com:80"), f.store("socks5h://b.example.com:1080")
	urlOfA := "http://ann:" + password + "%40x%23y@a.example.com:80"

	text := f.do("GET /v1/pick?format=text&count=5", "")
	f.Expect(text.Body.String()).To(Equal(urlOfA + "\nsocks5h://b.example.com:1080\n"))
	f.Expect(text.Header().Get("X-Proxy-Key")).To(Equal(a.Key + "," + b.Key))
	f.Expect(text.Header().Get("Cache-Control")).To(Equal("no-store"))

	leased := expect[proxy.Picks](f, http.StatusOK, "POST /v1/pick?lease=30s&protocol=http", "{}").Items[0]
	f.Expect(leased).To(And(HaveField("Key", a.Key), HaveField("URL", proxy.Secret(urlOfA)), HaveField("LeaseExpiresAt", Not(BeZero()))))
	other := f.do("POST /v1/pick?lease=30&format=text", "").Header().Get("X-Proxy-Lease")
	f.Expect(expect[problem](f, http.StatusNotFound, "GET /v1/pick", "").Detail).To(HaveSuffix("none free of the 2 matching: 2 leased"))
	for _, lease := range []string{leased.Lease, other} {
		f.Expect(f.do("DELETE /v1/leases/"+lease, "").Code).To(Equal(http.StatusNoContent))
		f.Expect(expect[problem](f, http.StatusNotFound, "DELETE /v1/leases/"+lease, "").Field).To(Equal("lease"))
	}
	f.Expect(f.do("GET /metrics", "").Body.String()).To(And(
		ContainSubstring(`proxycache_picks_total{result="picked"} 3`), ContainSubstring(`proxycache_picks_total{result="none"} 2`)))
}

func TestOutcomesReachStatisticsAndBreakers(t *testing.T) {
	f := newFixture(t, cache.Config{CircuitBreaker: cache.BreakerConfig{FailureThreshold: 1}})
	path := "/v1/proxies/" + f.store("a.example.com:80").Key
	report := func(body string) proxy.BreakerState {
		return expect[proxy.OutcomeReport](f, http.StatusOK, "POST "+path+"/outcomes", body).Breaker
	}
	f.Expect(expect[stats.Proxy](f, http.StatusOK, "GET "+path+"/stats", "").Requests).To(BeZero())
	f.Expect(report(`{"ok": true, "latency_ms": 12.5, "status": null, "error": null}`)).To(Equal(proxy.BreakerClosed))
	f.Expect(report(`{"ok": false, "status": 429, "target": "[2001:DB8::1]:443"}`)).To(Equal(proxy.BreakerOpen))

	f.Expect(expect[stats.Proxy](f, http.StatusOK, "GET "+path+"/stats", "")).To(And(
		HaveField("Latency.P50", 12.5), HaveField("Errors.ByStatus", map[int]int64{429: 1}), HaveField("Breakers", ContainElement(HaveField("Target", "2001:db8::1")))))
	f.Expect(expect[proxy.Page](f, http.StatusOK, "GET /v1/proxies?breaker=open", "").Total).To(Equal(1))
	f.Expect(f.do("GET /v1/pick?target=2001:db8::1", "").Code).To(Equal(http.StatusNotFound))
	for since, step := range map[string]int64{"": 3600, "3h": 60, "168h": 3600, "1969-01-01T00:00:00Z": 86400} {
		f.Expect(expect[stats.Analytics](f, http.StatusOK, "GET /v1/analytics?by=protocol&since="+since, "")).To(And(
			HaveField("StepSeconds", step), HaveField("Series", ConsistOf(And(HaveField("Name", "http"), HaveField("Tally.SuccessRate", 0.5))))))
	}
	f.Expect(expect[problem](f, http.StatusNotFound, "POST /v1/proxies/0123456789abcdef/outcomes", `{"ok": true}`).Field).To(Equal("key"))
	f.Expect(expect[problem](f, http.StatusNotFound, "GET /v1/proxies/%00/stats", "").Field).To(Equal("key"))
}

func TestBadPicksAndOutcomesNameTheirField(t *testing.T) {
	f := newFixture(t, cache.Config{})
	outcomes := "POST /v1/proxies/" + f.store("a.example.com:80").Key + "/outcomes"
	for _, c := range [][3]string{
		{"strategy", "GET /v1/pick?strategy=best"},
		{"count", "GET /v1/pick?count=0"},
		{"count", "GET /v1/pick?count=101"},
		{"count", "GET /v1/pick?count=2&session=a"},
		{"session", "GET /v1/pick?session=" + strings.Repeat("a", 257)},
		{"target", "GET /v1/pick?target=ann:" + password},
		{"target", "GET /v1/pick?target=a%00b"},
		{"target", "GET /v1/pick?target=a%ffb"},
		{"breaker", "GET /v1/pick?breaker=ajar"},
		{"lease", "GET /v1/pick?lease=30s"},
		{"lease", "POST /v1/pick?lease="},
		{"lease", "POST /v1/pick?lease=-1"},
		{"lease", "POST /v1/pick?lease=25h"},
		{"by", "GET /v1/analytics?by=city"},
		{"since", "GET /v1/analytics?since=7d"},
		{"ok", outcomes, `{}`},
		{"latency_ms", outcomes, `{"ok": true, "latency_ms": -1}`},
		{"latency_ms", outcomes, `{"ok": true, "latency_ms": 1e300}`},
		{"status", outcomes, `{"ok": false, "status": 65736}`},
		{"target", outcomes, `{"ok": false, "target": "<script>"}`},
	} {
		f.Expect(expect[problem](f, http.StatusUnprocessableEntity, c[1], c[2]).Field).To(Equal(c[0]), c[1])
	}
	f.Expect(expect[problem](f, http.StatusBadRequest, "POST /v1/pick", `{"lease": "30s"}`).Detail).To(ContainSubstring("in the query"))
}
