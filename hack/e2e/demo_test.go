//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"
)

// The demo is run as "make demo" runs it, once on a new cluster and again over what that left.
func TestDemo(t *testing.T) {
	g := useCluster(t)
	cleanUp(t, func() error {
		_, err := command("", "kubectl", "delete", "namespace", "proxycache-demo", "--ignore-not-found")
		return errors.Join(err, removeOperator())
	})

	sample := filepath.Join(t.TempDir(), "sample.txt")
	g.Expect(os.WriteFile(sample, []byte(run(t, "", root+"/hack/sample-list.sh")), 0o600)).To(Succeed())
	t.Run("made-up list", func(t *testing.T) { expectDemo(t, sample, 6000) })

	t.Run("real list", func(t *testing.T) {
		list, err := filepath.Abs(root + "/../shared/data/proxy-lists/proxywhirl-all.txt")
		NewWithT(t).Expect(err).To(Succeed())
		if _, err := os.Stat(list); errors.Is(err, fs.ErrNotExist) {
			t.Skip("the shared data is not beside this checkout")
		}
		expectDemo(t, list, 6699)
	})
}

func expectDemo(t *testing.T, list string, entries int) {
	t.Helper()
	g := NewWithT(t)
	output, err := exec.CommandContext(t.Context(), root+"/hack/demo/steps.sh", list).CombinedOutput()
	g.Expect(err).To(Succeed(), string(output))

	readBack := fmt.Sprintf(`first read .* [1-9]\d* from L2 .* [1-9]\d* from L3 .*\nsecond read +%[1]d from L1 .*\n%[1]d entries`, entries)
	g.Expect(string(output)).To(MatchRegexp(readBack + `(?s:.*)pod "demo-0" deleted(?s:.*)` + readBack))
}
