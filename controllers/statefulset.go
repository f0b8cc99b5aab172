package controllers

import (
	"context"
	"fmt"
	"maps"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/controllers/internal/apply"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// handoverOwner manages the metadata that others had put on a StatefulSet before it was recreated.
const handoverOwner = client.FieldOwner(child.Operator + "-handover")

// reconcileStatefulSet keeps the StatefulSet. Its claim templates are immutable, so to change them it is
// deleted, leaving its pod and claims, and a later pass makes it again.
func (p *pass) reconcileStatefulSet(ctx context.Context) error {
	desired := child.StatefulSet(p.cache, p.template)
	live, found, err := apply.Get(ctx, p.children, desired)
	switch {
	case err != nil:
		return err
	case !found:
		return p.createStatefulSet(ctx, desired)
	case live.DeletionTimestamp == nil && !child.SameClaims(live, desired):
		return p.retireStatefulSet(ctx, desired)
	}
	desired.Spec.VolumeClaimTemplates = live.Spec.VolumeClaimTemplates
	_, err = apply.Apply(ctx, p.children, desired)
	return err
}

func (p *pass) retireStatefulSet(ctx context.Context, desired *appsv1.StatefulSet) error {
	// The informers drop managed fields, and may not have seen an earlier pass delete it.
	live := &appsv1.StatefulSet{}
	if err := p.live.Get(ctx, client.ObjectKeyFromObject(desired), live); client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("read StatefulSet %s: %w", desired.Name, err)
	}
	if metav1.IsControlledBy(live, p.cache) && live.DeletionTimestamp == nil {
		others, err := othersMetadata(live)
		if err != nil {
			return err
		}
		p.handovers.Store(p.key(), others)
		if err := apply.Delete(ctx, p.children, live, client.PropagationPolicy(metav1.DeletePropagationOrphan)); err != nil {
			return err
		}
		p.announce(ctx, live, "StatefulSetRecreating", "recreating StatefulSet %s for its new volumes; its pod and claims stay", live.Name)
	}
	return outcome.Waiting(outcome.Progressing, "waiting for the old StatefulSet %s to go", desired.Name)
}

// createStatefulSet hands on the metadata of a retired predecessor. Without the annotation that
// `kubectl rollout restart` leaves, for one, the template would differ and the pod would restart.
func (p *pass) createStatefulSet(ctx context.Context, desired *appsv1.StatefulSet) error {
	stored, _ := p.handovers.Load(p.key())
	others, succeeds := stored.(*appsv1ac.StatefulSetApplyConfiguration)
	if !succeeds {
		_, err := apply.Apply(ctx, p.children, desired)
		return err
	}

	template := &desired.Spec.Template
	desired.Labels, desired.Annotations = labels.Merge(others.Labels, desired.Labels), others.Annotations
	template.Labels = labels.Merge(others.Spec.Template.Labels, template.Labels)
	template.Annotations = labels.Merge(others.Spec.Template.Annotations, template.Annotations)
	created, err := apply.Apply(ctx, p.children, desired)
	if err != nil {
		return err
	}
	p.handovers.Delete(p.key())
	// With a second manager they stay when the operator next applies without them.
	if err := p.client.Apply(ctx, others.WithUID(created.UID), handoverOwner, client.ForceOwnership); err != nil {
		return fmt.Errorf("hand on the metadata of StatefulSet %s: %w", desired.Name, err)
	}
	return nil
}

// othersMetadata returns the labels and annotations, of set and of its pod, that the operator did not apply.
func othersMetadata(set *appsv1.StatefulSet) (*appsv1ac.StatefulSetApplyConfiguration, error) {
	ours, err := appsv1ac.ExtractStatefulSet(set, child.Operator)
	if err != nil {
		return nil, fmt.Errorf("find the operator's fields in StatefulSet %s: %w", set.Name, err)
	}
	ourPod := corev1ac.PodTemplateSpec().WithLabels(nil)
	if ours.Spec != nil && ours.Spec.Template != nil {
		ourPod = ours.Spec.Template.WithLabels(nil)
	}
	return appsv1ac.StatefulSet(set.Name, set.Namespace).
		WithLabels(without(set.Labels, ours.Labels)).
		WithAnnotations(without(set.Annotations, ours.Annotations)).
		WithSpec(appsv1ac.StatefulSetSpec().WithTemplate(corev1ac.PodTemplateSpec().
			WithLabels(without(set.Spec.Template.Labels, ourPod.Labels)).
			WithAnnotations(without(set.Spec.Template.Annotations, ourPod.Annotations)))), nil
}

func without(all, some map[string]string) map[string]string {
	rest := maps.Clone(all)
	for key := range some {
		delete(rest, key)
	}
	return rest
}
