package kubectl

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/portforward"
	"k8s.io/client-go/transport/spdy"
	"k8s.io/streaming/pkg/httpstream"
)

// anyPortToServer maps a free local port to the one that the operator gives every cache.
const anyPortToServer = "0:8080"

// A forwarder returns a loopback address that leads to a cache's pod until ctx ends.
type forwarder func(ctx context.Context, config *rest.Config, pod *corev1.Pod) (address string, err error)

func forwardPort(ctx context.Context, config *rest.Config, pod *corev1.Pod) (string, error) {
	dialer, err := newDialer(config, pod)
	if err != nil {
		return "", err
	}
	// The forwarder logs each connection that closes abruptly. A request that this harms reports it anyway.
	ctx = logr.NewContext(ctx, logr.Discard())
	ready, ended := make(chan struct{}), make(chan error, 1)
	tunnel, err := portforward.NewOnAddressesForStreamingWithContext(
		ctx, dialer, []string{"127.0.0.1"}, []string{anyPortToServer}, ready, io.Discard, io.Discard)
	if err != nil {
		return "", err
	}
	go func() { ended <- tunnel.ForwardPorts() }()
	select {
	case err := <-ended:
		return "", cmp.Or(err, ctx.Err())
	case <-ctx.Done():
		return "", ctx.Err()
	case <-ready:
	}
	ports, err := tunnel.GetPorts()
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("127.0.0.1:%d", ports[0].Local), nil
}

// newDialer tries WebSockets and then SPDY, as kubectl does: gateways pass the one, and older clusters know only the other.
func newDialer(config *rest.Config, pod *corev1.Pod) (httpstream.Dialer, error) {
	core, err := corev1client.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	url := core.RESTClient().Post().Namespace(pod.Namespace).Resource("pods").Name(pod.Name).SubResource("portforward").URL()
	overWebSocket, err := portforward.NewSPDYOverWebsocketDialerForStreaming(url, config)
	if err != nil {
		return nil, err
	}
	transport, upgrader, err := spdy.RoundTripperFor(config)
	if err != nil {
		return nil, err
	}
	overSPDY := spdy.NewDialerForStreaming(upgrader, &http.Client{Transport: transport}, http.MethodPost, url)
	return portforward.NewFallbackDialerForStreaming(overWebSocket, overSPDY, func(err error) bool {
		return httpstream.IsUpgradeFailure(err) || httpstream.IsHTTPSProxyError(err)
	}), nil
}
