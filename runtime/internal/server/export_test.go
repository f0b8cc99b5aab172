package server

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const awkwardEntries = `[
{"proxy_url": "http://ann:p%2540x@a.example.com:8080", "source": "=1+1", "tags": ["<script>", "a,b"], "ttl_seconds": -1},
{"proxy_url": "socks5h://[2001:db8::7]:1080", "username": "@ann", "password": "` + password + `:1@x#y", "health_status": "unhealthy",
 "failure_count": 2, "country_code": "NA", "region": "Khomas", "city": "Windhoek", "latitude": -22.57, "longitude": 17.08,
 "metadata": {"n": 9007199254740993}},
{"proxy_url": "192.0.2.1:80"}]`

func (f *fixture) export(query string) string {
	f.t.Helper()
	answer := f.do("GET /v1/export?"+query, "")
	f.Expect(answer.Code).To(Equal(http.StatusOK), answer.Body.String())
	return answer.Body.String()
}

func TestEachExportImportsBack(t *testing.T) {
	f := newFixture(t, cache.Config{})
	stored := expect[batch](f, http.StatusCreated, "POST /v1/proxies", awkwardEntries)
	f.do("GET /v1/proxies/"+stored.Items[0].Key, "")
	want := f.export("reveal=true")
	f.Expect(want).To(And(ContainSubstring(`"access_count":1`), ContainSubstring(`"password":"p%40x"`)))

	for _, query := range []string{"format=fernet", "format=jsonl&reveal=true", "format=json&reveal=true", "format=csv&reveal=true"} {
		list := f.export(query)
		f.do("DELETE /v1/proxies?all=true", "")
		f.Expect(expect[proxy.ImportResult](f, http.StatusOK, "POST /v1/import", list).Added).To(Equal(3), query)
		f.Expect(f.export("reveal=true")).To(Equal(want), query)
	}
	urls := f.export("format=txt&reveal=true")
	f.Expect(urls).To(HavePrefix("http://ann:p%2540x@a.example.com:8080\nsocks5h://%40ann:" + password + "%3A1%40x%23y@["))
	f.Expect(expect[proxy.ImportResult](f, http.StatusOK, "POST /v1/import", urls)).To(And(HaveField("Added", 0), HaveField("Updated", 3)))
}

func TestExportsHideCredentialsUnlessAsked(t *testing.T) {
	f := newFixture(t, cache.Config{})
	expect[batch](f, http.StatusCreated, "POST /v1/proxies", awkwardEntries)
	for format := range exportMedia {
		f.Expect(f.export("format=" + format)).NotTo(ContainSubstring(password))
	}
	f.Expect(f.do("GET /v1/export?reveal=true", "").Header().Get("Cache-Control")).To(Equal("no-store"))
	f.Expect(expect[proxy.ImportResult](f, http.StatusOK, "POST /v1/import", f.export(""))).To(And(HaveField("Updated", 1), HaveField("Skipped", 2)))

	other := newFixture(t, cache.Config{})
	f.Expect(expect[problem](other, http.StatusUnprocessableEntity, "POST /v1/import", f.export("format=fernet")).Detail).To(ContainSubstring("--key-file"))
}

func TestExportFiltersAndPages(t *testing.T) {
	f := newFixture(t, cache.Config{})
	var list strings.Builder
	for port := 1; port <= 777; port++ {
		fmt.Fprintf(&list, "socks5://192.0.2.1:%d\n", port)
	}
	expect[proxy.ImportResult](f, http.StatusOK, "POST /v1/import", "192.0.2.2:80\n"+list.String())
	f.Expect(f.export("format=txt&protocol=socks5")).To(Equal(list.String()))
	f.Expect(f.export("source=none")).To(BeEmpty())
	f.Expect(expect[problem](f, http.StatusUnprocessableEntity, "GET /v1/export?format=xml", "").Field).To(Equal("format"))
	f.Expect(expect[problem](f, http.StatusUnprocessableEntity, "GET /v1/export?format=fernet&country=France", "").Field).To(Equal("country"))
}
