package gateway_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/gateway"
	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestOurKeyTakesThePlaceOfTheToken(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct{ line, sent, name, value string }{
		{chat, "Authorization: Bearer " + llmToken, "Authorization", "Bearer " + ourKey},
		{chat, withToken, "Authorization", "Bearer " + ourKey},
		{chat, "Api-Key: " + llmToken, "Api-Key", ourKey},
		{messages, "X-Api-Key: " + llmToken, "X-Api-Key", ourKey},
		{messages, "Authorization: Bearer " + llmToken, "X-Api-Key", ourKey},
		{gemini + "generateContent", "X-Goog-Api-Key: " + llmToken, "X-Goog-Api-Key", ourKey},
		{gemini + "generateContent?alt=json&key=" + llmToken, "Accept: */*", "X-Goog-Api-Key", ourKey},
	} {
		r.expect("BYPASS", c.line, question, c.sent, "Cache-Control: no-store")
		r.Expect(r.last().header.Get(c.name)).To(Equal(c.value), c.sent)
		r.Expect(fmt.Sprint(r.last())).NotTo(ContainSubstring(llmToken))
	}
	r.Expect(r.last().line).To(HaveSuffix(":generateContent?alt=json"))
}

func TestTheCallersKeyPassesAndTheTokenDoesNot(t *testing.T) {
	r := newRig(t)
	for _, method := range []string{"GET", "POST", "PUT", "PATCH", "DELETE"} {
		const target = "/v1/files/a%2Fb?z=1&a=%20"
		r.expect("BYPASS", method+" /llm/theirs"+target, "content", withToken, "Authorization: Bearer sk-theirs", "X-Api-Key: "+llmToken)
		r.Expect(r.last().line).To(Equal(method + " " + target))
		r.Expect(r.last().body).To(Equal("content"))
		r.Expect(r.last().header.Get("Authorization")).To(Equal("Bearer sk-theirs"))
		r.Expect(fmt.Sprint(r.last())).NotTo(Or(ContainSubstring(llmToken), ContainSubstring(ourKey)))
	}
	calls := r.calls()
	for _, key := range []string{"sk-theirs", llmToken} {
		got := r.do(theirChat, question, "Authorization: Bearer "+key)
		r.Expect(got.status).To(Equal(http.StatusUnauthorized))
		r.Expect(got.body).To(ContainSubstring("X-ProxyCache-Token"))
	}
	r.Expect(r.calls()).To(Equal(calls))
}

func TestAHitNeedsTheToken(t *testing.T) {
	r := newRig(t)
	r.expect("MISS", chat, question)
	for _, header := range []string{"Accept: */*", "Authorization: Bearer " + ourKey, "X-ProxyCache-Token: wrong"} {
		r.Expect(r.do(chat, question, header).status).To(Equal(http.StatusUnauthorized), header)
	}
}

func TestWhatOurKeyMayDo(t *testing.T) {
	r := newRig(t)
	for _, line := range []string{
		"GET /llm/ours/v1/models", "GET /llm/ours/v1/models/gpt-test", "GET /llm/ours/v1beta/models?pageSize=5",
		"POST /llm/ours/v1/messages/count_tokens", "POST /llm/ours/v1/responses/input_tokens", gemini + "countTokens",
	} {
		r.expect("BYPASS", line, "")
	}
	calls := r.calls()
	for _, line := range []string{
		"GET /llm/ours/v1/files", "POST /llm/ours/v1/batches", "POST /llm/ours/v1/messages/batches", "DELETE /llm/ours/v1/models/gpt-test",
		"GET /llm/ours/v1/chat/completions", "GET /llm/ours/v1/responses/resp_1", "POST /llm/ours/v1/threads/thread_1/messages",
		"GET /llm/ours/v1/files/models", "POST /llm/ours/v1/chat%2Fcompletions", gemini + "batchGenerateContent", "GET /llm/ours/",
		"GET /llm/ours/v1/models/gpt-test?$httpMethod=DELETE",
	} {
		r.Expect(r.do(line, "").status).To(Equal(http.StatusForbidden), line)
	}
	r.Expect(r.do("GET /llm/ours/v1/models/gpt-test", "", withToken, "X-HTTP-Method-Override: DELETE").status).To(Equal(http.StatusForbidden))
	r.Expect(r.calls()).To(Equal(calls))
}

func TestAPathCannotLeaveItsUpstream(t *testing.T) {
	r := newRig(t)
	for _, upstream := range []string{"ours", "theirs"} {
		for _, path := range []string{"%2e%2e/v1/models", "v1/models/%2E%2E", "v1/..%2f..%2fmodels", `v1/..%5Cmodels`, "v1/..;/models"} {
			r.Expect(r.do("GET /llm/"+upstream+"/"+path, "", withToken).status).To(Equal(http.StatusBadRequest), path)
		}
	}
	// The router resolves plain dots itself, to another path of this server.
	got := r.do("GET /llm/ours/v1/../../../v1/models", "")
	r.Expect(got.status / 100).To(Equal(3))
	r.Expect(got.header.Get("Location")).To(Equal("/v1/models"))
	r.Expect(r.calls()).To(BeZero())
}

func TestARedirectIsNeverFollowed(t *testing.T) {
	r := newRig(t)
	var visits atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { visits.Add(1) }))
	defer other.Close()
	r.script(http.RedirectHandler(other.URL, http.StatusTemporaryRedirect).ServeHTTP)

	ours := r.do(chat, question)
	r.Expect(ours.status).To(Equal(http.StatusBadGateway))
	r.Expect(ours.header).NotTo(HaveKey("Location"))
	theirs := r.do(theirChat, question, withToken)
	r.Expect(theirs.status).To(Equal(http.StatusTemporaryRedirect))
	r.Expect(theirs.header.Get("Location")).To(Equal(other.URL))
	r.Expect(visits.Load()).To(BeZero())
}

func TestHitsGoOnWithoutTheKey(t *testing.T) {
	r := newRig(t)
	r.expect("MISS", chat, question)
	r.api.SetUpstreams([]gateway.Upstream{{Name: "ours", URL: r.upstream.URL, Key: func() (proxy.Secret, error) { return "", errors.New("it is gone") }}})
	r.expect("HIT", chat, question)
	got := r.do(chat, asking(`"n":1`))
	r.Expect(got.status).To(Equal(http.StatusServiceUnavailable))
	r.Expect(got.body).To(ContainSubstring("the API key of the upstream ours cannot be read: it is gone"))
}
