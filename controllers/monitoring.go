package controllers

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/apply"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
	"github.com/proxycache/proxycache/controllers/internal/status"
)

// The reasons for Monitored.
const (
	monitorsApplied outcome.Reason = "MonitorsApplied"
	kindsMissing    outcome.Reason = "KindsMissing"
)

// reconcileMonitoring keeps the ServiceMonitor and the PrometheusRule, as far as the cluster has those kinds.
func (p *pass) reconcileMonitoring(ctx context.Context) error {
	monitor, err := child.ServiceMonitor(p.cache, p.certificate.scrapeTrust())
	if err != nil {
		return err
	}
	rules, err := child.PrometheusRule(p.cache)
	if err != nil {
		return err
	}
	var missing []string
	for _, object := range []*unstructured.Unstructured{monitor, rules} {
		served, err := p.reconcileOptional(ctx, object)
		if err != nil {
			return err
		}
		if !served {
			missing = append(missing, object.GetKind())
		}
	}

	switch {
	case !p.cache.Spec.Monitoring.Enabled:
		status.Remove(p.cache, v1alpha1.ConditionMonitored)
	case len(missing) > 0:
		p.recheck = true
		status.Set(p.cache, v1alpha1.ConditionMonitored, metav1.ConditionFalse, kindsMissing,
			fmt.Sprintf("the cluster has no %s: install the Prometheus Operator's CRDs", strings.Join(missing, " or ")))
	default:
		status.Set(p.cache, v1alpha1.ConditionMonitored, metav1.ConditionTrue, monitorsApplied, "the ServiceMonitor and the PrometheusRule are in place")
	}
	return nil
}

func (p *pass) reconcileOptional(ctx context.Context, object *unstructured.Unstructured) (served bool, err error) {
	if served, err = p.monitoring.watchIfServed(object.GroupVersionKind()); !served {
		return false, err
	}
	err = apply.If(ctx, p.children, p.cache.Spec.Monitoring.Enabled, object)
	if apierrors.IsNotFound(err) {
		// The CRD has been removed since it was found.
		return false, nil
	}
	return true, err
}

// optionalKinds starts to watch a kind once the cluster has it, so that its CRD can come after the operator.
type optionalKinds struct {
	mapper meta.RESTMapper
	watch  func(client.Object) error
	// patience is how long a kind that was missing is taken to be missing still.
	patience time.Duration

	mu        sync.Mutex
	watched   map[schema.GroupVersionKind]bool
	missingAt map[schema.GroupVersionKind]time.Time
}

func (o *optionalKinds) watchIfServed(kind schema.GroupVersionKind) (bool, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.watched[kind] || time.Since(o.missingAt[kind]) < o.patience {
		return o.watched[kind], nil
	}
	_, err := o.mapper.RESTMapping(kind.GroupKind(), kind.Version)
	if meta.IsNoMatchError(err) {
		o.missingAt[kind] = time.Now()
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("look up the kind %s: %w", kind.Kind, err)
	}

	object := &unstructured.Unstructured{}
	object.SetGroupVersionKind(kind)
	if err := o.watch(object); err != nil {
		return false, fmt.Errorf("watch the kind %s: %w", kind.Kind, err)
	}
	o.watched[kind] = true
	return true, nil
}
