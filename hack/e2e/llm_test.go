//go:build e2e

package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

// reply is what the gateway answered.
type reply struct {
	Status      int
	Cache, Body string
}

// ask sends a prompt through the gateway's upstream "openai", as an application would.
func (c cache) ask(apiKey, prompt string) reply {
	c.tb.Helper()
	url := "http://" + c.forward(c.podName()) + "/llm/openai/v1/chat/completions"
	body := fmt.Sprintf(`{"model": "made-up", "messages": [{"role": "user", "content": %q}]}`, prompt)
	request, err := http.NewRequestWithContext(c.tb.Context(), http.MethodPost, url, strings.NewReader(body))
	c.g.Expect(err).To(Succeed())
	request.Header = http.Header{"Authorization": {"Bearer " + apiKey}, "Content-Type": {"application/json"}}
	response, err := http.DefaultClient.Do(request)
	c.g.Expect(err).To(Succeed())
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	c.g.Expect(err).To(Succeed())
	return reply{response.StatusCode, response.Header.Get("X-Cache"), string(answer)}
}

func TestLLMAnswerIsAMissAndThenAHit(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	const apiKey, prompt = "made-up-api-key", "made-up prompt"
	ns.setSecret("openai", map[string]string{"key": "an-outdated-key"})
	upstream := ns.startFixture("llm", apiKey)
	c := ns.startCache("demo", fmt.Sprintf("{llm: {upstreams: [{name: openai, url: %q, apiKeySecretRef: {name: openai, key: key}}]}}", upstream))
	before, token := c.pod(), ns.secret("demo-llm", "token")
	g.Eventually(c.ask).WithArguments(token, prompt).Should(HaveField("Body", ContainSubstring("wrong API key")))

	ns.setSecret("openai", map[string]string{"key": apiKey})
	var miss reply
	g.Eventually(func() reply { miss = c.ask(token, prompt); return miss }).Should(HaveField("Status", http.StatusOK))
	c.expectUndisturbed(before)

	g.Expect(miss).To(And(HaveField("Cache", "MISS"), HaveField("Body", ContainSubstring("made-up answer 1"))))
	hit := reply{http.StatusOK, "HIT", miss.Body}
	g.Expect(c.ask(token, prompt)).To(Equal(hit))
	g.Expect(c.ask(token, "another prompt").Body).To(ContainSubstring("made-up answer 2"), "the hit must not have reached the upstream")
	g.Expect(c.ask(ns.secret("demo-client", "token"), prompt).Status).To(Equal(http.StatusForbidden))

	c.replacePod()
	g.Expect(c.ask(token, prompt)).To(Equal(hit))
	toolbox := c.mountVolumes()
	kept := c.readVolume(toolbox, "l2") + c.readVolume(toolbox, "l3") + ns.kubectl("logs", c.podName())
	for _, secret := range []string{apiKey, prompt, "made-up answer"} {
		g.Expect(strings.Contains(kept, secret)).To(BeFalse(), "the volumes or the log hold %q", secret)
	}
}
