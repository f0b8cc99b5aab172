//go:build e2e

package e2e

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"
)

// publishSource commits the checkout as it stands to a new repository, whose URL it returns. The branch is main.
func publishSource(t *testing.T) string {
	t.Helper()
	repository := t.TempDir()
	run(t, "", "git", "init", "--quiet", "--bare", "--initial-branch=main", repository)
	git := []string{"-C", root, "--git-dir", repository, "--work-tree=.", "-c", "user.name=Test", "-c", "user.email=test@example.com"}
	run(t, "", "git", append(git, "add", "--all")...)
	run(t, "", "git", append(git, "commit", "--quiet", "--no-gpg-sign", "--no-verify", "--message=Publish")...)
	return "file://" + repository
}

// cloneSource returns a directory that has what git tracks, and nothing else.
func cloneSource(t *testing.T) string {
	t.Helper()
	clone := t.TempDir()
	run(t, "", "git", "clone", "--quiet", publishSource(t), clone)
	return clone
}

// writeFile returns the path of the file that it wrote in dir.
func writeFile(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	NewWithT(t).Expect(os.WriteFile(path, []byte(content), 0o600)).To(Succeed())
	return path
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	NewWithT(t).Expect(err).To(Succeed())
	return string(content)
}

// list is a file of proxies.
type list struct {
	path    string
	entries int
}

func sampleList(t *testing.T) list {
	t.Helper()
	return list{writeFile(t, t.TempDir(), "sample.txt", run(t, "", root+"/hack/sample-list.sh")), 6000}
}

// realList skips the test unless the shared data is there. Its proxies are other people's: nothing may connect to them.
func realList(t *testing.T) list {
	t.Helper()
	path, err := filepath.Abs(root + "/../shared/data/proxy-lists/proxywhirl-all.txt")
	NewWithT(t).Expect(err).To(Succeed())
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		t.Skip("the shared data is not beside this checkout")
	}
	return list{path, 6699}
}
