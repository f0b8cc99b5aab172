package server

import (
	"net/http"
	"net/url"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func newStocked(t *testing.T) *fixture {
	f := newFixture(t, cache.Config{})
	expect[batch](f, http.StatusCreated, "POST /v1/proxies", `[
		{"proxy_url": "192.0.2.1:1", "source": "a&b", "country_code": "US", "tags": ["fast"]},
		{"proxy_url": "socks5://192.0.2.1:2", "source": "a&b", "health_status": "healthy"},
		{"proxy_url": "ann:`+password+`@192.0.2.1:1", "country_code": "US"}]`)
	return f
}

func TestFilters(t *testing.T) {
	f := newStocked(t)
	for query, want := range map[string]int{
		"source=a%26b": 2, "health=healthy": 1, "country=us": 2, "protocol=socks5": 1, "tag=fast": 1,
		"url=192.0.2.1:1": 2, "source=a%26b&country=US": 1, "source=none": 0,
	} {
		page := expect[proxy.Page](f, http.StatusOK, "GET /v1/proxies?"+query, "")
		f.Expect(page).To(And(HaveField("Total", want), HaveField("Items", HaveLen(want))), query)
	}
	f.Expect(f.do("GET /v1/proxies", "").Body.String()).NotTo(ContainSubstring(password))
	f.Expect(f.do("GET /v1/proxies?reveal=true", "").Body.String()).To(ContainSubstring(password))
}

func TestPaging(t *testing.T) {
	f := newStocked(t)
	first := expect[proxy.Page](f, http.StatusOK, "GET /v1/proxies?limit=2", "")
	last := expect[proxy.Page](f, http.StatusOK, "GET /v1/proxies?limit=2&cursor="+url.QueryEscape(first.Next), "")
	f.Expect(first.Items).To(HaveLen(2))
	f.Expect(last).To(And(HaveField("Items", HaveLen(1)), HaveField("Total", 3), HaveField("Next", "")))
	f.Expect(first.Items).NotTo(ContainElement(HaveField("Key", last.Items[0].Key)))
}

func TestDeleteManyRemovesNoMoreThanWasMeant(t *testing.T) {
	f := newStocked(t)
	for _, query := range []string{"", "all=false", "all=true&source=x", "sorce=x&country=US", "source=&country=US", "tag=fast&tag=slow"} {
		expect[problem](f, http.StatusUnprocessableEntity, "DELETE /v1/proxies?"+query, "")
	}
	f.Expect(expect[deleteResult](f, http.StatusOK, "DELETE /v1/proxies?protocol=socks5", "").Deleted).To(Equal(1))
	f.Expect(expect[deleteResult](f, http.StatusOK, "DELETE /v1/proxies?all=true", "").Deleted).To(Equal(2))
	f.Expect(f.count()).To(BeZero())
}
