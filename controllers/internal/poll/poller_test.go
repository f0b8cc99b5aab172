package poll

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

var demo = types.NamespacedName{Namespace: "team", Name: "demo"}

func start(t *testing.T, interval time.Duration, dial Dialer) (*Poller, workqueue.TypedInterface[reconcile.Request]) {
	t.Helper()
	queue := workqueue.NewTypedRateLimitingQueue(workqueue.DefaultTypedControllerRateLimiter[reconcile.Request]())
	t.Cleanup(queue.ShutDown)
	p := New(interval, dial)
	NewWithT(t).Expect(p.Start(t.Context(), queue)).To(Succeed())
	return p, queue
}

func refuse(dials *atomic.Int64) Dialer {
	return func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.OpError{Op: "dial", Source: &net.TCPAddr{Port: int(dials.Add(1))}, Err: errors.New("refused")}
	}
}

func TestLastingFailureIsReportedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		var dials atomic.Int64
		p, queue := start(t, 15*time.Second, refuse(&dials))
		p.Watch(demo, map[string]Target{"demo-0": {URL: "http://demo"}})

		time.Sleep(5 * time.Second)
		g.Expect(p.Latest(demo)).To(ConsistOf(Report{Pod: "demo-0"}), "a new pod takes a moment to be reachable")
		time.Sleep(5 * time.Second)
		g.Expect(p.Latest(demo)).To(ConsistOf(Report{Pod: "demo-0", Problem: "refused"}))
		request, _ := queue.Get()
		queue.Done(request)

		time.Sleep(time.Hour)
		g.Expect(queue.Len()).To(BeZero())

		p.Forget(demo)
		before := dials.Load()
		time.Sleep(time.Hour)
		g.Expect(dials.Load()).To(Equal(before))
	})
}

func TestAllPollsTogetherAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dials atomic.Int64
		p, _ := start(t, time.Second, refuse(&dials))
		for n := range 200 {
			p.Watch(types.NamespacedName{Name: strings.Repeat("a", n)}, map[string]Target{"demo-0": {URL: "http://demo"}})
		}

		time.Sleep(10 * time.Second)

		NewWithT(t).Expect(dials.Load()).To(BeNumerically("~", 11*pollsPerSecond, 1))
	})
}

func TestReportOutlastsANewTokenButNotARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		p, _ := start(t, time.Second, refuse(new(atomic.Int64)))
		p.Watch(demo, map[string]Target{"demo-0": {URL: "http://demo", Process: "first"}})
		time.Sleep(time.Minute)

		p.Watch(demo, map[string]Target{"demo-0": {URL: "http://demo", Process: "first", Token: "new"}})
		g.Expect(p.Latest(demo)).To(ConsistOf(HaveField("Problem", "refused")))
		p.Watch(demo, map[string]Target{"demo-0": {URL: "http://demo", Process: "second", Token: "new"}})
		g.Expect(p.Latest(demo)).To(ConsistOf(Report{Pod: "demo-0"}))
	})
}

func TestFetchReadsNoHugeAnswerAndFollowsNoRedirect(t *testing.T) {
	g := NewWithT(t)
	routes := http.NewServeMux()
	routes.HandleFunc("/good/v1/stats", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"entries": 3}`) })
	routes.Handle("/moved/v1/stats", http.RedirectHandler("/good/v1/stats", http.StatusFound))
	routes.HandleFunc("/huge/v1/stats", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, strings.Repeat(" ", maxAnswerBytes)+`{"entries": 3}`)
	})
	server := httptest.NewServer(routes)
	defer server.Close()

	g.Expect(Target{URL: server.URL + "/good"}.fetch(t.Context(), nil)).To(HaveField("Entries", BeEquivalentTo(3)))
	g.Expect(Target{URL: server.URL + "/moved"}.fetch(t.Context(), nil)).Error().To(MatchError(ContainSubstring("302")))
	g.Expect(Target{URL: server.URL + "/huge"}.fetch(t.Context(), nil)).Error().To(MatchError(ContainSubstring("unexpected end")))
}
