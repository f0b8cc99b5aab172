package controllers

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// secretNames lists the Secrets that a cache reads and that may lack the operator's label.
func secretNames(cache *v1alpha1.ProxyCache) []string {
	spec := &cache.Spec
	names := []string{string(child.KeyRef(cache).Name)}
	if spec.TLS != nil {
		names = append(names, string(spec.TLS.SecretName))
	}
	if spec.Backup != nil {
		names = append(names, string(spec.Backup.Destination.CredentialsSecretRef.Name))
	}
	if spec.Restore != nil {
		names = append(names, string(spec.Restore.Source.CredentialsSecretRef.Name))
	}
	if postgres := spec.Tiers.L3.Postgres; postgres != nil {
		names = append(names, string(postgres.URISecretRef.Name))
	}
	return names
}

// referencedSecret reads the user's Secret that a field of the spec names.
func (p *pass) referencedSecret(ctx context.Context, field string, name v1alpha1.SecretName) (*corev1.Secret, error) {
	secret := &corev1.Secret{}
	err := p.live.Get(ctx, types.NamespacedName{Namespace: p.cache.Namespace, Name: string(name)}, secret)
	if apierrors.IsNotFound(err) {
		return nil, outcome.Stalled(outcome.SecretMissing, "Secret %s, which %s names, does not exist", name, field)
	}
	if err != nil {
		return nil, fmt.Errorf("read Secret %s: %w", name, err)
	}
	return secret, nil
}

func requireValues(secret *corev1.Secret, keys ...string) error {
	for _, key := range keys {
		if len(bytes.TrimSpace(secret.Data[key])) == 0 {
			return outcome.Stalled(outcome.SecretInvalid,
				"Secret %s has no value for %q; its keys are %q", secret.Name, key, slices.Sorted(maps.Keys(secret.Data)))
		}
	}
	return nil
}

// checkDatabaseURI checks that there is a URI. Whether it leads to a database is for the server to find.
func (p *pass) checkDatabaseURI(ctx context.Context) error {
	if !child.OnPostgres(p.cache) {
		return nil
	}
	ref := p.cache.Spec.Tiers.L3.Postgres.URISecretRef
	secret, err := p.referencedSecret(ctx, "tiers.l3.postgres.uriSecretRef", ref.Name)
	if err != nil {
		return err
	}
	p.mounted = append(p.mounted, secret.ResourceVersion)
	return requireValues(secret, ref.Key)
}

// checkS3Credentials checks the Secrets for backup and restore. Whether they open the bucket is for the server to find.
func (p *pass) checkS3Credentials(ctx context.Context) error {
	if backup := p.cache.Spec.Backup; backup != nil {
		if err := p.checkS3Secret(ctx, "backup.destination", backup.Destination); err != nil {
			return err
		}
	}
	// Once a server has reported, the restore is over and its Secret may go.
	if restore := p.cache.Spec.Restore; restore != nil && p.cache.Status.Encryption == nil {
		return p.checkS3Secret(ctx, "restore.source", restore.Source)
	}
	return nil
}

func (p *pass) checkS3Secret(ctx context.Context, field string, location v1alpha1.S3Location) error {
	secret, err := p.referencedSecret(ctx, field+".credentialsSecretRef", location.CredentialsSecretRef.Name)
	if err != nil {
		return err
	}
	p.mounted = append(p.mounted, secret.ResourceVersion)
	return requireValues(secret, v1alpha1.S3AccessKeyIDKey, v1alpha1.S3SecretAccessKeyKey)
}
