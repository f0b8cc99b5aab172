// Package status turns what a reconcile saw into a ProxyCache's status. It never calls the API server.
package status

import (
	"errors"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// maxMessageBytes is the most that an event can hold.
const maxMessageBytes = 1024

// The reasons for Ready when nothing is wrong.
const (
	Serving   outcome.Reason = "Serving"
	Parked    outcome.Reason = "Parked"
	Suspended outcome.Reason = "Suspended"
)

// Set sets a condition. Its time moves only if its status changes.
func Set(cache *v1alpha1.ProxyCache, condition string, status metav1.ConditionStatus, reason outcome.Reason, message string) {
	meta.SetStatusCondition(&cache.Status.Conditions, metav1.Condition{
		Type:               condition,
		Status:             status,
		Reason:             string(reason),
		Message:            shorten(message),
		ObservedGeneration: cache.Generation,
	})
}

func shorten(message string) string {
	if len(message) > maxMessageBytes {
		message = message[:maxMessageBytes-len("...")] + "..."
	}
	return strings.ToValidUTF8(message, "")
}

// Remove removes a condition.
func Remove(cache *v1alpha1.ProxyCache, condition string) {
	meta.RemoveStatusCondition(&cache.Status.Conditions, condition)
}

// Summarize sets the kstatus conditions from the error that ended a reconcile, if any.
func Summarize(cache *v1alpha1.ProxyCache, err error) {
	cache.Status.ObservedGeneration = cache.Generation
	abnormal, reason := classify(err)
	ready, message := metav1.ConditionTrue, "the cache is serving"
	switch {
	case err != nil:
		ready, message = metav1.ConditionFalse, err.Error()
	case cache.Status.Replicas == 0:
		// As for a Deployment scaled to zero, the cache is as its spec asks.
		reason, message = Parked, "the cache has no pod, and keeps its data"
	}
	if cache.Spec.Suspend {
		abnormal, reason, message = "", Suspended, "the spec is not applied while suspend is true; "+message
	}

	Set(cache, v1alpha1.ConditionReady, ready, reason, message)
	for _, condition := range []string{v1alpha1.ConditionReconciling, v1alpha1.ConditionStalled} {
		if condition == abnormal {
			Set(cache, condition, metav1.ConditionTrue, reason, message)
		} else {
			Remove(cache, condition)
		}
	}
}

// classify returns the one of Reconciling and Stalled that err makes true, and the reason.
func classify(err error) (string, outcome.Reason) {
	if stalled, ok := errors.AsType[*outcome.StalledError](err); ok {
		return v1alpha1.ConditionStalled, stalled.Reason
	}
	if waiting, ok := errors.AsType[*outcome.WaitingError](err); ok {
		return v1alpha1.ConditionReconciling, waiting.Reason
	}
	if err != nil {
		return v1alpha1.ConditionReconciling, outcome.ReconcileFailed
	}
	return "", Serving
}

// An Event tells of a condition that changed.
type Event struct{ Type, Reason, Message string }

// routine holds the reasons of false conditions that are part of the normal course of things.
var routine = map[outcome.Reason]bool{
	outcome.Progressing: true, Suspended: true, Resizing: true, WaitingForServer: true, Reencrypting: true,
}

// Events tells of each condition that went wrong or came right, and of each time that the cache became ready.
func Events(before, after []metav1.Condition) []Event {
	var events []Event
	for _, now := range after {
		was := meta.FindStatusCondition(before, now.Type)
		repeatsReady := now.Type == v1alpha1.ConditionReconciling || now.Type == v1alpha1.ConditionStalled
		if repeatsReady || was != nil && was.Status == now.Status && was.Reason == now.Reason {
			continue
		}
		switch {
		case isBad(now) && !routine[outcome.Reason(now.Reason)]:
			events = append(events, Event{corev1.EventTypeWarning, now.Reason, now.Message})
		case isGood(now) && (now.Type == v1alpha1.ConditionReady || was != nil && isBad(*was)):
			events = append(events, Event{corev1.EventTypeNormal, now.Reason, now.Message})
		}
	}
	return events
}

func isGood(c metav1.Condition) bool {
	return c.Status != metav1.ConditionUnknown && (c.Status == metav1.ConditionTrue) != (c.Type == v1alpha1.ConditionDegraded)
}

func isBad(c metav1.Condition) bool { return c.Status != metav1.ConditionUnknown && !isGood(c) }
