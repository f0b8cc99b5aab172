package server

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/stats"
)

// browse does not hold the answer to the OpenAPI document, which leaves the page out.
func (f *fixture) browse(line, token, accept string) reply {
	r, answer := request(line, token, nil), reply{httptest.NewRecorder()}
	r.Header.Set("Accept", accept)
	f.ServeHTTP(answer.ResponseRecorder, r)
	return answer
}

func TestThePageIsBehindTheToken(t *testing.T) {
	f := newFixture(t, cache.Config{})
	f.store("annabel:" + password + "@192.0.2.1:80")
	for _, line := range []string{"GET /", "GET /status/state", "GET /status/search"} {
		for token, want := range map[string]int{"": 401, "wrong": 401, llmToken: 403, clientToken: 200, adminToken: 200} {
			for _, accept := range []string{"*/*", "text/html"} {
				answer := f.browse(line, token, accept)
				f.Expect(answer.Code).To(Equal(want), "%s with %q", line, token)
				f.Expect(answer.Body.String()).NotTo(Or(ContainSubstring(password), ContainSubstring("annabel")))
			}
		}
	}
	f.Expect(f.browse("GET /", "", "text/html").Header().Get("Content-Security-Policy")).To(HavePrefix("default-src 'none'; script-src 'sha256-"))
	f.Expect(f.browse("GET /status/search?reveal=true", adminToken, "").Code).To(Equal(http.StatusUnprocessableEntity))
}

func TestEachStepOfTrafficStandsAlone(t *testing.T) {
	f, start := newFixture(t, cache.Config{}), time.Now()
	key := f.store("192.0.2.1:80").Key
	for i, keys := range [][]string{{key}, {key, "0123456789abcdef"}, {}} {
		for _, key := range keys {
			f.do("GET /v1/proxies/"+key, "")
		}
		f.SampleTraffic(start.Add(time.Duration(i) * trafficStep))
	}
	f.Expect(f.traffic.recent()).To(HaveExactElements(
		HaveField("Rate", new(1.0)),
		And(HaveField("Rate", new(0.5)), HaveField("MeanMS", HaveValue(BeNumerically(">", 0)))),
		And(HaveField("Rate", BeNil()), HaveField("MeanMS", BeNil())),
	))
	f.SampleTraffic(start.Add(trafficSpan + 2*trafficStep))
	f.Expect(f.traffic.recent()).To(HaveLen(2))
}

func TestSeriesAreSummedByWeight(t *testing.T) {
	at := time.Unix(60, 0)
	point := func(requests, successes int64, ms float64) stats.Series {
		return stats.Series{Points: []stats.Point{{Time: at, Tally: stats.Tally{Requests: requests, Successes: successes}, MeanLatencyMS: ms}}}
	}
	NewWithT(t).Expect(sumSeries([]stats.Series{point(3, 3, 100), point(5, 1, 500), point(2, 2, 0)})).To(Equal([]step{{at, new(0.6), new(200.0)}}))
}
