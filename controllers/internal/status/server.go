package status

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
	"github.com/proxycache/proxycache/controllers/internal/poll"
	"github.com/proxycache/proxycache/runtime/stats"
)

// The reasons for Degraded, KeyRotated and BackedUp.
const (
	TiersServing      outcome.Reason = "TiersServing"
	TierOut           outcome.Reason = "TierOut"
	ServerUnreachable outcome.Reason = "ServerUnreachable"
	WaitingForServer  outcome.Reason = "WaitingForServer"
	Reencrypting      outcome.Reason = "Reencrypting"
	OnFirstKey        outcome.Reason = "OnFirstKey"
	BackupSucceeded   outcome.Reason = "BackupSucceeded"
	BackupFailed      outcome.Reason = "BackupFailed"
)

// FromServer records a server's report. Without statistics it clears the figures of the moment,
// and keeps what is known about the keys and the backups, which stays true.
func FromServer(cache *v1alpha1.ProxyCache, report poll.Report) {
	cache.Status.Entries, cache.Status.HitRate = nil, ""
	var backup *stats.Backup
	switch s := report.Stats; {
	case s != nil:
		recordFigures(cache, s)
		recordTiers(cache, s)
		recordEncryption(cache, s.Encryption)
		backup = s.Backup
	case report.Problem != "":
		Set(cache, v1alpha1.ConditionDegraded, metav1.ConditionUnknown, ServerUnreachable, "the server gives no statistics: "+report.Problem)
	default:
		Set(cache, v1alpha1.ConditionDegraded, metav1.ConditionUnknown, WaitingForServer, "no server has reported")
	}
	recordBackup(cache, backup)
}

func recordFigures(cache *v1alpha1.ProxyCache, s *stats.Stats) {
	count := func(tier stats.Tier) *int64 {
		if !tier.Enabled {
			return nil
		}
		return &tier.CurrentSize
	}
	cache.Status.Entries = &v1alpha1.EntriesStatus{Total: s.Entries, L1: count(s.L1), L2: count(s.L2), L3: count(s.L3)}
	if *cache.Spec.Statistics.Enabled {
		cache.Status.HitRate = fmt.Sprintf("%.1f%%", 100*s.OverallHitRate)
	}
}

func recordTiers(cache *v1alpha1.ProxyCache, s *stats.Stats) {
	var problems []string
	for i, degraded := range []bool{s.L1Degraded, s.L2Degraded, s.L3Degraded} {
		if degraded {
			problem := []stats.Tier{s.L1, s.L2, s.L3}[i].Problem
			problems = append(problems, fmt.Sprintf("L%d is out of service: %s", i+1, problem))
		}
	}
	if len(problems) > 0 {
		Set(cache, v1alpha1.ConditionDegraded, metav1.ConditionTrue, TierOut, strings.Join(problems, "; "))
		return
	}
	Set(cache, v1alpha1.ConditionDegraded, metav1.ConditionFalse, TiersServing, "every enabled tier is serving")
}

// recordEncryption keeps each key that was once active for as long as the server has entries on old keys.
func recordEncryption(cache *v1alpha1.ProxyCache, e stats.Encryption) {
	now := &v1alpha1.EncryptionStatus{ActiveKey: e.ActiveKey, EntriesOnOldKeys: e.EntriesOnOldKeys}
	if e.EntriesOnOldKeys > 0 {
		now.RetiringKeys = slices.DeleteFunc(KeysInUse(cache), func(key string) bool { return key == e.ActiveKey })
	}
	cache.Status.Encryption = now
}

// KeysInUse returns the fingerprints of the keys that the stored data is known to need.
func KeysInUse(cache *v1alpha1.ProxyCache) []string {
	e := cache.Status.Encryption
	if e == nil {
		return nil
	}
	return append(slices.Clone(e.RetiringKeys), e.ActiveKey)
}

// FromKeys sets KeyRotated, given the fingerprints of the keys in the Secret.
func FromKeys(cache *v1alpha1.ProxyCache, fingerprints []string) {
	set := func(status metav1.ConditionStatus, reason outcome.Reason, format string, args ...any) {
		Set(cache, v1alpha1.ConditionKeyRotated, status, reason, fmt.Sprintf(format, args...))
	}
	switch e, first := cache.Status.Encryption, fingerprints[0]; {
	case e == nil:
		set(metav1.ConditionUnknown, WaitingForServer, "no server has reported")
	case e.ActiveKey != first:
		set(metav1.ConditionFalse, WaitingForServer, "the server has yet to take up key %s: keep key %s in the Secret", first, e.ActiveKey)
	case e.EntriesOnOldKeys > 0:
		set(metav1.ConditionFalse, Reencrypting, "%d entries are still on old keys: keep those in the Secret", e.EntriesOnOldKeys)
	case len(fingerprints) > 1:
		set(metav1.ConditionTrue, OnFirstKey,
			"live data needs only key %s: the lines after the first can go, but older backups need the key that they were made with", first)
	default:
		set(metav1.ConditionTrue, OnFirstKey, "live data needs only key %s", first)
	}
}

func recordBackup(cache *v1alpha1.ProxyCache, b *stats.Backup) {
	if cache.Spec.Backup == nil {
		cache.Status.Backup = nil
		Remove(cache, v1alpha1.ConditionBackedUp)
		return
	}
	succeeded := b != nil && !b.LastSuccess.IsZero()
	if succeeded {
		// The API server keeps whole seconds, and a finer time would never compare equal.
		cache.Status.Backup = &v1alpha1.BackupStatus{LastSuccessTime: metav1.Unix(b.LastSuccess.Unix(), 0), LastName: b.LastName}
	}
	switch {
	case b != nil && b.LastError != "":
		Set(cache, v1alpha1.ConditionBackedUp, metav1.ConditionFalse, BackupFailed, b.LastError)
	case succeeded:
		Set(cache, v1alpha1.ConditionBackedUp, metav1.ConditionTrue, BackupSucceeded, "the last backup is "+b.LastName)
	case b != nil || meta.FindStatusCondition(cache.Status.Conditions, v1alpha1.ConditionBackedUp) == nil:
		Set(cache, v1alpha1.ConditionBackedUp, metav1.ConditionUnknown, WaitingForServer, "the server has reported no backup")
	}
}
