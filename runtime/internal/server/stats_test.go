package server

import (
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/stats"
)

// newUsed has one entry, which was read once, and has seen one miss. Its L2 is off.
func newUsed(t *testing.T) *fixture {
	f := newFixture(t, cache.Config{L2: cache.TierConfig{Disabled: true}})
	f.backup = func() *stats.Backup { return &stats.Backup{Due: time.Unix(1000, 0), Failures: 2} }
	f.do("GET /v1/proxies/"+f.store("192.0.2.1:1").Key, "")
	f.do("GET /v1/proxies/0123456789abcdef", "")
	return f
}

func TestStats(t *testing.T) {
	f := newUsed(t)
	f.Expect(expect[stats.Stats](f, http.StatusOK, "GET /v1/stats", "")).To(And(
		HaveField("Entries", int64(1)), HaveField("L1.Hits", int64(1)), HaveField("Backup.Failures", int64(2)),
	))
	flat := expect[flatStats](f, http.StatusOK, "GET /v1/stats?format=flat", "")
	for name, want := range (flatStats{
		"cache.l1.hit_rate": 0.5, "cache.l1.size": 1, "cache.l2.size": 0, "cache.overall.hit_rate": 0.5, "cache.total_size": 2, "cache.promotions": 0,
	}) {
		f.Expect(flat).To(HaveKeyWithValue(name, want))
	}
}

func TestMetrics(t *testing.T) {
	f := newUsed(t)
	text := f.do("GET /metrics", "").Body.String()
	f.Expect(strings.Split(text, "\n")).To(ContainElements(
		`proxycache_ready 1`,
		`proxycache_entries{kind="proxies"} 1`,
		`proxycache_tier_hits_total{kind="proxies",tier="l1"} 1`,
		`proxycache_tier_misses_total{kind="proxies",tier="l3"} 1`,
		`proxycache_tier_degraded{kind="proxies",tier="l3"} 0`,
		`proxycache_http_requests_total{code="200",route="get-proxy"} 1`,
		`proxycache_http_requests_total{code="404",route="get-proxy"} 1`,
		`proxycache_http_request_duration_seconds_count{route="get-proxy"} 2`,
		`proxycache_backup_last_success_timestamp_seconds 0`,
		`proxycache_backup_due_timestamp_seconds 1000`,
	))
	f.Expect(text).NotTo(ContainSubstring(`tier="l2"`))
	f.Expect(promlint.New(strings.NewReader(text)).Lint()).To(BeEmpty())
}

func TestSnapshotNeedsL3(t *testing.T) {
	f := newFixture(t, cache.Config{L3: cache.TierConfig{Disabled: true}})
	for _, query := range []string{"", "?compress=zstd"} {
		f.Expect(expect[problem](f, http.StatusConflict, "GET /v1/snapshot"+query, "").Detail).To(ContainSubstring("switched off"))
	}
}
