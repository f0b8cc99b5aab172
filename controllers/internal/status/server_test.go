package status

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/poll"
	"github.com/proxycache/proxycache/runtime/stats"
)

func newCache() *v1alpha1.ProxyCache {
	return &v1alpha1.ProxyCache{Spec: v1alpha1.ProxyCacheSpec{Statistics: v1alpha1.Statistics{Enabled: new(true)}}}
}

func TestDegradedNamesTheTierAndTheCause(t *testing.T) {
	g, cache := NewWithT(t), newCache()

	FromServer(cache, poll.Report{Stats: &stats.Stats{Store: stats.Store{L3Degraded: true, L3: stats.Tier{Problem: "disk full"}}}})

	g.Expect(summary(cache)).To(ConsistOf("Degraded=True TierOut"))
	g.Expect(cache.Status.Conditions[0].Message).To(Equal("L3 is out of service: disk full"))
}

func TestOldKeysAreNeededUntilNoEntryIsOnThem(t *testing.T) {
	g, cache := NewWithT(t), newCache()
	report := func(active string, onOldKeys int64) {
		FromServer(cache, poll.Report{Stats: &stats.Stats{Encryption: stats.Encryption{ActiveKey: active, EntriesOnOldKeys: onOldKeys}}})
		FromKeys(cache, []string{active, "a"})
	}

	report("a", 0)
	report("b", 9)
	report("c", 5)
	g.Expect(KeysInUse(cache)).To(ConsistOf("a", "b", "c"))
	g.Expect(summary(cache)).To(ContainElement("KeyRotated=False Reencrypting"))

	FromServer(cache, poll.Report{Problem: "down"})
	g.Expect(KeysInUse(cache)).To(ConsistOf("a", "b", "c"))

	report("c", 0)
	g.Expect(KeysInUse(cache)).To(ConsistOf("c"))
	g.Expect(summary(cache)).To(ContainElement("KeyRotated=True OnFirstKey"))
}

func TestLastBackupOutlastsFailuresAndSilence(t *testing.T) {
	g, cache := NewWithT(t), newCache()
	cache.Spec.Backup = &v1alpha1.Backup{}
	made := time.Unix(1_800_000_000, 0)

	FromServer(cache, poll.Report{})
	g.Expect(summary(cache)).To(ContainElement("BackedUp=Unknown WaitingForServer"))

	FromServer(cache, poll.Report{Stats: &stats.Stats{Backup: &stats.Backup{LastSuccess: made.Add(time.Millisecond), LastName: "first"}}})
	FromServer(cache, poll.Report{})
	g.Expect(summary(cache)).To(ContainElement("BackedUp=True BackupSucceeded"))

	FromServer(cache, poll.Report{Stats: &stats.Stats{Backup: &stats.Backup{LastError: "denied"}}})
	g.Expect(summary(cache)).To(ContainElement("BackedUp=False BackupFailed"))
	g.Expect(cache.Status.Backup).To(And(HaveField("LastName", "first"), HaveField("LastSuccessTime.Time", BeTemporally("==", made))))

	cache.Spec.Backup = nil
	FromServer(cache, poll.Report{})
	g.Expect(cache.Status.Backup).To(BeNil())
	g.Expect(summary(cache)).NotTo(ContainElement(HavePrefix("BackedUp")))
}
