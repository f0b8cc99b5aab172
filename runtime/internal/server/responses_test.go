package server

import (
	"io"
	"net/http"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/llm"
	"github.com/proxycache/proxycache/runtime/stats"
)

const asked = `"request": {"messages": [{"role": "user", "content": "` + password + `"}], "tools": [{"name": "a"}]}`

func TestResponseRoutes(t *testing.T) {
	f := newFixture(t, cache.Config{Responses: &cache.ResponseConfig{}})
	f.Expect(expect[problem](f, http.StatusNotFound, "POST /v1/responses/lookup", "{"+asked+"}").Field).To(Equal("key"))
	first := expect[llm.Entry](f, http.StatusCreated, "POST /v1/responses", "{"+asked+`, "response": "first"}`)
	f.Expect(first.ExpiresAt.Sub(first.CreatedAt).Hours()).To(BeNumerically("~", 168, 0.001))
	const response = `{"n":9007199254740993,"usage":{"prompt_tokens":2,"completion_tokens":3}}`
	expect[llm.Entry](f, http.StatusOK, "POST /v1/responses", "{"+asked+`, "ttl_seconds": -1, "response": `+response+"}")

	found := expect[llm.Entry](f, http.StatusOK, "POST /v1/responses/lookup", "{"+asked+"}")
	f.Expect(found).To(And(HaveField("Key", first.Key), HaveField("ExpiresAt", BeNil()), HaveField("Response", BeEquivalentTo(response))))
	f.Expect(f.do("GET /v1/responses/"+first.Key, "").Header().Get("X-Cache-Tier")).To(Equal("l1"))
	f.Expect(expect[stats.Stats](f, http.StatusOK, "GET /v1/stats", "").Responses.Models).To(ConsistOf(
		stats.Model{Upstream: "_store", Model: "other", Hits: 2, Misses: 1, InputTokensSaved: 4, OutputTokensSaved: 6}))
	f.Expect(expect[flatStats](f, http.StatusOK, "GET /v1/stats?format=flat", "")).To(HaveKeyWithValue("cache.responses.tokens_saved", 10.0))

	f.Expect(f.do("DELETE /v1/responses/"+first.Key, "").Code).To(Equal(http.StatusNoContent))
	f.Expect(f.do("GET /v1/responses/"+first.Key, "").Code).To(Equal(http.StatusNotFound))
	expect[llm.Entry](f, http.StatusCreated, "POST /v1/responses", "{"+asked+`, "response": "`+strings.Repeat("long ", 1<<20)+`"}`)
	f.Expect(expect[problem](f, http.StatusUnprocessableEntity, "DELETE /v1/responses", "").Field).To(Equal("all"))
	f.Expect(expect[deleteResult](f, http.StatusOK, "DELETE /v1/responses?all=true", "").Deleted).To(Equal(1))
}

func TestBadResponsesNameTheirField(t *testing.T) {
	f := newFixture(t, cache.Config{Responses: &cache.ResponseConfig{}})
	for body, field := range map[string]string{
		`{"response": 1}`: "request",
		"{" + asked + "}": "response",
		"{" + asked + `, "response": 1, "ttl_seconds": 0}`:               "ttl_seconds",
		`{"request": {"max_tokens": 5}, "response": 1}`:                  "request.max_tokens",
		`{"request": {"tools": [{"parameters": "x"}]}, "response": 1}`:   "request.tools[0].parameters",
		`{"request": {"messages": [{"content": ["x"]}]}, "response": 1}`: "request.messages[0].content",
	} {
		f.Expect(expect[problem](f, http.StatusUnprocessableEntity, "POST /v1/responses", body).Field).To(Equal(field))
	}
	expect[problem](f, http.StatusUnprocessableEntity, "POST /v1/responses/import", password)
	off := newFixture(t, cache.Config{})
	f.Expect(expect[problem](off, http.StatusConflict, "POST /v1/responses/lookup", "{"+asked+"}").Detail).To(ContainSubstring("spec.llm"))
}

func TestLLMBodiesOfUnknownLengthGiveTheirRoomBack(t *testing.T) {
	f := newFixture(t, cache.Config{Responses: &cache.ResponseConfig{}})
	for size, status := range map[int]int{100 << 10: http.StatusNotFound, maxLLMBytes: http.StatusRequestEntityTooLarge} {
		body := io.MultiReader(strings.NewReader("{"+asked+"}"), strings.NewReader(strings.Repeat(" ", size)))
		f.Expect(f.send(request("POST /v1/responses/lookup", llmToken, body)).Code).To(Equal(status))
	}
	f.Expect(f.llmBodies.room.TryAcquire(llmBodyBudget)).To(BeTrue())
}
