//go:build e2e

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"
)

const modulePath = "github.com/proxycache/proxycache"

// moduleProxy is a directory that serves the checkout as a release of the module.
type moduleProxy struct {
	t       *testing.T
	version string
	env     []string
}

// newModuleProxy uses the user's module cache, since another would have every dependency compiled again.
// So the version is one that no release can have, and it is taken out of that cache afterwards.
func newModuleProxy(t *testing.T) moduleProxy {
	t.Helper()
	g, source, served := NewWithT(t), cloneSource(t), t.TempDir()
	release := module.Version{Path: modulePath, Version: fmt.Sprint("v0.0.1-test.", time.Now().UnixNano())}

	var archive bytes.Buffer
	g.Expect(zip.CreateFromDir(&archive, release, source)).To(Succeed())
	versions := filepath.Join(served, modulePath, "@v")
	g.Expect(os.MkdirAll(versions, 0o700)).To(Succeed())
	writeFile(t, versions, "list", release.Version+"\n")
	writeFile(t, versions, release.Version+".info", fmt.Sprintf(`{"Version": %q}`, release.Version))
	writeFile(t, versions, release.Version+".mod", readFile(t, filepath.Join(source, "go.mod")))
	writeFile(t, versions, release.Version+".zip", archive.String())

	moduleCache := strings.TrimSpace(run(t, "", "go", "env", "GOMODCACHE"))
	downloads := filepath.Join(moduleCache, "cache/download")
	t.Cleanup(func() {
		files, err := filepath.Glob(filepath.Join(downloads, modulePath, "@v", release.Version+".*"))
		g.Expect(err).To(Succeed())
		for _, path := range append(files, filepath.Join(downloads, modulePath, "@v/list"), filepath.Join(moduleCache, release.String())) {
			g.Expect(os.RemoveAll(path)).To(Succeed())
		}
	})
	return moduleProxy{t, release.Version, []string{
		"GOPROXY=file://" + served + ",file://" + downloads, "GONOPROXY=none", "GOSUMDB=off", "GOFLAGS=-modcacherw", "GOWORK=off",
	}}
}

// runGo runs the go command in dir, which is also where it installs programs.
func (p moduleProxy) runGo(dir string, args ...string) {
	p.t.Helper()
	run(p.t, "", "env", slices.Concat(p.env, []string{"GOBIN=" + dir, "go", "-C", dir}, args)...)
}

func TestModuleInstallsWithGo(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c, list, modules := ns.applyCache("demo", "{}"), sampleList(t), newModuleProxy(t)

	bin := t.TempDir()
	modules.runGo(bin, "install", modulePath+"/runtime/cmd/...@latest", modulePath+"/controllers/cmd/...@latest")
	for program, argument := range map[string]string{"proxycache": "version", "kubectl-proxycache": "version", "proxycache-operator": "--version"} {
		g.Expect(run(t, "", filepath.Join(bin, program), argument)).To(Equal(modules.version+"\n"), program)
	}

	c.awaitReady()
	run(t, "", filepath.Join(bin, "kubectl-proxycache"), "import", c.name, list.path, "--namespace", ns.name)
	url, token := "http://"+ns.forward(c.podName()), ns.secret("demo-client", "token")
	g.Expect(run(t, "", filepath.Join(bin, "proxycache"), "list", "--protocol=socks5", "--server", url, "--token", token)).To(ContainSubstring("2001:db8::"))

	app := t.TempDir()
	writeFile(t, app, "main.go", readFile(t, "testdata/app/main.go"))
	modules.runGo(app, "mod", "init", "example.com/app")
	modules.runGo(app, "get", modulePath+"/runtime/cache", modulePath+"/runtime/client")
	modules.runGo(app, "install")
	g.Expect(run(t, "", filepath.Join(app, "app"), list.path, t.TempDir(), url, token)).To(Equal("embedded: 6000\nserved: 6000\n"))
	g.Expect(run(t, "", "go", "version", "-m", filepath.Join(app, "app"))).NotTo(ContainSubstring("k8s.io"))
}
