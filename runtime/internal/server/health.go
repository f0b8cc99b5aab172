package server

import (
	"net/http"

	"github.com/proxycache/proxycache/runtime/proxy"
)

type healthRequest struct {
	Healthy *bool `json:"healthy" nullable:"false"`
}

func (s *Server) healthRoutes() []route {
	return []route{{
		id: "report-health", method: http.MethodPost, path: "/v1/proxies/{key}/health", access: clients, handle: s.reportHealth,
		summary:   "Record a health check's verdict",
		request:   jsonOf[healthRequest](),
		responses: []response{{http.StatusOK, "The proxy's state after the verdict.", jsonOf[proxy.HealthReport]()}},
	}}
}

func (s *Server) reportHealth(c *call) error {
	var v healthRequest
	if err := s.decodeBody(c, &v); err != nil {
		return err
	}
	if v.Healthy == nil {
		return &proxy.FieldError{Field: "healthy", Reason: "must be true or false"}
	}
	report, err := c.cache.ReportHealth(c.context(), c.request.PathValue("key"), *v.Healthy)
	if err != nil {
		return err
	}
	return c.sendValue(http.StatusOK, report)
}
