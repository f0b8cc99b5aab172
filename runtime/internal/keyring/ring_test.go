package keyring

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func ringOf(g *WithT, keys ...string) *Ring {
	ring, err := NewRing(keys...)
	g.ExpectWithOffset(1, err).NotTo(HaveOccurred())
	return ring
}

func TestTheVectorsOfTheFernetSpecification(t *testing.T) {
	for _, file := range []string{"generate.json", "verify.json", "invalid.json"} {
		t.Run(file, func(t *testing.T) {
			text, err := os.ReadFile("../../../../shared/data/fernet/" + file)
			if err != nil {
				t.Skipf("the vectors are kept outside the repository: %v", err)
			}
			g := NewWithT(t)
			var vectors []struct{ Desc, Token, Src, Secret string }
			g.Expect(json.Unmarshal(text, &vectors)).To(Succeed())
			g.Expect(vectors).NotTo(BeEmpty())
			for _, v := range vectors {
				ring := ringOf(g, Generate(), v.Secret)
				plaintext, err := ring.Decrypt([]byte(v.Token))
				streamed, errStreamed := decryptStreamed(ring, []byte(v.Token))
				g.Expect([]any{string(streamed), errStreamed}).To(Equal([]any{string(plaintext), err}), v.Desc)
				switch {
				case file != "invalid.json":
					g.Expect(string(plaintext), err).To(Equal(v.Src))
				case v.Desc == "expired TTL" || strings.HasPrefix(v.Desc, "far-future"):
					g.Expect(err).NotTo(HaveOccurred(), "a stored token has no time limit")
				default:
					g.Expect(err).To(MatchError(ErrBadToken), v.Desc)
				}
			}
		})
	}
}

func TestTheFirstKeyEncryptsAndAllDecrypt(t *testing.T) {
	g, old, fresh := NewWithT(t), Generate(), Generate()
	both := ringOf(g, fresh, old)
	for _, plaintext := range []string{"", "p", "sixteen bytes ..", "\x00\xff\n"} {
		g.Expect(both.Decrypt(ringOf(g, old).Encrypt([]byte(plaintext)))).To(BeEquivalentTo(plaintext))
		token := both.Encrypt([]byte(plaintext))
		g.Expect(ringOf(g, fresh).Decrypt(token)).To(BeEquivalentTo(plaintext))
		g.Expect(ringOf(g, old).Decrypt(token)).Error().To(MatchError(ErrBadToken))
		g.Expect(both.Encrypt([]byte(plaintext))).NotTo(Equal(token))
	}
}

const sampleKey = "bWFkZS11cCBrZXkgZm9yIHRoZSB0ZXN0cyBvbmx5ISE="

func TestKeyFiles(t *testing.T) {
	g, other := NewWithT(t), Generate()
	g.Expect(Lines([]byte("\ufeff# new\r\n  " + sampleKey + " \r\n\r\n" + other))).To(HaveExactElements(sampleKey, other))
	for text, cause := range map[string]string{
		"":                            "there is no key",
		"# " + sampleKey:              "there is no key",
		sampleKey[1:]:                 "line 1 is not a Fernet key",
		sampleKey + "," + other:       "line 1 is not a Fernet key",
		sampleKey + "\n\nhunter2\n":   "line 3 is not a Fernet key",
		"c2l4dGVlbiBieXRlcyAuLg==\n#": "line 1 is not a Fernet key",
	} {
		g.Expect(Lines([]byte(text))).Error().To(MatchError(HavePrefix(cause)), text)
	}
}

func FuzzKeyFile(f *testing.F) {
	for _, seed := range []string{"", sampleKey, "\ufeff#\n" + sampleKey + "\r\n" + sampleKey, sampleKey[:43], sampleKey + "\r" + sampleKey, strings.Repeat("ab", 32)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		g := NewWithT(t)
		keys, err := Lines(file)
		if err != nil {
			g.Expect(err).To(MatchError(MatchRegexp("^(there is no key|line [0-9]+ is not a Fernet key [^;]+); make one with `proxycache keygen`$")))
			return
		}
		ring := ringOf(g, keys...)
		g.Expect(ring.Decrypt(ring.Encrypt(file))).To(BeEquivalentTo(string(file)))
		g.Expect(Lines([]byte(strings.Join(keys, "\n")))).To(Equal(keys))
	})
}

// The fuzzer cannot forge a signature, so whatever opens is the seed, or another spelling of it.
func FuzzDecrypt(f *testing.F) {
	ring := ringOf(NewWithT(f), sampleKey)
	token := string(ring.Encrypt([]byte("secret")))
	for _, seed := range []string{"", token, token[:99], token[:50] + strings.Repeat("\n", 60), token[:12] + strings.Repeat("=", 90), token + token} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, token []byte) {
		if plaintext, err := ring.Decrypt(token); err == nil && string(plaintext) != "secret" {
			t.Errorf("%q opened as %q", token, plaintext)
		}
	})
}
