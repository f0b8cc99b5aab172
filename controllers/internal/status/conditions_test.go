package status

import (
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers/internal/outcome"
)

// summary lists a cache's conditions, each as "TYPE=STATUS REASON".
func summary(cache *v1alpha1.ProxyCache) (all []string) {
	for _, c := range cache.Status.Conditions {
		all = append(all, c.Type+"="+string(c.Status)+" "+c.Reason)
	}
	return all
}

func TestSummarize(t *testing.T) {
	// One cache goes through every step, so that each shows what the last one left being cleared.
	cache := &v1alpha1.ProxyCache{}
	for _, step := range []struct {
		err      error
		replicas int32
		suspend  bool
		want     []string
	}{
		{outcome.Stalled(outcome.KeyLost, "x"), 1, false, []string{"Ready=False KeyLost", "Stalled=True KeyLost"}},
		{outcome.Waiting(outcome.ClaimPending, "x"), 1, false, []string{"Ready=False ClaimPending", "Reconciling=True ClaimPending"}},
		{errors.New("x"), 1, false, []string{"Ready=False ReconcileFailed", "Reconciling=True ReconcileFailed"}},
		{outcome.Waiting(outcome.ServerFailed, "x"), 1, true, []string{"Ready=False Suspended"}},
		{nil, 1, true, []string{"Ready=True Suspended"}},
		{nil, 0, false, []string{"Ready=True Parked"}},
		{nil, 1, false, []string{"Ready=True Serving"}},
	} {
		cache.Generation++
		cache.Status.Replicas, cache.Spec.Suspend = step.replicas, step.suspend
		Summarize(cache, step.err)
		NewWithT(t).Expect(summary(cache)).To(Equal(step.want))
		NewWithT(t).Expect(cache.Status.ObservedGeneration).To(Equal(cache.Generation))
	}
}

func TestLongMessageFitsAnEvent(t *testing.T) {
	g, cache := NewWithT(t), &v1alpha1.ProxyCache{}

	Summarize(cache, errors.New(strings.Repeat("é", 1000)))

	message := cache.Status.Conditions[0].Message
	g.Expect(len(message)).To(BeNumerically("~", 1022, 2))
	g.Expect(utf8.ValidString(message)).To(BeTrue())
}

func TestEvents(t *testing.T) {
	conditions := func(text string) (all []metav1.Condition) {
		if fields := strings.Fields(text); len(fields) > 0 {
			all = append(all, metav1.Condition{Type: fields[0], Status: metav1.ConditionStatus(fields[1]), Reason: fields[2]})
		}
		return all
	}
	for _, tt := range []struct {
		before, after string
		want          []Event
	}{
		{"", "Ready False Progressing", nil},
		{"Ready False Progressing", "Ready True Serving", []Event{{Type: "Normal", Reason: "Serving"}}},
		{"Ready True Serving", "Ready False KeyLost", []Event{{Type: "Warning", Reason: "KeyLost"}}},
		{"Ready False KeyLost", "Ready False KeyLost", nil},
		{"", "Stalled True KeyLost", nil},
		{"Degraded Unknown WaitingForServer", "Degraded False TiersServing", nil},
		{"Degraded False TiersServing", "Degraded True TierOut", []Event{{Type: "Warning", Reason: "TierOut"}}},
		{"Degraded True TierOut", "Degraded False TiersServing", []Event{{Type: "Normal", Reason: "TiersServing"}}},
	} {
		NewWithT(t).Expect(Events(conditions(tt.before), conditions(tt.after))).To(Equal(tt.want), "%+v", tt)
	}
}
