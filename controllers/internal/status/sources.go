package status

import (
	"fmt"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
	"github.com/proxycache/proxycache/runtime/stats"
)

// The reasons for SourcesLoaded.
const (
	ListsLoaded  outcome.Reason = "ListsLoaded"
	SourceFailed outcome.Reason = "SourceFailed"
)

// recordSources lists the sources that have a list. A result stands until a server has a later one.
func recordSources(cache *v1alpha1.ProxyCache, reported []stats.Source) {
	var results []v1alpha1.SourceStatus
	for _, source := range cache.Spec.Sources {
		if source.URL == "" && source.URLSecretRef == nil && source.ConfigMapKeyRef == nil && source.SecretKeyRef == nil {
			continue
		}
		result := v1alpha1.SourceStatus{Name: source.Name}
		if i := slices.IndexFunc(cache.Status.Sources, func(s v1alpha1.SourceStatus) bool { return s.Name == source.Name }); i >= 0 {
			result = cache.Status.Sources[i]
		}
		if i := slices.IndexFunc(reported, func(s stats.Source) bool { return s.Name == source.Name }); i >= 0 {
			updateSource(&result, reported[i])
		}
		results = append(results, result)
	}
	cache.Status.Sources = results
	summarizeSources(cache)
}

func updateSource(result *v1alpha1.SourceStatus, s stats.Source) {
	if !s.LastAttempt.IsZero() {
		result.Error = shorten(s.LastError)
	}
	if !s.LastSuccess.IsZero() {
		result.LastSuccessTime, result.Entries, result.Skipped = new(wholeSeconds(s.LastSuccess)), s.Entries, s.Skipped
	}
}

func summarizeSources(cache *v1alpha1.ProxyCache) {
	var failures []string
	waiting := false
	for _, source := range cache.Status.Sources {
		if source.Error != "" {
			failures = append(failures, fmt.Sprintf("source %s: %s", source.Name, source.Error))
		}
		waiting = waiting || source.LastSuccessTime == nil
	}
	switch {
	case len(cache.Status.Sources) == 0:
		Remove(cache, v1alpha1.ConditionSourcesLoaded)
	case len(failures) > 0:
		Set(cache, v1alpha1.ConditionSourcesLoaded, metav1.ConditionFalse, SourceFailed, strings.Join(failures, "; "))
	case waiting:
		Set(cache, v1alpha1.ConditionSourcesLoaded, metav1.ConditionUnknown, WaitingForServer, "a list has yet to be loaded")
	default:
		Set(cache, v1alpha1.ConditionSourcesLoaded, metav1.ConditionTrue, ListsLoaded, "every list was loaded")
	}
}
