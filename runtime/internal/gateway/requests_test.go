package gateway_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/stats"
)

func TestAnyChangeToTheBodyIsAMiss(t *testing.T) {
	r := newRig(t)
	bodies := []string{question, strings.Replace(question, "gpt-test", "gpt-other", 1), strings.Replace(question, "prompt", "prompt ", 1)}
	for _, members := range []string{
		`"temperature":0`, `"temperature":0.5`, `"tool_choice":"none"`, `"tool_choice":"auto"`, `"reasoning_effort":"low"`, `"stream":true`,
		`"seed":9007199254740993`, `"seed":9007199254740992`, `"x":0.10000000000000001`, `"x":0.1`,
		`"never_heard_of":null`, `"never_heard_of":"null"`, `"never_heard_of":{}`, `"never_heard_of":[]`,
		`"x":["a","b"]`, `"x":["b","a"]`, `"x":["ab"]`, `"x":[["a"],"b"]`, `"x":[["a","b"]]`,
		`"x":{"a":"b"}`, `"x":{"b":"a"}`, `"x":{"a":1,"b":2}`, `"x":{"a":2,"b":1}`,
	} {
		bodies = append(bodies, asking(members))
	}
	for _, result := range []string{"MISS", "HIT"} {
		for _, body := range bodies {
			r.expect(result, chat, body)
		}
	}
	r.Expect(r.calls()).To(Equal(len(bodies)))
}

func TestTheFormOfARequestDoesNotMatter(t *testing.T) {
	r := newRig(t)
	r.expect("MISS", chat+"?a=1&b=2", question)
	respelt := "\n{ \"messages\" : [ {\"content\":\"\\u0063anary-prompt\",\t\"role\":\"user\"} ],\r\n \"m\\u006fdel\": \"gpt-test\" }\n"
	r.expect("HIT", chat+"?b=2&a=1", respelt, "X-Api-Key: "+llmToken,
		"User-Agent: other", "Traceparent: 00-1", "X-Stainless-Retry-Count: 2", "Idempotency-Key: 1", "X-Request-Id: 1")
}

func TestWhatSurroundsTheBodyIsPartOfTheKey(t *testing.T) {
	r := newRig(t)
	for _, result := range []string{"MISS", "HIT"} {
		for _, line := range []string{chat, theirChat, chat + "?api-version=1", theirChat + "?key=a", theirChat + "?key=b", "POST /llm/ours/v2/chat/completions"} {
			r.expect(result, line, question, withToken)
		}
		for _, header := range []string{
			"Authorization: Bearer sk-a", "Authorization: Bearer sk-b", "X-Api-Key: sk-a", "Api-Key: sk-a", "X-Goog-Api-Key: sk-a",
			"Ocp-Apim-Subscription-Key: sk-a", "Anthropic-Version: 2023-06-01", "Anthropic-Beta: a", "Anthropic-Beta: b",
			"OpenAI-Project: a", "X-Cache-Namespace: a", "X-Cache-Namespace: b",
		} {
			r.expect(result, theirChat, question, withToken, header)
		}
	}
	r.point(r.upstream.URL + "/elsewhere/")
	r.expect("MISS", chat, question)
	r.Expect(r.last().line).To(Equal("POST /elsewhere/v1/chat/completions"))
}

func TestRequestsThatDependOnMoreThanTheirBodyAreNotCached(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct{ line, answer, members, want string }{
		{responsesAPI, "responses.json", `"previous_response_id":"resp_0"`, "BYPASS"},
		{responsesAPI, "responses.json", `"conversation":{"id":"conv_0"}`, "BYPASS"},
		{responsesAPI, "responses.json", `"background":true`, "BYPASS"},
		{responsesAPI, "responses.json", `"prompt":{"id":"pmpt_0"}`, "BYPASS"},
		{responsesAPI, "responses.json", `"input":[{"type":"item_reference","id":"msg_0"}]`, "BYPASS"},
		{responsesAPI, "responses.json", `"input":[{"id":"msg_0"}]`, "BYPASS"},
		{responsesAPI, "responses.json", `"tools":[{"type":"function"},{"type":"file_search"}]`, "BYPASS"},
		{responsesAPI, "responses.json", `"background":false,"conversation":null,"input":[{"role":"user"}],"tools":[{"type":"function"}]`, "HIT"},
		{chat, "chat.json", `"web_search_options":{}`, "BYPASS"},
		{chat, "chat.json", `"seed":1,"seed":2`, "BYPASS"},
		{chat, "chat.json", `"not JSON"`, "BYPASS"},
		{"POST /llm/ours/v1/completions", "completions.json", `"prompt":"Once"`, "HIT"},
		{messages, "messages.json", `"container":"container_0"`, "BYPASS"},
		{messages, "messages.json", `"mcp_servers":[{"name":"a"}]`, "BYPASS"},
		{messages, "messages.json", `"thread":{"type":"create"}`, "BYPASS"},
		{messages, "messages.json", `"tools":[{"type":"web_search_20250305"}]`, "BYPASS"},
		{messages, "messages.json", `"tools":[{"name":"weather"},{"type":"bash_20250124"}]`, "HIT"},
		{gemini + "generateContent", "gemini.json", `"cachedContent":"cachedContents/0"`, "BYPASS"},
		{gemini + "generateContent", "gemini.json", `"tools":[{"googleSearch":{}}]`, "BYPASS"},
		{gemini + "generateContent", "gemini.json", `"tools":[{"functionDeclarations":[{}]}]`, "HIT"},
	} {
		r.script(sample(t, c.answer).send)
		r.do(c.line, asking(c.members))
		r.expect(c.want, c.line, asking(c.members))
		r.Expect(r.last().body).To(Equal(asking(c.members)))
	}
	r.expect("BYPASS", chat, question+question)
}

