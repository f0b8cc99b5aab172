//go:build e2e

package e2e

import (
	"bufio"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func TestOpenReachesTheStatusPageOfEachNewPod(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	ns.setSecret("demo-tls", newCertificate(g, "demo."+ns.name+".svc"))
	c := ns.startCache("demo", "{tls: {secretName: demo-tls}}")
	open := exec.CommandContext(t.Context(), "kubectl", "proxycache", "open", c.name, "--browser=false", "--namespace", ns.name)
	printed, err := open.StdoutPipe()
	g.Expect(err).To(Succeed())
	g.Expect(open.Start()).To(Succeed())
	t.Cleanup(func() { _ = open.Wait() }) // the test's context has killed it
	address, err := bufio.NewReader(printed).ReadString('\n')
	g.Expect(err).To(Succeed())

	state := func() (*http.Response, error) { return http.Get(strings.TrimSpace(address) + "status/state") }
	g.Eventually(state).Should(HaveHTTPBody(ContainSubstring("l3_stats")))
	c.replacePod()
	g.Eventually(state).Should(HaveHTTPBody(ContainSubstring("l3_stats")))
}

// The export is large enough that the server, whose root is read-only, has to park it in a temporary file.
func TestEncryptedExportImportsBack(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	var rows strings.Builder
	for port := 1; port <= 5000; port++ {
		fmt.Fprintf(&rows, "192.0.2.1,%d,ann,secret\n", port)
	}
	list, export := writeFile(t, t.TempDir(), "list.csv", rows.String()), filepath.Join(t.TempDir(), "pool.fernet")
	g.Expect(ns.plugin("import", c.name, list)).Error().To(Succeed())
	g.Expect(ns.plugin("export", c.name, export)).Error().To(Succeed())
	g.Expect(ns.plugin("delete", c.name, "--all")).Error().To(Succeed())
	g.Expect(ns.plugin("import", c.name, export, "-o", "json")).To(ContainSubstring(`"added": 5000`))
}
