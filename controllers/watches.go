package controllers

import (
	"context"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/child"
)

const (
	workers          = 8
	reconcileTimeout = time.Minute
	conflictPause    = 100 * time.Millisecond
	longestBackoff   = time.Minute
	// referenceIndex finds the caches that read an object of some name.
	referenceIndex = "references"
)

// watch registers the controller, and all that makes it reconcile.
func (r *reconciler) watch(ctx context.Context, mgr manager.Manager) error {
	names, err := r.nameCache(ctx, mgr)
	if err != nil {
		return err
	}
	b := builder.ControllerManagedBy(mgr).
		For(&v1alpha1.ProxyCache{}).
		WatchesRawSource(r.poller).
		WithOptions(controller.Options{
			MaxConcurrentReconciles: workers,
			ReconciliationTimeout:   reconcileTimeout,
			RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](conflictPause, longestBackoff),
		})
	for _, kind := range []string{"ConfigMap", "Secret"} {
		object := &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: kind}}
		b = b.WatchesRawSource(source.Kind[client.Object](names, object, handler.EnqueueRequestsFromMapFunc(r.cachesReading)))
	}
	// Children are traced by label, because pods, retained claims and keys are not owned by their cache.
	toCache := handler.EnqueueRequestsFromMapFunc(labelledCache)
	for _, kind := range []client.Object{
		&appsv1.StatefulSet{}, &corev1.ConfigMap{}, &corev1.PersistentVolumeClaim{}, &corev1.Pod{},
		&corev1.PodTemplate{}, &corev1.Secret{}, &corev1.Service{}, &networkingv1.NetworkPolicy{}, &policyv1.PodDisruptionBudget{},
	} {
		b = b.Watches(kind, toCache)
	}
	c, err := b.Build(r)
	if err != nil {
		return err
	}

	r.monitoring = &optionalKinds{
		mapper:    mgr.GetRESTMapper(),
		watch:     func(kind client.Object) error { return c.Watch(source.Kind(mgr.GetCache(), kind, toCache)) },
		patience:  r.options.StatusInterval,
		watched:   map[schema.GroupVersionKind]bool{},
		missingAt: map[schema.GroupVersionKind]time.Time{},
	}
	return nil
}

func labelledCache(_ context.Context, object client.Object) []reconcile.Request {
	name := object.GetLabels()[child.InstanceLabel]
	if name == "" {
		return nil
	}
	return []reconcile.Request{{NamespacedName: types.NamespacedName{Namespace: object.GetNamespace(), Name: name}}}
}

// nameCache is for changes to users' Secrets and ConfigMaps, which have no label to select them by.
// It watches all of them, but is sent no data and keeps only names.
func (r *reconciler) nameCache(ctx context.Context, mgr manager.Manager) (cache.Cache, error) {
	err := mgr.GetFieldIndexer().IndexField(ctx, &v1alpha1.ProxyCache{}, referenceIndex, func(object client.Object) []string {
		return referencedNames(object.(*v1alpha1.ProxyCache))
	})
	if err != nil {
		return nil, err
	}
	names, err := cache.New(mgr.GetConfig(), cache.Options{
		HTTPClient:        mgr.GetHTTPClient(),
		Scheme:            mgr.GetScheme(),
		Mapper:            mgr.GetRESTMapper(),
		DefaultNamespaces: r.options.namespaces(),
		DefaultTransform:  keepName,
	})
	if err != nil {
		return nil, err
	}
	return names, mgr.Add(names)
}

// keepName drops the rest of the metadata: kubectl copies a whole Secret into an annotation.
func keepName(object any) (any, error) {
	if m, ok := object.(*metav1.PartialObjectMetadata); ok {
		m.ObjectMeta = metav1.ObjectMeta{Namespace: m.Namespace, Name: m.Name, ResourceVersion: m.ResourceVersion}
	}
	return object, nil
}

func (r *reconciler) cachesReading(ctx context.Context, object client.Object) []reconcile.Request {
	var caches v1alpha1.ProxyCacheList
	err := r.client.List(ctx, &caches, client.InNamespace(object.GetNamespace()), client.MatchingFields{referenceIndex: object.GetName()})
	if err != nil {
		log.FromContext(ctx).Error(err, "Cannot find the caches that read an object", "object", client.ObjectKeyFromObject(object))
	}
	requests := make([]reconcile.Request, len(caches.Items))
	for i := range caches.Items {
		requests[i].NamespacedName = client.ObjectKeyFromObject(&caches.Items[i])
	}
	return requests
}
