package sdk

import (
	"context"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"
)

func TestARepeatedCallIsAHitEvenAfterSIGKILL(t *testing.T) {
	for _, c := range calls {
		t.Run(c.name, func(t *testing.T) {
			s := newServer(t)
			first, err := c.make(newApp(s.baseURL), t.Context())
			s.Expect(first.gist, err).To(Equal(c.want))
			s.kill()
			s.start()
			for range 2 {
				s.Expect(c.make(newApp(s.baseURL), t.Context())).To(Equal(first))
			}
			s.Expect(s.provider.requests.Load()).To(BeEquivalentTo(1))
		})
	}
}

func TestAHundredCallsAtOnceAreOneRequest(t *testing.T) {
	s := newServer(t)
	for i, c := range calls {
		a, results, errs := newApp(s.baseURL), make([]result, 100), make([]error, 100)
		release := s.provider.hold(t)
		var callers sync.WaitGroup
		for n := range results {
			callers.Go(func() { results[n], errs[n] = c.make(a, t.Context()) })
		}
		s.Eventually(s.provider.requests.Load, time.Minute).Should(BeNumerically(">", i), c.name)
		release()
		callers.Wait()
		s.Expect(errs).To(HaveEach(Succeed()), c.name)
		s.Expect(results[0].gist).To(Equal(c.want), c.name)
		s.Expect(results).To(HaveEach(results[0]), c.name)
		s.Expect(s.provider.requests.Load()).To(BeEquivalentTo(i+1), c.name)
	}
}

// The provider sends its second event only once the app has the first, so a gateway that buffers never ends.
func TestTheFirstEventArrivesBeforeTheSecondIsSent(t *testing.T) {
	s := newServer(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for _, c := range calls {
		if c.streamed {
			a := newApp(s.baseURL)
			a.onEvent = s.provider.hold(t)
			got, err := c.make(a, ctx)
			s.Expect(got.gist, err).To(Equal(c.want), c.name)
		}
	}
}
