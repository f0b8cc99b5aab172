package controllers

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/controllers/internal/apply"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/status"
)

// mountsAnnotation changes on a pod when one of the files that it mounts does.
const mountsAnnotation = "proxycache.dev/mounted-versions"

// reconcilePod does for the pod what the StatefulSet controller and the kubelet do late or never.
func (p *pass) reconcilePod(ctx context.Context) error {
	set, pod, err := p.findWorkload(ctx)
	if err != nil || set == nil || pod == nil || pod.DeletionTimestamp != nil || !metav1.IsControlledBy(pod, set) {
		return err
	}
	if !isStuck(set, pod) {
		return p.refreshMounts(ctx, pod)
	}
	if err := apply.Delete(ctx, p.children, pod); err != nil {
		return err
	}
	p.announce(ctx, "PodReplaced", "deleted pod %s, which could not follow the change to the spec", pod.Name)
	return nil
}

// findWorkload returns the StatefulSet and the pod, each nil if there is none.
func (p *pass) findWorkload(ctx context.Context) (*appsv1.StatefulSet, *corev1.Pod, error) {
	set, _, err := apply.Peek(ctx, p.children, child.StatefulSet(p.cache, corev1.PodTemplateSpec{}))
	if err != nil {
		return nil, nil, err
	}
	pod := &corev1.Pod{}
	if err := p.client.Get(ctx, types.NamespacedName{Namespace: p.cache.Namespace, Name: child.PodName(p.cache)}, pod); err != nil {
		return set, nil, client.IgnoreNotFound(err)
	}
	return set, pod, nil
}

// isStuck reports whether the StatefulSet controller might never replace an outdated pod. It may wait for
// a broken one to be ready first, and it keeps trying to add a new claim to a running one, which is forbidden.
func isStuck(set *appsv1.StatefulSet, pod *corev1.Pod) bool {
	if set.Status.ObservedGeneration < set.Generation || pod.Labels[appsv1.StatefulSetRevisionLabel] == set.Status.UpdateRevision {
		return false
	}
	lacksVolume := func(claim corev1.PersistentVolumeClaim) bool {
		return !slices.ContainsFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == claim.Name })
	}
	return !status.IsReady(pod) || slices.ContainsFunc(set.Spec.VolumeClaimTemplates, lacksVolume)
}

// refreshMounts brings a changed manifest, key, token or certificate to the server at once.
// The kubelet rewrites mounted files when a pod changes, and otherwise only about once a minute.
func (p *pass) refreshMounts(ctx context.Context, pod *corev1.Pod) error {
	digest := sha256.Sum256([]byte(strings.Join(p.mounted, ",")))
	versions := hex.EncodeToString(digest[:8])
	if !status.IsReady(pod) || pod.Annotations[mountsAnnotation] == versions {
		return nil
	}
	annotated := pod.DeepCopy()
	metav1.SetMetaDataAnnotation(&annotated.ObjectMeta, mountsAnnotation, versions)
	if err := p.client.Patch(ctx, annotated, client.MergeFrom(pod), apply.FieldOwner); client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("annotate pod %s: %w", pod.Name, err)
	}
	return nil
}
