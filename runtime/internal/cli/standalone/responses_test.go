package standalone

import (
	"crypto/sha256"
	"fmt"
	"os"
	"testing"

	. "github.com/onsi/gomega"
)

func TestImportTellsAResponseCacheByItsContent(t *testing.T) {
	s := newShell(t)
	const request = `{"system_prompt":"a","messages":null,"tools":[],"temperature":0}`
	file := fmt.Sprintf(`{"version": 1, "entries": {"%x": {"key": "%[1]x", "request": %s, "response": {}, "expires_at": "2100-01-01T00:00:00Z"}}}`,
		sha256.Sum256([]byte(request)), request)
	s.Expect(s.pipe(file, "import - -o json")).To(ContainSubstring(`"added": 1`))
	s.Expect(s.ok("stats")).To(MatchRegexp(`Entries: +0\n(.*\n)*LLM responses: +1, taking 0.0 of 1024 MiB`))

	s.Expect(os.WriteFile("answers", []byte(file[:200]), 0o600)).To(Succeed())
	s.Expect(s.fails("import answers --ttl 1h")).To(ContainSubstring("keep their own expiry"))
	s.Expect(s.fails("import answers")).To(ContainSubstring("the file is damaged"))
	s.Expect(os.ReadFile("answers")).To(BeEquivalentTo(file[:200]))
}
