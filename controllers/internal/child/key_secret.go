package child

import (
	corev1 "k8s.io/api/core/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// KeyRef locates the cache's keys: in the user's Secret, or else in the generated one.
func KeyRef(cache *v1alpha1.ProxyCache) v1alpha1.EncryptionSecretRef {
	if cache.Spec.Encryption != nil {
		return cache.Spec.Encryption.SecretRef
	}
	return v1alpha1.EncryptionSecretRef{Name: v1alpha1.SecretName(keySecretName(cache)), Key: "key"}
}

func keySecretName(cache *v1alpha1.ProxyCache) string { return cache.Name + "-key" }

// KeySecret is the Secret of the generated key, without its data: once made, that is the user's to edit.
func KeySecret(cache *v1alpha1.ProxyCache, hasVolumes bool) *corev1.Secret {
	// Backups and a database need the key for longer than the volumes do, and so may backups made before a move to the user's own Secret.
	keep := hasVolumes && keepsVolumes(cache) || cache.Spec.Backup != nil || OnPostgres(cache) || cache.Spec.Encryption != nil
	return &corev1.Secret{ObjectMeta: dataMeta(cache, keySecretName(cache), keep)}
}
