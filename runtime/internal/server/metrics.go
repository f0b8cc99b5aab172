package server

import (
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// maxScrapes bounds the work that callers without a token can cause.
const maxScrapes = 4

// metrics holds the server's registry. No label comes from a request, so none can hold a secret or grow without bound.
type metrics struct {
	handler   http.Handler
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(s *Server, extra []prometheus.Collector) *metrics {
	m := &metrics{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "proxycache_http_requests_total", Help: "Requests answered.",
		}, []string{"route", "code"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "proxycache_http_request_duration_seconds", Help: "Time taken to answer a request.",
			Buckets: []float64{.0001, .00025, .001, .0025, .01, .025, .1, .25, 1, 5, 30},
		}, []string{"route"}),
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.requests, m.durations, stateCollector{s},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	registry.MustRegister(extra...)
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
	return m
}

func (m *metrics) serve(c *call) error {
	m.handler.ServeHTTP(c, c.request)
	return nil
}

// A meter measures one route. It keeps its series at hand, which spares each request a look-up by labels.
type meter struct {
	requests *prometheus.CounterVec
	byStatus sync.Map
	duration prometheus.Observer
}

func (m *metrics) meter(routeID string) *meter {
	return &meter{requests: m.requests.MustCurryWith(prometheus.Labels{"route": routeID}), duration: m.durations.WithLabelValues(routeID)}
}

func (m *meter) observe(status int, took time.Duration) {
	if status == 0 {
		status = http.StatusInternalServerError // the handler panicked
	}
	counter, ok := m.byStatus.Load(status)
	if !ok {
		counter, _ = m.byStatus.LoadOrStore(status, m.requests.WithLabelValues(strconv.Itoa(status)))
	}
	counter.(prometheus.Counter).Inc()
	m.duration.Observe(took.Seconds())
}
