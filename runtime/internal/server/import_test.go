package server

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestImportReportsBadLinesAndStoresTheRest(t *testing.T) {
	f := newFixture(t, cache.Config{})
	result := expect[proxy.ImportResult](f, http.StatusOK, "POST /v1/import?source=vendor&ttl=90m&protocol=socks5",
		"192.0.2.1:1\nann:"+password+"@192.0.2.1\n")
	f.Expect(result).To(Equal(proxy.ImportResult{
		Added: 1, Skipped: 1, Problems: []proxy.Problem{{Line: 2, Reason: "proxy_url has no port; write host:port"}},
	}))
	f.Expect(expect[proxy.Page](f, http.StatusOK, "GET /v1/proxies", "").Items).To(HaveExactElements(And(
		HaveField("URL", "socks5://192.0.2.1:1"), HaveField("Source", "vendor"), HaveField("TTLSeconds", int64(5400)),
	)))
}

func TestReplace(t *testing.T) {
	const replace = "POST /v1/import?source=vendor&replace=true"
	f := newFixture(t, cache.Config{})
	expect[proxy.ImportResult](f, http.StatusOK, replace, `[{"url": "a.example.com:1", "health_status": "unhealthy"}, "b.example.com:1"]`)

	for _, useless := range []string{"", "<html>502 Bad Gateway</html>", `["a.example.com:1", "c.exam`} {
		expect[problem](f, http.StatusUnprocessableEntity, replace, useless)
	}
	cutShort := io.MultiReader(strings.NewReader("a.example.com:1\n"), iotest.ErrReader(io.ErrUnexpectedEOF))
	f.Expect(f.send(request(replace, adminToken, cutShort)).Code).To(Equal(http.StatusBadRequest))
	form := request(replace, adminToken, strings.NewReader("--x\r\n\r\na.example.com:1\r\n--x--"))
	form.Header.Set("Content-Type", "multipart/form-data; boundary=x")
	f.Expect(f.send(form).Code).To(Equal(http.StatusUnsupportedMediaType))
	f.Expect(f.count()).To(Equal(2))

	f.Expect(expect[proxy.ImportResult](f, http.StatusOK, replace, "a.example.com:1\nc.example.com:1")).
		To(Equal(proxy.ImportResult{Added: 1, Updated: 1, Removed: 1, Problems: []proxy.Problem{}}))
	f.Expect(expect[proxy.Page](f, http.StatusOK, "GET /v1/proxies", "").Items).To(ConsistOf(
		And(HaveField("URL", "http://a.example.com:1"), HaveField("Health", proxy.Unhealthy)),
		HaveField("URL", "http://c.example.com:1"),
	))
}
