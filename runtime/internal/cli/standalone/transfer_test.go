package standalone

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestExportToAnotherCache(t *testing.T) {
	s := newShell(t)
	s.ok("put ann:hunter2@192.0.2.1:80 --country DE")
	s.ok("put 192.0.2.2:80")
	s.Expect(s.ok("export --format txt")).To(Equal("http://***:***@192.0.2.1:80\nhttp://192.0.2.2:80\n"))
	s.Expect(s.ok("export pool.CSV --country DE --reveal")).To(MatchRegexp("pool.CSV +csv +revealed"))
	s.Expect(os.Stat("pool.CSV")).To(HaveField("Mode()", os.FileMode(0o600)))
	s.Expect(s.fails("export pool.CSV")).To(ContainSubstring("--force"))
	s.Expect(s.fails("export pool.xlsx")).To(ContainSubstring("--format"))
	encrypted := s.ok("export --format fernet")

	other := newShell(t)
	other.write("pool.fernet", encrypted)
	other.write("old-key", s.key.Reveal())
	other.write("own-key", other.key.Reveal())
	other.Expect(other.fails("import pool.fernet")).To(ContainSubstring("--key-file"))
	other.Expect(other.fails("import pool.fernet --key-file own-key")).To(ContainSubstring("no key in --key-file"))
	other.Expect(other.fails("import own-key --key-file own-key")).To(ContainSubstring("not encrypted"))
	other.ok("import pool.fernet --key-file old-key")
	other.Expect(other.ok("export --format txt --reveal")).To(Equal("http://ann:hunter2@192.0.2.1:80\nhttp://192.0.2.2:80\n"))
}

func TestBrokenExportLeavesTheOldFile(t *testing.T) {
	s := newShell(t)
	s.server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(make([]byte, 100000))
		panic(http.ErrAbortHandler)
	})
	s.write("pool.txt", "yesterday's")
	s.Expect(s.fails("export pool.txt --force")).To(ContainSubstring("broke off"))
	s.Expect(os.ReadFile("pool.txt")).To(BeEquivalentTo("yesterday's"))
	s.Expect(os.ReadDir(".")).To(HaveLen(1))
}

func TestMovingInFromARealProxyWhirl(t *testing.T) {
	dir, _ := filepath.Abs("../../../../../shared/data/proxywhirl-cache")
	expected, err := os.ReadFile(filepath.Join(dir, "expected.jsonl"))
	if err != nil {
		t.Skipf("a cache that ProxyWhirl wrote is kept outside the repository: %v", err)
	}
	s := newShell(t)
	s.Expect(os.Symlink(dir, "old")).To(Succeed())
	s.Expect(parse[proxy.ImportResult](s, s.ok("import old/cache --key-file old/keys.txt -o json"))).To(And(
		HaveField("Added", 54), HaveField("Skipped", 6), HaveField("Problems", HaveEach(HaveField("Reason", ContainSubstring("has passed"))))))

	var want, got []proxy.Entry
	for line := range strings.Lines(string(expected)) {
		line = strings.NewReplacer(`"dead"`, `"unhealthy"`, `"degraded"`, `"unhealthy"`).Replace(line)
		if !strings.Contains(line, `"expired": true`) {
			want = append(want, carriedOver(parse[proxy.Entry](s, line)))
		}
	}
	for line := range strings.Lines(s.ok("export --reveal")) {
		got = append(got, carriedOver(parse[proxy.Entry](s, line)))
	}
	s.Expect(got).To(ConsistOf(want))

	s.ok("delete --all")
	redacted := parse[proxy.ImportResult](s, s.ok("import old/export.jsonl -o json"))
	s.Expect(redacted.Problems).To(ContainElement(HaveField("Reason", ContainSubstring("redacted export"))))
	s.Expect(s.ok("export --reveal")).To(And(Not(BeEmpty()), Not(ContainSubstring("***"))))
}

func carriedOver(e proxy.Entry) proxy.Entry {
	return proxy.Entry{
		URL: e.URL, Username: e.Username, Password: e.Password, Source: e.Source,
		Health: e.Health, FailureCount: e.FailureCount, ExpiresAt: e.ExpiresAt.UTC().Truncate(time.Millisecond),
	}
}
