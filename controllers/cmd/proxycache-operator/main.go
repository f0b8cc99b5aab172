// Command proxycache-operator runs the caches that ProxyCache resources describe.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"github.com/proxycache/proxycache/controllers"
	"github.com/proxycache/proxycache/runtime/version"
)

// containerName is the operator's container in the chart and in the kustomize base.
const containerName = "operator"

func main() {
	s, err := parseFlags(flag.CommandLine, os.Args[1:], os.Getenv)
	switch {
	case err == nil && s.printVersion:
		fmt.Println(version.String())
	case err == nil:
		err = run(signals.SetupSignalHandler(), s)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "proxycache-operator:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, s settings) error {
	logger := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: s.logLevel}))
	log.SetLogger(logger)
	klog.SetLogger(logger)

	cluster, err := config.GetConfig()
	if err != nil {
		return err
	}
	if s.operator.CacheImage == "" {
		if s.operator.CacheImage, err = ownImage(ctx, cluster, client.ObjectKey{Namespace: s.operator.Namespace, Name: s.podName}); err != nil {
			return fmt.Errorf("set --cache-image, since the operator's own image is unknown: %w", err)
		}
	}
	mgr, err := controllers.NewManager(ctx, cluster, s.manager, s.operator)
	if err != nil {
		return err
	}
	if err := errors.Join(mgr.AddHealthzCheck("ping", healthz.Ping), mgr.AddReadyzCheck("ping", healthz.Ping)); err != nil {
		return err
	}
	logger.Info("Starting", "version", version.String(), "cacheImage", s.operator.CacheImage, "watchNamespaces", s.operator.WatchNamespaces)
	return mgr.Start(ctx)
}

// ownImage returns the image of the operator's pod, which holds the server too.
// Whatever rewrote the operator's image, for a mirror say, thereby holds for the caches.
func ownImage(ctx context.Context, cluster *rest.Config, key client.ObjectKey) (string, error) {
	if key.Name == "" {
		return "", errors.New("POD_NAME is not set")
	}
	kube, err := client.New(cluster, client.Options{})
	if err != nil {
		return "", err
	}
	var pod corev1.Pod
	if err := kube.Get(ctx, key, &pod); err != nil {
		return "", err
	}
	for _, container := range pod.Spec.Containers {
		if container.Name == containerName {
			return container.Image, nil
		}
	}
	return "", fmt.Errorf("pod %s has no container named %s", key, containerName)
}
