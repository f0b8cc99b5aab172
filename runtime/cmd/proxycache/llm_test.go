package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
)

const (
	llmToken = marker + "-llm"
	chatPath = "/llm/test/v1/chat/completions"
)

func llmSpec(upstreamURL string) string {
	return fmt.Sprintf("llm: {upstreams: [{name: test, url: %q, apiKeySecretRef: {name: provider, key: key}}]}", upstreamURL)
}

func newLLMHost(t testing.TB, upstreamURL string) *host {
	h := newHost(t, llmSpec(upstreamURL))
	h.write("llm-token", llmToken)
	h.write("secrets/provider/key", marker+"-first\n")
	return h
}

func (h *host) startLLM() *process { return h.launch(serveAll + " --llm-token-file llm-token").ready() }

func chatAnswer(text string) string {
	return `{"choices":[{"message":{"content":"` + text + `"},"finish_reason":"stop"}],"usage":{"prompt_tokens":9,"completion_tokens":900}}`
}

func chatRequest(url string, n int) *http.Request {
	body := fmt.Sprintf(`{"model":"test","messages":[{"role":"user","content":"%s, question %d"}]}`, marker, n)
	r, _ := http.NewRequest(http.MethodPost, url+chatPath, strings.NewReader(body)) // The URL is a server's own.
	r.Header.Set("Authorization", "Bearer "+llmToken)
	return r
}

// ask returns the status and X-Cache of the answer to the nth question.
func (p *process) ask(n int) string {
	response, err := p.http.Do(chatRequest(p.url, n))
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	sink := io.Discard
	if response.StatusCode != http.StatusOK {
		sink = &p.disclosed
	}
	if _, err := io.Copy(sink, response.Body); err != nil {
		return err.Error()
	}
	return fmt.Sprint(response.StatusCode, " ", response.Header.Get("X-Cache"))
}

func TestTheGatewayFollowsItsFiles(t *testing.T) {
	var key atomic.Value
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		key.Store(r.Header.Get("Authorization"))
		_, _ = io.WriteString(w, chatAnswer(marker))
	}))
	defer upstream.Close()
	p := newLLMHost(t, upstream.URL).startLLM()
	ask := func(n int) func() string { return func() string { return p.ask(n) } }
	p.Expect(p.ask(0)).To(Equal("200 MISS"))
	p.Expect(key.Load()).To(Equal("Bearer " + marker + "-first"))

	p.write("secrets/provider/key", marker+"-second")
	p.Expect([]string{p.ask(0), p.ask(1)}).To(Equal([]string{"200 HIT", "200 MISS"}))
	p.Expect(key.Load()).To(Equal("Bearer " + marker + "-second"))
	p.write("secrets/provider/key", marker+"\n"+marker)
	p.Expect(p.ask(2)).To(Equal("503 MISS"))
	p.Expect(os.Remove(p.path("secrets/provider/key"))).To(Succeed())
	p.Expect([]string{p.ask(0), p.ask(2)}).To(Equal([]string{"200 HIT", "503 MISS"}))

	p.write("llm-token", marker+"-other")
	p.Eventually(ask(0)).Should(Equal("401 "))
	p.write("llm-token", llmToken)
	p.setSpec("")
	p.Eventually(ask(0)).Should(Equal("404 "))

	next := cache.GenerateKey()
	p.setKeys(next, p.keys[0])
	p.awaitLog("all data is on the active key")
	p.stop()
	p.setKeys(next)
	p = p.startLLM()
	p.setSpec(llmSpec(upstream.URL))
	p.Eventually(ask(1)).Should(Equal("200 HIT"))
	p.stop()
}
