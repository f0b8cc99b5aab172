//go:build e2e

package e2e

import (
	"fmt"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

func (ns *namespace) setS3Credentials(secret string) {
	ns.tb.Helper()
	ns.setSecret(secret, map[string]string{v1alpha1.S3AccessKeyIDKey: "made-up-id", v1alpha1.S3SecretAccessKeyKey: "made-up-secret"})
}

// startS3 serves a bucket at the endpoint that it returns, and makes a Secret of credentials for it.
func (ns *namespace) startS3(bucket, secret string) (endpoint string) {
	ns.tb.Helper()
	ns.setS3Credentials(secret)
	return ns.startFixture("s3", bucket)
}

// awaitNextBackup waits for a backup that began after the call.
func (c cache) awaitNextBackup() {
	c.tb.Helper()
	api, name := c.admin(), ""
	// The first seen may have ended before the call, and the second been under way.
	for range 3 {
		c.g.Eventually(func(g Gomega) {
			now, err := api.Stats(c.tb.Context())
			g.Expect(err).To(Succeed())
			g.Expect(now.Backup.LastName).NotTo(Equal(name), now.Backup.LastError)
			name = now.Backup.LastName
		}).Should(Succeed())
	}
}

func TestBackupIsRestoredIntoANewCacheOnce(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	location := fmt.Sprintf("{endpoint: %q, bucket: backups, prefix: team/old, credentialsSecretRef: {name: s3}}", ns.startS3("backups", "s3"))
	old := ns.startCache("old", "{backup: {schedule: '@every 3s', keep: 100, destination: "+location+"}}")
	entries := old.store(200)
	old.awaitNextBackup()
	old.awaitCondition(v1alpha1.ConditionBackedUp, metav1.ConditionTrue, "")
	g.Expect(old.status()).To(HaveField("Backup.LastName", Not(BeEmpty())))

	// The generated key outlives its cache, or the backups would be useless.
	old.patch("{volumeRetention: Delete}")
	old.awaitReady()
	ns.kubectl("delete", "proxycache", old.name)
	ns.awaitGone(old.claimName("l3"), &corev1.PersistentVolumeClaim{})

	restored := ns.startCache("new", "{encryption: {secretRef: {name: old-key}}, restore: {source: "+location+"}}")
	restored.expectStored(entries)

	g.Expect(restored.admin().Delete(t.Context(), entries[0].key)).To(Succeed())
	restored.replacePod()
	g.Expect(restored.admin().Stats(t.Context())).To(HaveField("Entries", BeEquivalentTo(199)), "a cache with data must not be restored again")
}

func TestFailingBackupIsReportedAndServingGoesOn(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	location := fmt.Sprintf("{endpoint: %q, bucket: misspelt, prefix: demo, credentialsSecretRef: {name: s3}}", ns.startS3("backups", "s3"))
	c := ns.startCache("demo", "{backup: {schedule: '@every 3s', destination: "+location+"}}")
	before := c.pod()
	c.awaitCondition(v1alpha1.ConditionBackedUp, metav1.ConditionFalse, "(?i)bucket")
	c.expectStored(c.store(5))

	c.patch("{backup: {destination: {bucket: backups}}}")
	c.awaitCondition(v1alpha1.ConditionBackedUp, metav1.ConditionTrue, "")
	c.expectUndisturbed(before)
}
