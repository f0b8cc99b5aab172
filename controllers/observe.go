package controllers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/proxycache/proxycache/controllers/internal/apply"
	"github.com/proxycache/proxycache/controllers/internal/child"
	"github.com/proxycache/proxycache/controllers/internal/keys"
	"github.com/proxycache/proxycache/controllers/internal/poll"
	"github.com/proxycache/proxycache/controllers/internal/status"
)

// observe records what is running, however far the steps got, and returns why it is not ready.
func (p *pass) observe(ctx context.Context) error {
	set, pod, err := p.findWorkload(ctx)
	if err != nil {
		return err
	}
	p.recordStatefulSet(set)

	if status.IsReady(pod) {
		p.watchServer(ctx, pod)
	} else {
		p.poller.Forget(p.key())
	}
	status.FromServer(p.cache, p.poller.Latest(p.key()))
	if len(p.fingerprints) > 0 {
		status.FromKeys(p.cache, p.fingerprints)
	}

	lastWarning := func(object metav1.Object) string { return p.lastWarning(ctx, object) }
	return status.Workload{Set: set, Pod: pod, Claims: p.claims, LastWarning: lastWarning}.Check()
}

func (p *pass) recordStatefulSet(set *appsv1.StatefulSet) {
	s := &p.cache.Status
	if set == nil {
		s.Replicas, s.ReadyReplicas = 0, 0
		return
	}
	s.Replicas, s.ReadyReplicas = set.Status.Replicas, set.Status.ReadyReplicas
	for _, container := range set.Spec.Template.Spec.Containers {
		if container.Name == child.ContainerName {
			s.Image = container.Image
		}
	}
}

// watchServer points the poller at the server. While the token or the certificate cannot be read,
// the poller goes on with the last ones, as the server does.
func (p *pass) watchServer(ctx context.Context, pod *corev1.Pod) {
	secret, found, err := apply.Peek(ctx, p.children, child.TokenSecret(p.cache, child.Client, nil, nil))
	if err = cmp.Or(err, p.checkCertificate(ctx)); err != nil || !found {
		log.FromContext(ctx).V(1).Info("Cannot tell how to reach the server", "cause", err)
		return
	}
	token, err := keys.FirstToken(secret.Data[child.TokenKey])
	if err != nil {
		return
	}
	target := poll.Target{URL: child.Endpoint(p.cache), Token: token, Process: string(pod.UID)}
	for _, container := range pod.Status.ContainerStatuses {
		target.Process += fmt.Sprint("/", container.RestartCount)
	}
	if c := p.certificate; c != nil {
		target.ServerName, target.Roots = c.serverName, string(c.chain)+"\n"+string(c.ca)
	}
	p.poller.Watch(p.key(), target)
}

// lastWarning returns the latest warning event about object. It asks only about one that has had time to start.
func (p *pass) lastWarning(ctx context.Context, object metav1.Object) string {
	if time.Since(object.GetCreationTimestamp().Time) < p.options.StatusInterval {
		return ""
	}
	var events corev1.EventList
	about := client.MatchingFields{"involvedObject.uid": string(object.GetUID()), "type": corev1.EventTypeWarning}
	if err := p.live.List(ctx, &events, client.InNamespace(object.GetNamespace()), about); err != nil {
		log.FromContext(ctx).Error(err, "Cannot list events", "about", object.GetName())
		return ""
	}
	// Failed scheduling shows in the pod's conditions for as long as it lasts, and its events linger after.
	warnings := slices.DeleteFunc(events.Items, func(e corev1.Event) bool { return e.Reason == "FailedScheduling" })
	if len(warnings) == 0 {
		return ""
	}
	return slices.MaxFunc(warnings, func(a, b corev1.Event) int { return a.LastTimestamp.Compare(b.LastTimestamp.Time) }).Message
}
