package daemon

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/manifest"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestEverySettingReachesTheCache(t *testing.T) {
	g := NewWithT(t)
	parsed, _, err := manifest.Parse([]byte(`
apiVersion: proxycache.dev/v1alpha1
kind: ProxyCache
metadata: {name: test}
spec:
  tiers:
    l1: {maxEntries: 1, evictionPolicy: LFU}
    l2: {enabled: false, maxEntries: 2, evictionPolicy: LRU}
    l3: {maxEntries: 3, evictionPolicy: FIFO}
  ttl: {default: 2h, cleanupInterval: 20s}
  durability: Async
  health: {invalidate: false, failureThreshold: 9}
  statistics: {enabled: false, interval: 7s}
  sources: [{name: a, ttl: 15m}, {name: b}]`), manifest.Options{})
	g.Expect(err).NotTo(HaveOccurred())

	options := Options{Storage: Storage{DataDir: "data", L2Dir: "two", L3Dir: "three"}}
	g.Expect(options.config(&parsed.Spec, nil)).To(Equal(cache.Config{
		Dir: "data", L2Dir: "two", L3Dir: "three",
		L1:         cache.TierConfig{MaxEntries: 1, Policy: cache.LFU},
		L2:         cache.TierConfig{Disabled: true, MaxEntries: 2, Policy: cache.LRU},
		L3:         cache.TierConfig{MaxEntries: 3, Policy: cache.FIFO},
		DefaultTTL: 2 * time.Hour, CleanupInterval: 20 * time.Second, SourceTTLs: map[string]time.Duration{"a": 15 * time.Minute},
		Durability: cache.Async, KeepUnhealthy: true, FailureThreshold: 9, DisableStatistics: true, StatisticsInterval: 7 * time.Second,
	}))
}

func TestKeysFromEnvironment(t *testing.T) {
	g, current, previous := NewWithT(t), cache.GenerateKey(), cache.GenerateKey()
	t.Setenv(keyVariable, "")
	t.Setenv(previousKeyVariable, previous.Reveal())
	g.Expect(keysFromEnvironment()).Error().To(MatchError(ContainSubstring("is set without")))

	t.Setenv(keyVariable, "hunter2")
	g.Expect(keysFromEnvironment()).Error().To(MatchError(And(HavePrefix(keyVariable), Not(ContainSubstring("hunter2")))))

	t.Setenv(keyVariable, current.Reveal()+"\n")
	g.Expect(keysFromEnvironment()).To(Equal([]proxy.Secret{current, previous}))
}
