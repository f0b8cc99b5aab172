package apply

import (
	"context"

	corev1 "k8s.io/api/core/v1"
)

// Seed creates the Secret desired with data that no later Apply overwrites or removes.
// Unlike Apply, it fails if the Secret exists.
func Seed(ctx context.Context, c *Children, desired *corev1.Secret, data map[string][]byte) (*corev1.Secret, error) {
	secret := desired.DeepCopy()
	// Apply removes only what it set itself, and it must be able to remove the owner.
	secret.OwnerReferences, secret.Data = nil, data
	if err := c.applier.Client.Create(ctx, secret, FieldOwner); err != nil {
		return nil, err
	}
	c.read[c.idOf(secret)] = secret
	return Apply(ctx, c, desired)
}
