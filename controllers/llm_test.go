package controllers_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

// startUpstream returns the upstreams of a spec with one provider, which answers with the API key that it was sent.
func startUpstream(t *testing.T) string {
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"choices": [{"index": 0, "message": {"role": "assistant", "content": %q}, "finish_reason": "stop"}],
			"usage": {"prompt_tokens": 3, "completion_tokens": 1}}`, r.Header.Get("Authorization"))
	}))
	t.Cleanup(provider.Close)
	return fmt.Sprintf("upstreams: [{name: openai, url: %q, apiKeySecretRef: {name: openai, key: key}}]", provider.URL)
}

// ask calls the gateway as an app does that has only the LLM Secret, and returns X-Cache and the body.
func (s *server) ask(prompt string) string {
	s.tb.Helper()
	body := fmt.Sprintf(`{"model": "small", "messages": [{"role": "user", "content": %q}]}`, prompt)
	request, err := http.NewRequestWithContext(s.ctx, http.MethodPost, "http://"+s.address+"/llm/openai/v1/chat/completions", strings.NewReader(body))
	s.g.Expect(err).NotTo(HaveOccurred())
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", "Bearer "+s.secretValue(s.name+"-llm", "token"))
	response, err := http.DefaultClient.Do(request)
	s.g.Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	s.g.Expect(err).NotTo(HaveOccurred())
	return response.Header.Get("X-Cache") + " " + string(answer)
}

func TestGatewayRunsOnTheMountedSecrets(t *testing.T) {
	g, ns := setUp(t)
	c := ns.applyCache("demo", "{llm: {maxDisk: 1.1Gi, "+startUpstream(t)+"}}")
	c.awaitStalled("SecretMissing", `Secret openai, which llm.upstreams\[0\].apiKeySecretRef names`)
	ns.setSecret("openai", map[string]string{"key": "sk-first"})
	c.converge()
	s := c.startServer()

	g.Expect(s.ask("one")).To(And(HavePrefix("MISS"), ContainSubstring("Bearer sk-first")))
	g.Expect(s.ask("one")).To(HavePrefix("HIT"))
	g.Eventually(c.status).Should(HaveField("Responses", HaveValue(And(
		HaveField("Entries", BeEquivalentTo(1)), HaveField("HitRate", "50.0%"), HaveField("TokensSaved", BeEquivalentTo(4)),
	))))

	ns.setSecret("openai", map[string]string{"key": "sk-second"})
	s.mount()
	g.Expect(s.ask("two")).To(ContainSubstring("Bearer sk-second"))
	c.reconcile()
	g.Expect(c.set().Generation).To(BeEquivalentTo(1))
	c.expectUntold("sk-")

	c.edit("{llm: null}")
	c.converge()
	g.Expect(ns.exists("demo-llm", &corev1.Secret{})).To(BeFalse())
}
