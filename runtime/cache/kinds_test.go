package cache

import (
	"encoding/hex"
	"math/rand/v2"
	"os"
	"strconv"
	"syscall"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/llm"
)

// Proxies and responses have an engine each, and share the files. These tests are about what one does to the other.

func numberedRequest(n int) llm.Request {
	return llm.Request{Messages: []llm.Message{{Role: "user", Content: canary + strconv.Itoa(n)}}}
}

// numberedAnswer does not compress. The larger ones take several pages of the database.
func numberedAnswer(n, version int) string {
	bytes := make([]byte, (n*733+version*1999)%6000)
	_, _ = rand.NewChaCha8([32]byte{byte(n), byte(version)}).Read(bytes)
	return `"` + canary + hex.EncodeToString(bytes) + `"`
}

func (r *rig) putNoise(count, version int) {
	for n := range count {
		r.Expect(r.PutResponse(ctx, llm.Input{Request: numberedRequest(n), Response: []byte(numberedAnswer(n, version))})).To(HaveField("MemoryOnly", false))
	}
}

func (r *rig) expectNoise(count, version int) {
	for n := range count {
		entry, _, err := r.LookupResponse(ctx, numberedRequest(n))
		r.ExpectWithOffset(1, err).NotTo(HaveOccurred(), "response %d", n)
		r.ExpectWithOffset(1, string(entry.Response) == numberedAnswer(n, version)).To(BeTrue(), "response %d", n)
	}
}

func TestBothKindsComeThroughAnOutageAndAPowerCut(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		o := beforeOutage(startFaulty(t, Config{Responses: &ResponseConfig{}}))
		o.putNoise(3, 1)
		o.files.Fail(o.path(tier), syscall.EIO)
		o.change(tier, "")
		o.putNoise(3, 2)
		o.cutPower(1)
		o.files.Mend(o.path(tier))
		o.open()
		o.expectNoise(3, 2)
		o.expectRecovery()
		o.expectNoise(3, 2)
	})
}

func TestResponsesRefillADatabaseWhoseLossTheProxiesFound(t *testing.T) {
	o := beforeOutage(start(t, Config{Responses: &ResponseConfig{}}))
	o.putNoise(3, 1)
	o.Expect(os.Remove(o.path("l3", "proxycache.db"))).To(Succeed())
	o.change("l3", "")
	o.probe()
	o.expectRecovery()
	o.expectNoise(3, 1)
}

// A large token is split among pages, so this looks for pieces.
func TestRotationLeavesNoPieceOfAnOldResponseEvenWithTheStoreOff(t *testing.T) {
	const count, piece = 30, 24
	r := start(t, Config{Responses: &ResponseConfig{}})
	r.putNoise(count, 1)
	r.putNoise(count, 2)
	r.close()
	pieces := map[string]bool{}
	for _, content := range r.readFiles() {
		for _, token := range tokenPattern.FindAll(content, -1) {
			for ; len(token) >= 2*piece; token = token[piece:] {
				pieces[string(token[piece:2*piece])] = true
			}
		}
	}
	r.Expect(len(pieces)).To(BeNumerically(">", 1000))

	r.config.Responses = nil
	r.open()
	fresh := GenerateKey()
	r.rotateTo(fresh)
	for name, content := range r.readFiles() {
		for at := range len(content) - piece {
			if pieces[string(content[at:at+piece])] {
				t.Fatalf("%s has a piece of an old token at byte %d", name, at)
			}
		}
	}
	r.useKeys(fresh)
	r.config.Responses = &ResponseConfig{}
	r.reopen()
	r.expectNoise(count, 2)
}
