package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/llm"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// gendocsEntry returns a member of "entries", on one line.
func gendocsEntry(n int, expiresAt time.Time) string {
	request := fmt.Sprintf(`{"system_prompt":"a \u003c é","messages":[{"role":"user","content":"%s%d"}],"tools":[],"temperature":1e-7}`, canary, n)
	key := fmt.Sprintf("%x", sha256.Sum256([]byte(request)))
	signed := fmt.Sprintf(`{"key":"%s","request":%s,"response":{"Content":"answer %d"}`, key, request, n)
	return fmt.Sprintf(`"%s": %s, "created_at": "2029-01-01T00:00:00Z", "expires_at": "%s", "checksum": "%x"}`,
		key, signed, expiresAt.Format(time.RFC3339), sha256.Sum256([]byte(signed+"}")))
}

func gendocsFile(entries ...string) string {
	return "{\"version\": 1, \"entries\": {\n" + strings.Join(entries, ",\n") + "\n}, \"stats\": {}}"
}

func TestImportResponsesVerifiesEachEntry(t *testing.T) {
	r := start(t, withResponses(Config{}))
	later := epoch.Add(time.Hour)
	respelt := strings.NewReplacer(`\u003c`, "<", "é", `\u00e9`, "1e-7", "1e-07").Replace(gendocsEntry(1, later))
	file := gendocsFile(
		gendocsEntry(0, later), respelt,
		gendocsEntry(2, epoch),
		strings.Replace(gendocsEntry(3, later), "answer 3", "answer 4", 1),
		`"renamed"`+gendocsEntry(4, later)[66:],
		`"other": ["`+canary+`"]`)
	result, err := r.ImportResponses(ctx, strings.NewReader(file))
	r.Expect(result, err).To(Equal(proxy.ImportResult{Added: 2, Skipped: 4, Problems: []proxy.Problem{
		{Line: 4, Reason: "the entry has expired"},
		{Line: 5, Reason: "the entry is damaged: its checksum does not match"},
		{Line: 6, Reason: "the entry is damaged: its key is not that of its request"},
		{Line: 7, Reason: "the entry is damaged: its fields are not those of an entry"},
	}}))
	entry, _, err := r.GetResponse(ctx, respelt[1:65])
	r.Expect(entry.Response, err).To(MatchJSON(`{"Content":"answer 1"}`))
	r.Expect(entry.CreatedAt.Year()).To(Equal(2029))
	r.Expect(entry.ExpiresAt).To(HaveValue(Equal(later)))
	r.Expect(r.ImportResponses(ctx, strings.NewReader(file))).To(And(HaveField("Added", 0), HaveField("Updated", 2)))
}

func TestImportResponsesReportsADamagedFile(t *testing.T) {
	r := start(t, withResponses(Config{}))
	whole := gendocsFile(gendocsEntry(0, epoch.Add(time.Hour)), gendocsEntry(1, epoch.Add(time.Hour)))
	for _, c := range []struct{ file, cause string }{
		{"", `no "entries"`},
		{`{"version": 1}`, `no "entries"`},
		{`{"entries": []}`, "an object is missing"},
		{canary + "text", "at byte 1"},
		{strings.Replace(whole, `"version": 1`, `"version": 2`, 1), "its version is not 1"},
		{whole[:len(whole)-200], "1 intact entries before that were stored"},
	} {
		r.Expect(r.Stats().Responses.Entries).To(BeZero())
		_, err := r.ImportResponses(ctx, strings.NewReader(c.file))
		r.Expect(err).To(And(MatchError(ErrBadResponseFile), MatchError(ContainSubstring(c.cause)), Not(MatchError(ContainSubstring(canary)))))
	}
	r.Expect(r.Stats().Responses.Entries).To(BeEquivalentTo(1))
}

func TestImportResponsesFailsWithEveryDiskOut(t *testing.T) {
	r := startFaulty(t, withResponses(Config{}))
	r.files.Fail(r.path("l2", "responses"), syscall.EIO)
	r.files.Fail(r.path("l3"), syscall.EIO)
	_, err := r.ImportResponses(ctx, strings.NewReader(gendocsFile(gendocsEntry(0, epoch.Add(time.Hour)))))
	r.Expect(err).To(MatchError(ErrUnavailable))
}

func TestImportAFileThatGendocsWrote(t *testing.T) {
	text, err := os.ReadFile("../../../shared/data/gendocs/llm_cache.json")
	if err != nil {
		t.Skipf("the file that gendocs wrote is not here: %v", err)
	}
	r := start(t, withResponses(Config{}))
	r.Expect(r.ImportResponses(ctx, bytes.NewReader(text))).To(And(HaveField("Added", 11), HaveField("Skipped", 1)))
	var file struct{ Entries map[string]llm.Entry }
	r.Expect(json.Unmarshal(text, &file)).To(Succeed())
	for key, want := range file.Entries {
		got, _, err := r.LookupResponse(ctx, want.Request)
		if want.ExpiresAt.Before(epoch) {
			r.Expect(err).To(MatchError(ErrNotFound))
			continue
		}
		r.Expect(got.Key, err).To(Equal(key))
		r.Expect(got.Response).To(MatchJSON(want.Response))
	}
}
