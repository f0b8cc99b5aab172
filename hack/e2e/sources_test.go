//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func TestPicksFollowAConfigMapSource(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	setList := func(list string) {
		ns.apply(fmt.Sprintf("apiVersion: v1\nkind: ConfigMap\nmetadata: {name: lists}\ndata: {proxies.txt: %q}", list))
	}
	setList("192.0.2.1:8080\nsocks5://ann:made-up@192.0.2.2:1080\n")
	c := ns.startCache("demo", "{sources: [{name: static, configMapKeyRef: {name: lists, key: proxies.txt}}]}")
	before := c.pod()
	ns.startClient("demo-client")
	picks := func() ([]string, error) {
		output, err := ns.exec("app", "/proxycache", "pick", "--count=5", "--quiet")
		return strings.Fields(output), err
	}

	g.Eventually(picks).Should(ConsistOf("http://192.0.2.1:8080", "socks5://ann:made-up@192.0.2.2:1080"))

	setList("192.0.2.1:8080\n192.0.2.3:3128\n")
	g.Eventually(picks).Should(ConsistOf("http://192.0.2.1:8080", "http://192.0.2.3:3128"))

	setList("<html>Service Unavailable</html>")
	g.Eventually(c.status).Should(HaveField("Sources", ConsistOf(HaveField("Error", Not(BeEmpty())))))
	g.Expect(picks()).To(ConsistOf("http://192.0.2.1:8080", "http://192.0.2.3:3128"), "a bad edit must remove nothing")
	c.expectUndisturbed(before)
}
