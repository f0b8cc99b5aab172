package daemon

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// The variables that ProxyWhirl reads its keys from.
const (
	keyVariable         = "PROXYWHIRL_CACHE_ENCRYPTION_KEY"
	previousKeyVariable = "PROXYWHIRL_CACHE_KEY_PREVIOUS"
)

// Storage says where a cache's files are.
type Storage struct {
	DataDir string
	// L2Dir and L3Dir are below DataDir unless set.
	L2Dir, L3Dir string
	KeyFile      string
}

func (s Storage) l2Dir() string { return cmp.Or(s.L2Dir, filepath.Join(s.DataDir, "l2")) }
func (s Storage) l3Dir() string { return cmp.Or(s.L3Dir, filepath.Join(s.DataDir, "l3")) }

func (s Storage) tierDirs(spec *v1alpha1.ProxyCacheSpec) map[string]string {
	dirs := map[string]string{}
	if *spec.Tiers.L2.Enabled {
		dirs["l2"] = s.l2Dir()
	}
	if *spec.Tiers.L3.Enabled && spec.Tiers.L3.Postgres == nil {
		dirs["l3"] = s.l3Dir()
	}
	return dirs
}

// config translates a spec whose defaults are set.
func (o Options) config(spec *v1alpha1.ProxyCacheSpec, keys []proxy.Secret) cache.Config {
	l1, l2, l3 := spec.Tiers.L1, spec.Tiers.L2, spec.Tiers.L3
	return cache.Config{
		Dir: o.DataDir, L2Dir: o.L2Dir, L3Dir: o.L3Dir, Keys: keys, Logger: o.Logger,

		L1: tierConfig(*l1.Enabled, l1.MaxEntries, l1.EvictionPolicy),
		L2: tierConfig(*l2.Enabled, l2.MaxEntries, l2.EvictionPolicy),
		L3: tierConfig(*l3.Enabled, l3.MaxEntries, l3.EvictionPolicy),

		Responses: responseConfig(spec.LLM),

		DefaultTTL:         spec.TTL.Default.Duration,
		SourceTTLs:         sourceTTLs(spec.Sources),
		CleanupInterval:    spec.TTL.CleanupInterval.Duration,
		Durability:         cache.Durability(spec.Durability),
		KeepUnhealthy:      !*spec.Health.Invalidate,
		FailureThreshold:   int(spec.Health.FailureThreshold),
		DisableStatistics:  !*spec.Statistics.Enabled,
		StatisticsInterval: spec.Statistics.Interval.Duration,
		HistoryRetention:   spec.Statistics.HistoryRetention.Duration,
		Sources:            o.sources(spec.Sources),
		HealthCheck:        healthCheck(spec.Health.Check),
		CircuitBreaker:     breakerConfig(spec.CircuitBreaker),
	}
}

func tierConfig(enabled bool, maxEntries int32, policy v1alpha1.EvictionPolicy) cache.TierConfig {
	return cache.TierConfig{Disabled: !enabled, MaxEntries: int(maxEntries), Policy: cache.Policy(policy)}
}

func sourceTTLs(sources []v1alpha1.Source) map[string]time.Duration {
	ttls := map[string]time.Duration{}
	for _, source := range sources {
		if source.TTL.Duration != 0 {
			ttls[source.Name] = source.TTL.Duration
		}
	}
	return ttls
}

// keysFromEnvironment returns nil if neither variable is set.
func keysFromEnvironment() ([]proxy.Secret, error) {
	var keys []proxy.Secret
	for _, variable := range []string{keyVariable, previousKeyVariable} {
		value := strings.TrimSpace(os.Getenv(variable))
		if value == "" {
			continue
		}
		if variable == previousKeyVariable && keys == nil {
			return nil, fmt.Errorf("%s is set without %s", previousKeyVariable, keyVariable)
		}
		parsed, err := cache.ParseKeys([]byte(value))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", variable, err)
		}
		keys = append(keys, parsed...)
	}
	return keys, nil
}
