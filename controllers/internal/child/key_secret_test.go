package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestKeyIsKeptWhileAnythingMayNeedIt(t *testing.T) {
	for _, tt := range []struct {
		spec             string
		hasVolumes, kept bool
	}{
		{"{}", true, true},
		{"{}", false, false},
		{"{volumeRetention: Delete}", true, false},
		{"{volumeRetention: Delete, backup: {destination: " + bucket + "}}", true, true},
		{"{volumeRetention: Delete, " + onPostgres + "}", false, true},
		{"{volumeRetention: Delete, encryption: {secretRef: {name: mine}}}", true, true},
	} {
		g, secret := NewWithT(t), KeySecret(cacheWith(t, tt.spec), tt.hasVolumes)
		g.Expect(len(secret.OwnerReferences) == 0).To(Equal(tt.kept), "%+v", tt)
		g.Expect(secret.Data).To(BeEmpty(), "applying it must never touch the key")
	}
}
