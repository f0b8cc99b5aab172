package kubectl

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	. "github.com/onsi/gomega"
)

func (s *site) fetch(method, url string) *http.Response {
	request, err := http.NewRequestWithContext(s.t.Context(), method, url, nil)
	s.Expect(err).NotTo(HaveOccurred())
	response, err := http.DefaultClient.Do(request)
	s.Expect(err).NotTo(HaveOccurred())
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

//nolint:bodyclose // fetch has them closed.
func testOpen(s *site) {
	s.Expect(s.run("open other --browser=false")).To(HavePrefix("error: namespace open has no ProxyCache other"))

	ctx, interrupt := context.WithCancel(s.t.Context())
	defer interrupt()
	printed, stdout := io.Pipe()
	root, ended := s.command("open demo --browser=false"), make(chan error, 1)
	root.SetOut(stdout)
	root.SetErr(io.Discard)
	go func() {
		ended <- root.ExecuteContext(ctx)
		_ = stdout.Close()
	}()
	address, err := bufio.NewReader(printed).ReadString('\n')
	s.Expect(err).NotTo(HaveOccurred())
	address = strings.TrimSpace(address)

	s.Expect(s.fetch("GET", address)).To(And(HaveHTTPStatus(200), HaveHTTPBody(ContainSubstring("<title>ProxyCache"))))
	s.Expect(s.fetch("GET", address+"status/state")).To(HaveHTTPBody(ContainSubstring("l1_stats")))
	s.Expect(s.fetch("GET", address+"v1/proxies?reveal=true")).To(HaveHTTPStatus(404))
	s.Expect(s.fetch("POST", address+"status/state")).To(HaveHTTPStatus(405))
	s.Expect(s.fetch("GET", address[:strings.LastIndex(address[:len(address)-1], "/")]+"/status/state")).To(HaveHTTPStatus(404))

	replaced := s.server
	s.server = httptest.NewServer(replaced.Config.Handler)
	s.t.Cleanup(s.server.Close)
	replaced.Close()
	s.Expect(s.fetch("GET", address)).To(HaveHTTPStatus(502))
	s.Expect(s.fetch("GET", address)).To(HaveHTTPStatus(200))

	interrupt()
	s.Expect(<-ended).To(Succeed())
}
