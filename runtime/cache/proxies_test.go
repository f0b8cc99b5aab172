package cache

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestFailedChecksInARowRemoveAProxyFromEveryTier(t *testing.T) {
	forSubsets(t, subsets, func(t *testing.T, config Config) {
		r := start(t, config)
		entry := r.store(input(0, "v"))
		for _, healthy := range []bool{false, false, true, false} {
			r.Expect(r.ReportHealth(ctx, entry.Key, healthy)).To(HaveField("Evicted", false))
		}
		r.Expect(r.list(proxy.Filter{Health: proxy.Unhealthy}).Items).To(ConsistOf(HaveField("ExpiresAt", entry.ExpiresAt)))
		r.Expect(r.store(input(0, "again")).FailureCount).To(Equal(1), "storing it again keeps its health")

		r.Expect(r.ReportHealth(ctx, entry.Key, false)).To(Equal(proxy.HealthReport{Health: proxy.Unhealthy, FailureCount: 2}))
		r.Expect(r.ReportHealth(ctx, entry.Key, false)).To(Equal(proxy.HealthReport{Health: proxy.Unhealthy, FailureCount: 3, Evicted: true}))
		r.Expect(r.enabledTiers()).To(HaveEach(And(HaveField("CurrentSize", int64(0)), HaveField("EvictionsHealth", int64(1)))))
		r.reopen()
		r.Expect(r.ReportHealth(ctx, entry.Key, true)).Error().To(MatchError(ErrNotFound))
	})
}

func TestKeepUnhealthyOnlyCounts(t *testing.T) {
	r := start(t, Config{KeepUnhealthy: true, FailureThreshold: 1})
	key := r.put(0, "v")
	r.Expect(r.ReportHealth(ctx, key, false)).To(Equal(proxy.HealthReport{Health: proxy.Unhealthy, FailureCount: 1}))
	r.reconfigure(func(c *Config) { c.KeepUnhealthy = false })
	r.Expect(r.ReportHealth(ctx, key, false)).To(HaveField("Evicted", true))
}

func TestACallerCannotChangeWhatIsStored(t *testing.T) {
	r := start(t, Config{})
	in := input(0, "v")
	in.Tags, in.Metadata, in.Latitude = []string{"a"}, []byte(`{"a":1}`), new(1.0)
	stored := r.store(in)
	read, _ := r.get(stored.Key)
	for _, d := range []proxy.Details{in.Details, stored.Details, read.Details, r.list(proxy.Filter{}).Items[0].Details} {
		d.Tags[0], d.Metadata[2], *d.Latitude = "b", 'b', 2
	}
	read, _ = r.get(stored.Key)
	r.Expect(read.Details).To(Equal(proxy.Details{City: "v", Tags: []string{"a"}, Metadata: []byte(`{"a":1}`), Latitude: new(1.0)}))
}

func TestOnlyKeysWithoutCredentialsCanBeComputedElsewhere(t *testing.T) {
	one, other := start(t, Config{}), start(t, Config{})
	one.Expect(one.store(proxy.Input{URL: "A.example.com:80"}).Key).To(Equal("3449c122743e699a"))
	one.Expect(one.put(0, "v")).NotTo(Equal(other.put(0, "v")), "the two have the same encryption key")
}

