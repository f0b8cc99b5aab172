package kubectl

import (
	"context"
	"errors"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/runtime/internal/cli"
)

// A target is a ProxyCache, and the cluster that it is in.
type target struct {
	cache   *v1alpha1.ProxyCache
	config  *rest.Config
	kube    kube.Client
	forward forwarder
}

func (p plugin) find(ctx context.Context, name string) (*target, error) {
	// Checked here since an address given in its place would travel, with its password, to the API server's audit log.
	if len(validation.IsDNS1123Label(name)) > 0 {
		return nil, cli.Usagef("the first argument must be the name of a ProxyCache; `kubectl get proxycaches` lists them")
	}
	t, namespace, err := p.cluster()
	if err != nil {
		return nil, err
	}
	err = t.kube.Get(ctx, kube.ObjectKey{Namespace: namespace, Name: name}, t.cache)
	switch {
	case meta.IsNoMatchError(err):
		return nil, errors.New("this cluster has no ProxyCache kind; install the operator, or choose another --context")
	case apierrors.IsNotFound(err):
		return nil, cli.Exitf(cli.ExitNotFound, "namespace %s has no ProxyCache %s; `kubectl get proxycaches -A` lists them", namespace, name)
	}
	return t, markDenied(err)
}

// cluster returns a target whose cache is still to be read, and the namespace that the flags select.
func (p plugin) cluster() (t *target, namespace string, err error) {
	namespace, _, err = p.kubeconfig.Namespace()
	if clientcmd.IsEmptyConfig(err) {
		return nil, "", cli.Usagef("no cluster is configured; set KUBECONFIG or --kubeconfig")
	}
	if err != nil {
		return nil, "", err
	}
	t = &target{cache: &v1alpha1.ProxyCache{}, forward: p.forward}
	if t.config, err = p.kubeconfig.ClientConfig(); err != nil {
		return nil, "", err
	}
	t.kube, err = newKubeClient(t.config)
	return t, namespace, err
}

func markDenied(err error) error {
	if apierrors.IsForbidden(err) || apierrors.IsUnauthorized(err) {
		return cli.Exitf(cli.ExitDenied, "%w", err)
	}
	return err
}

func newKubeClient(config *rest.Config) (kube.Client, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	return kube.New(config, kube.Options{Scheme: scheme})
}

// get reads an object in the cache's namespace.
func (t *target) get(ctx context.Context, name string, into kube.Object) error {
	return markDenied(t.kube.Get(ctx, kube.ObjectKey{Namespace: t.cache.Namespace, Name: name}, into))
}
