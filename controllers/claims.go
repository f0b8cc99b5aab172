package controllers

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/controllers/internal/apply"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/status"
)

// reconcileClaims gives each claim the owner that volumeRetention asks for, and grows it.
// It comes first, so that a volume can grow whatever else is wrong.
func (p *pass) reconcileClaims(ctx context.Context) error {
	var volumes []status.Volume
	for _, disk := range child.Disks(p.cache) {
		claim, found, err := p.findClaim(ctx, disk)
		if err != nil {
			return err
		}
		if !found {
			continue
		}
		p.claims = append(p.claims, claim)
		if claim.DeletionTimestamp != nil {
			continue
		}
		if claim, err = apply.Apply(ctx, p.children, child.Claim(p.cache, disk)); err != nil {
			return err
		}
		if disk.Enabled {
			volume, err := p.grow(ctx, claim, disk)
			if err != nil {
				return err
			}
			volumes = append(volumes, volume)
		}
	}
	status.FromVolumes(p.cache, volumes)
	return nil
}

func (p *pass) findClaim(ctx context.Context, disk child.Disk) (*corev1.PersistentVolumeClaim, bool, error) {
	if disk.Enabled {
		return apply.Get(ctx, p.children, child.Claim(p.cache, disk))
	}
	// The pod will not mount it, so a stranger's claim of this name does no harm.
	return apply.Peek(ctx, p.children, child.Claim(p.cache, disk))
}

func (p *pass) grow(ctx context.Context, claim *corev1.PersistentVolumeClaim, disk child.Disk) (status.Volume, error) {
	volume := status.Volume{Claim: claim, Want: disk.Size}
	// Only a bound claim can grow, and binding brings another pass.
	if claim.Status.Phase != corev1.ClaimBound || claim.Spec.Resources.Requests.Storage().Cmp(disk.Size) >= 0 {
		return volume, nil
	}
	grown := claim.DeepCopy()
	grown.Spec.Resources.Requests[corev1.ResourceStorage] = disk.Size
	err := p.client.Patch(ctx, grown, client.MergeFromWithOptions(claim, client.MergeFromWithOptimisticLock{}), apply.FieldOwner)
	if apierrors.IsForbidden(err) || apierrors.IsInvalid(err) {
		// The storage class or the quota may yet be changed.
		volume.Refusal, p.recheck = err, true
		return volume, nil
	}
	if err != nil {
		return volume, fmt.Errorf("grow claim %s: %w", claim.Name, err)
	}
	p.announce(ctx, "VolumeGrowing", "asked for claim %s to grow to %s", claim.Name, &disk.Size)
	return volume, nil
}