// Each filter is written twice, in Go and in SQL, and the lowest tier decides which one runs.
func TestFiltersMeanTheSameInEveryTier(t *testing.T) {
	forSubsets(t, []string{"1", "2", "3"}, func(t *testing.T, config Config) {
		r := start(t, config)
		const quoted = `o'brien" OR 1=1 --`
		var keys []string
		for _, in := range []proxy.Input{
			{URL: "http://a.example.com:80", Source: quoted, Details: proxy.Details{CountryCode: "US", Tags: []string{"fast", quoted}}},
			{URL: "https://a.example.com:80", Health: proxy.Healthy, Details: proxy.Details{CountryCode: "US", Tags: []string{"faster", "1"}}},
			{URL: "socks5://b.example.com:80", Source: "User", Health: proxy.Healthy},
			{URL: "socks5h://b.example.com:80", Details: proxy.Details{Tags: []string{`a","fast`, `é\`}}},
			{URL: "http://ann:" + canary + "@a.example.com:80"},
		} {
			keys = append(keys, r.store(in).Key)
		}
		for filter, matches := range map[proxy.Filter][]int{
			{Source: quoted}: {0}, {Source: "user"}: {1, 3, 4}, {Source: "%"}: nil,
			{Protocol: "http"}: {0, 4}, {Protocol: "SOCKS5"}: {2}, {URL: "A.example.com:80"}: {0, 4},
			{Tag: "fast"}: {0}, {Tag: quoted}: {0}, {Tag: "1"}: {1}, {Tag: `é\`}: {3}, {Tag: "f_st"}: nil, {Tag: "FAST"}: nil,
			{Country: "us"}: {0, 1}, {Health: proxy.Healthy}: {1, 2}, {Country: "US", Health: proxy.Unknown}: {0},
		} {
			var want []string
			for _, n := range matches {
				want = append(want, keys[n])
			}
			r.Expect(r.listedKeys(filter)).To(Equal(want), "%+v", filter)
			r.Expect(r.List(ctx, proxy.Query{Filter: filter, Limit: 1})).To(HaveField("Total", len(want)), "%+v", filter)
		}
		r.Expect(r.DeleteWhere(ctx, proxy.Filter{})).Error().To(MatchError(ContainSubstring("Clear")))
		r.Expect(r.DeleteWhere(ctx, proxy.Filter{Country: "US"})).To(Equal(2))
		r.Expect(r.listedKeys(proxy.Filter{})).To(Equal(keys[2:]))
	})
}

func TestPagingUnderWritesGivesEachEntryOnce(t *testing.T) {
	forSubsets(t, []string{"1", "2", "123"}, func(t *testing.T, config Config) {
		forDurabilities(t, config, func(t *testing.T, config Config) {
			r := start(t, config)
			keys := r.fill(10, "v")
			var seen []string
			for query := (proxy.Query{Limit: 3}); ; {
				page, err := r.List(ctx, query)
				r.Expect(page.Total, err).To(Equal(10 - len(seen)/3))
				for _, entry := range page.Items {
					seen = append(seen, entry.Key)
				}
				if query.Cursor = page.Next; page.Next == "" {
					break
				}
				r.remove(page.Items[2].Key)
				r.put(0, "seen already")
				r.put(9, "still to come")
			}
			r.Expect(seen).To(Equal(keys))
		})
	})
}

func TestClearGoesPastOneBatch(t *testing.T) {
	forSubsets(t, []string{"12", "123"}, func(t *testing.T, config Config) {
		r := start(t, config)
		r.fill(1100, "v")
		r.Expect(r.Clear(ctx)).To(Equal(1100))
		r.Expect(r.Stats().TotalSize).To(BeZero())
		r.reopen()
		r.Expect(r.Stats().TotalSize).To(BeZero())
	})
}

func TestImportCountsEachProxyOnceAndSkipsTheExpired(t *testing.T) {
	r := start(t, Config{})
	r.store(proxy.Input{URL: "192.0.2.1:80"})
	result, err := r.Import(ctx, strings.NewReader(`{"proxy_url": "192.0.2.1:80"}
{"proxy_url": "192.0.2.2:80", "expires_at": "2029-01-01T00:00:00Z"}
{"proxy_url": "192.0.2.3:80", "ttl_seconds": 0}
{"proxy_url": "192.0.2.4:80"}
{"proxy_url": "HTTP://192.0.2.4:80/"}
{"proxy_url": "192.0.2.1:80"}`), proxy.ImportOptions{Source: "vendor", TTL: time.Minute})
	r.Expect([]int{result.Added, result.Updated, result.Skipped}, err).To(Equal([]int{1, 1, 2}))
	r.Expect(result.Problems).To(HaveExactElements(HaveField("Line", 2), HaveField("Line", 3)))
	r.Expect(r.list(proxy.Filter{Source: "vendor"}).Items).To(And(HaveLen(2), HaveEach(HaveField("TTLSeconds", int64(60)))))
}

func TestAnImportThatBreaksOffRemovesNothing(t *testing.T) {
	r := start(t, Config{})
	key := r.store(fromSource(input(0, "v"), "vendor")).Key
	cut := errors.New("connection reset")
	list := io.MultiReader(strings.NewReader(strings.Repeat("192.0.2.1:80\n", 10_000)), iotest.ErrReader(cut))
	_, err := r.Import(ctx, list, proxy.ImportOptions{Source: "vendor", Replace: true})
	r.Expect(err).To(MatchError(cut))
	r.expectValues([]string{key}, "v")
}

func TestARealListIsStoredWhole(t *testing.T) {
	list, err := os.ReadFile("../../../shared/data/proxy-lists/proxywhirl-all.txt")
	if err != nil {
		t.Skipf("real lists are kept outside the repository: %v", err)
	}
	r := start(t, Config{})
	r.Expect(r.Import(ctx, bytes.NewReader(list), proxy.ImportOptions{})).To(And(HaveField("Added", 6699), HaveField("Skipped", 0)))
	s := r.Stats()
	r.Expect([]int64{s.L1.CurrentSize, s.L2.CurrentSize, s.L3.CurrentSize}).To(Equal([]int64{1000, 5000, 6699}))
	r.reopen()
	for protocol, count := range map[string]int{"http": 6643, "socks4": 28, "socks5": 28} {
		r.Expect(r.list(proxy.Filter{Protocol: protocol}).Total).To(Equal(count))
	}
}
