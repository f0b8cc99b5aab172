package standalone

import (
	"regexp"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/cli"
	"github.com/proxycache/proxycache/runtime/internal/server/servertest"
)

// invocation finds the words after "proxycache" in a line of shell.
var invocation = regexp.MustCompile(`proxycache ([^|>&)\n]+)`)

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	g := NewWithT(t)
	for _, cmd := range append(Root().Commands(), Root()) {
		if cmd.Name() == "version" {
			continue
		}
		examples := invocation.FindAllStringSubmatch(cmd.Example, -1)
		g.Expect(examples).NotTo(BeEmpty(), "%s has no example", cmd.Name())
		for _, example := range examples {
			found, words, err := Root().Find(strings.Fields(example[1]))
			g.Expect(err).NotTo(HaveOccurred(), example[0])
			g.Expect(found.ParseFlags(words)).To(Succeed(), example[0])
			g.Expect(found.ValidateArgs(found.Flags().Args())).To(Succeed(), example[0])
		}
	}
}

func TestExitCodes(t *testing.T) {
	s := newShell(t)
	s.write("page.html", "<html>")
	check := func(line string, want int) {
		t.Helper()
		_, stderr, code := s.run(line, "")
		s.Expect(code).To(Equal(want), "%s: %s", line, stderr)
	}
	for line, want := range map[string]int{
		"":                     0,
		"lsit":                 cli.ExitUsage,
		"list --nope":          cli.ExitUsage,
		"get":                  cli.ExitUsage,
		"put 192.0.2.1":        cli.ExitUsage,
		"import page.html":     cli.ExitUsage,
		"import missing.txt":   cli.ExitUsage,
		"get 0123456789abcdef": cli.ExitNotFound,
		"stats --token wrong":  cli.ExitDenied,
		"backup missing/a.db":  cli.ExitFailure,

		"delete --all --token " + servertest.ClientToken: cli.ExitDenied,
		// A 404 from a wrong URL must not pass for a miss.
		"get 0123456789abcdef --server " + s.server.URL + "/wrong": cli.ExitFailure,
	} {
		check(line, want)
	}
	s.Expect(s.fails("lsit")).To(ContainSubstring("did you mean list?"))
	s.server.Close()
	check("stats", cli.ExitUnavailable)
}

func TestCompletion(t *testing.T) {
	s := newShell(t)
	s.Expect(s.ok("completion bash")).To(ContainSubstring("__start_proxycache"))
	s.Expect(s.ok("__complete imp")).To(HavePrefix("import\t"))
	s.Expect(s.ok("__complete list --health=")).To(HavePrefix("healthy\nunhealthy\nunknown\n"))
	s.Expect(s.ok("__complete import l")).To(Equal(":0\n"), "files")
	s.Expect(s.ok("__complete get l")).To(Equal(":4\n"), "nothing")
}