func TestCacheControl(t *testing.T) {
	r := newRig(t)
	answerWith := func(text string) { r.script(sample(t, "chat.json").with("canary-answer", text).send) }
	r.expect("BYPASS", chat, question, withToken, "Cache-Control: no-store")
	r.expect("MISS", chat, question, withToken, "X-Cache-TTL: 0")
	answerWith("first")
	r.expect("MISS", chat, question, withToken, "X-Cache-TTL: -1", "X-Cache-Namespace: ")
	r.Expect(r.last().header).NotTo(Or(HaveKey("X-Cache-Ttl"), HaveKey("X-Cache-Namespace")))
	answerWith("second")
	r.Expect(r.expect("BYPASS", chat, question, withToken, "Cache-Control: No-Store").body).To(ContainSubstring("second"))
	r.Expect(r.expect("HIT", chat, question, withToken, "Cache-Control: max-age=3600", "X-Cache-TTL: 0").body).To(ContainSubstring("first"))
	r.expect("MISS", chat, question, withToken, "Cache-Control: no-transform, no-cache")
	r.Expect(r.expect("HIT", chat, question).body).To(ContainSubstring("second"))
	answerWith("third")
	r.expect("MISS", chat, question, withToken, "Cache-Control: max-age=0")
	r.Expect(r.expect("HIT", chat, question).body).To(ContainSubstring("third"))

	r.expect("MISS", chat, question, withToken, "Cache-Control: no-cache", "X-Cache-TTL: 1")
	r.Eventually(func() string { return r.do(chat, question).result() }).WithPolling(200 * time.Millisecond).Should(Equal("MISS"))
}

func TestBadRequestsAreRefused(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct {
		line, body, header string
		status             int
		cause              string
	}{
		{chat, question, "X-Cache-TTL: soon", 400, "X-Cache-TTL"},
		{chat, question, "Cache-Control: max-age=-1", 400, "max-age"},
		{chat + "?a=%zz", question, "", 400, "query"},
		{chat, asking(`"x":` + strings.Repeat("[", 64) + strings.Repeat("]", 64)), "", 400, "64 levels"},
		{chat, strings.Repeat(" ", 32<<20+1), "Expect: 100-continue", 413, "32 MiB"},
		{"POST /llm/nobody/v1/chat/completions", question, "", 404, "spec.llm.upstreams"},
	} {
		headers := []string{withToken}
		if c.header != "" {
			headers = append(headers, c.header)
		}
		got := r.do(c.line, c.body, headers...)
		r.Expect(got.status).To(Equal(c.status), "%s: %v", c.cause, got.err)
		r.Expect(got.body).To(ContainSubstring(c.cause))
	}
	r.Expect(r.calls()).To(BeZero())
}

func TestALargeRequestIsCached(t *testing.T) {
	r := newRig(t)
	body := asking(`"image":"` + strings.Repeat("A", 3<<20) + `"`)
	r.expect("MISS", chat, body)
	r.expect("HIT", chat, body)
	r.Expect(r.last().body == body).To(BeTrue())
}

func TestSavingsByUpstreamAndModel(t *testing.T) {
	r := newRigWith(t, cache.Config{Durability: cache.Async, Responses: &cache.ResponseConfig{}})
	for _, result := range []string{"MISS", "HIT", "HIT"} {
		r.expect(result, chat, question)
	}
	r.expect("BYPASS", theirChat, question, withToken, "Cache-Control: no-store")
	r.Expect(r.cache.Stats().Responses.Models).To(Equal([]stats.Model{
		{Upstream: "ours", Model: "gpt-test", Hits: 2, Misses: 1, InputTokensSaved: 24, OutputTokensSaved: 60},
		{Upstream: "theirs", Model: "gpt-test", Bypasses: 1},
	}))
	r.Expect(r.do("GET /metrics", "").body).To(And(
		ContainSubstring(`proxycache_llm_requests_total{model="gpt-test",result="hit",upstream="ours"} 2`),
		ContainSubstring(`proxycache_llm_tokens_saved_total{model="gpt-test",type="output",upstream="ours"} 60`),
		ContainSubstring(`proxycache_entries{kind="responses"} 1`)))

	named := func(model string) string { return strings.Replace(question, "gpt-test", model, 1) }
	r.do(chat, named("canary in a sentence"))
	r.script(http.NotFound)
	r.do(chat, named("canary-refused"))
	r.script(sample(t, "chat.json").send)
	for i := range 120 {
		r.do(chat, named(fmt.Sprint("model-", i)))
	}
	r.Expect(r.cache.Stats().Responses.Models).To(HaveLen(100))
	r.Eventually(func() int64 { return r.cache.Stats().Responses.Misses }).Should(BeEquivalentTo(123))
	r.Expect(r.do("GET /metrics", "").body).NotTo(ContainSubstring("canary"))
}
