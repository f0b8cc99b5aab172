package cache

import (
	"encoding/base64"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/llm"
)

// noise returns text that compresses to about n bytes.
func noise(n int) string {
	raw := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(raw)
	return base64.StdEncoding.EncodeToString(raw)
}

// fileBytes adds up the files without opening one, and passes over any that a compaction has just removed.
func (r *rig) fileBytes() (total int64) {
	_ = filepath.WalkDir(r.config.Dir, func(_ string, d fs.DirEntry, err error) error {
		if err != nil {
			return fs.SkipDir
		}
		if info, err := d.Info(); err == nil && !d.IsDir() {
			total += info.Size()
		}
		return nil
	})
	return total
}

func TestTheFilesStayWithinMaxDisk(t *testing.T) {
	const maxDisk = 4 << 20
	for _, c := range []struct {
		tiers string
		size  int
	}{{"123", 900}, {"123", 1500}, {"123", 3400}, {"123", 60_000}, {"3", 5000}, {"2", 5000}} {
		t.Run(fmt.Sprintf("%d bytes in tiers %s", c.size, c.tiers), func(t *testing.T) {
			t.Parallel()
			r := start(t, tiers(Config{Responses: &ResponseConfig{MaxDisk: maxDisk, MaxMemory: 1 << 20}}, c.tiers))
			text, chance := noise(c.size), rand.New(rand.NewPCG(1, 2))
			var peak int64
			for n, stored := 0, int64(0); stored < 3*maxDisk/2; n++ {
				stored += r.putAnswer(n, text).SizeBytes
				r.answerTo(chance.IntN(n + 1)) // so that eviction leaves scattered rows
				if n%10 == 0 || c.size > 5000 {
					peak = max(peak, r.fileBytes())
				}
			}
			t.Logf("the files peaked at %d%%", peak*100/maxDisk)
			r.Expect(peak).To(And(BeNumerically("<=", maxDisk), BeNumerically(">", maxDisk/3)))
			r.Expect(r.Stats().Responses.L1.SizeBytes).To(BeNumerically("<=", 1<<20))
		})
	}
}

func TestEvictionTakesTheExpiredThenTheLeastUsedDownTo80Percent(t *testing.T) {
	r := start(t, Config{Responses: &ResponseConfig{MaxDisk: 2 << 20}})
	limit, text := r.config.responseSettings().Limits()[2].Bytes, noise(10_000)
	size := r.putAnswer(0, text).SizeBytes
	fits := int(limit / size)
	for n := 1; n < fits-1; n++ {
		r.putAnswer(n, text)
	}
	r.Expect(r.PutResponse(ctx, llm.Input{Request: question(fits - 1), Response: answer(text), TTLSeconds: new(int64(1))})).Error().To(Succeed())
	r.advance(time.Minute)
	r.Expect(r.answerTo(0)).To(Equal(text))
	r.Expect(r.Stats().Responses.L3.TotalEvictions).To(BeZero())

	r.putAnswer(fits, text)
	l3 := func() int64 { return r.Stats().Responses.L3.SizeBytes }
	r.Eventually(l3, time.Minute).Should(BeNumerically("<=", limit*80/100))
	r.Expect(l3()).To(BeNumerically(">", limit*80/100-2*size))
	r.Expect(r.Stats().Responses.L3.EvictionsTTL).To(BeEquivalentTo(1))
	evicted := int(r.Stats().Responses.L3.EvictionsLRU)
	for n := range fits + 1 {
		r.Expect(r.answerTo(n) == noAnswer).To(Equal((n >= 1 && n <= evicted) || n == fits-1), "answer %d", n)
	}
}

func TestLimitsApplyWhenTheyChange(t *testing.T) {
	r := start(t, withResponses(Config{Durability: Async}))
	text := noise(100_000)
	for n := range 60 {
		r.putAnswer(n, text)
	}
	r.reconfigure(func(c *Config) { c.Responses = &ResponseConfig{MaxDisk: 4 << 20, MaxMemory: 1 << 20} })
	r.Expect(r.Stats().Responses.TotalSizeBytes).To(BeNumerically("~", 2<<20, 1<<20))
	r.Expect(r.Stats().Responses.L1.SizeBytes).To(BeNumerically("<=", 1<<20))
	r.Expect([]string{r.answerTo(0), r.answerTo(59)}).To(Equal([]string{noAnswer, text}))

	_, err := r.PutResponse(ctx, llm.Input{Request: question(59), Response: answer(noise(1 << 20))})
	r.Expect(err).To(MatchError(ErrTooLarge))
	r.Expect(r.answerTo(59)).To(Equal(text))
}
