package controllers

import (
	"context"
	"crypto/rand"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/apply"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/keys"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// reconcileTokens keeps the Secrets that clients use.
func (p *pass) reconcileTokens(ctx context.Context) error {
	for _, role := range child.Roles(p.cache) {
		if err := p.reconcileToken(ctx, role); err != nil {
			return err
		}
	}
	p.cache.Status.Binding = &v1alpha1.SecretRef{Name: v1alpha1.SecretName(child.Client.SecretName(p.cache.Name))}
	return nil
}

// reconcileToken makes a token once. It is then the user's to replace.
func (p *pass) reconcileToken(ctx context.Context, role child.Role) error {
	var ca []byte
	if p.certificate != nil {
		ca = p.certificate.ca
	}
	desired := child.TokenSecret(p.cache, role, []byte(rand.Text()), ca)
	live, found, err := apply.Get(ctx, p.children, desired)
	if err != nil {
		return err
	}
	if found {
		token, err := keys.FirstToken(live.Data[child.TokenKey])
		if err != nil {
			return outcome.Stalled(outcome.SecretInvalid, "%q in Secret %s: %v", child.TokenKey, live.Name, err)
		}
		if token != "" {
			desired.Data[child.TokenKey] = live.Data[child.TokenKey]
		}
		// A token that was replaced a moment ago must not be put back.
		desired.ResourceVersion = live.ResourceVersion
	}
	if live, err = apply.Apply(ctx, p.children, desired); err != nil {
		return err
	}
	p.mounted = append(p.mounted, live.ResourceVersion)
	return nil
}

// withdrawLLMToken comes after the StatefulSet, whose pods could not start while it still mounted the Secret.
func (p *pass) withdrawLLMToken(ctx context.Context) error {
	if p.cache.Spec.LLM != nil {
		return nil
	}
	return apply.If(ctx, p.children, false, child.TokenSecret(p.cache, child.LLM, nil, nil))
}

// reconcileNetwork keeps the Services and the NetworkPolicy. The policy is in place before the cache can be reached.
func (p *pass) reconcileNetwork(ctx context.Context) error {
	policy := child.NetworkPolicy(p.cache, p.options.Namespace)
	if err := apply.If(ctx, p.children, p.cache.Spec.NetworkPolicy != nil, policy); err != nil {
		return err
	}
	if _, err := apply.Apply(ctx, p.children, child.Service(p.cache)); err != nil {
		return err
	}
	if _, err := apply.Apply(ctx, p.children, child.HeadlessService(p.cache)); err != nil {
		return err
	}
	p.cache.Status.Endpoint = child.Endpoint(p.cache)
	return nil
}

// reconcileDisruptionBudget keeps a budget for several replicas. A lone one may always be evicted.
func (p *pass) reconcileDisruptionBudget(ctx context.Context) error {
	return apply.If(ctx, p.children, *p.cache.Spec.Replicas > 1, child.DisruptionBudget(p.cache))
}

// reconcileConfig keeps the manifest that the server watches.
func (p *pass) reconcileConfig(ctx context.Context) error {
	desired, err := child.ConfigMap(p.cache)
	if err != nil {
		return err
	}
	live, err := apply.Apply(ctx, p.children, desired)
	if err != nil {
		return err
	}
	p.mounted = append(p.mounted, live.ResourceVersion)
	return nil
}
