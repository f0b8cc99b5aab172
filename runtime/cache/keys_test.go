package cache

import (
	"bytes"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/fernet/fernet-go"
	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

func (r *rig) fingerprint(key proxy.Secret) string {
	fingerprint, err := Fingerprint(key)
	r.Expect(err).NotTo(HaveOccurred())
	return fingerprint
}

func (r *rig) encryption() stats.Encryption { return r.Stats().Encryption }

func (r *rig) useKeys(keys ...proxy.Secret) { r.reconfigure(func(c *Config) { c.Keys = keys }) }

func (r *rig) awaitRotation() {
	r.EventuallyWithOffset(1, r.encryption, time.Minute).Should(Equal(stats.Encryption{ActiveKey: r.fingerprint(r.config.Keys[0])}), r.log.String)
}

// rotateTo puts a key on the first line, and waits until no other is needed.
func (r *rig) rotateTo(key proxy.Secret) {
	r.useKeys(append([]proxy.Secret{key}, r.config.Keys...)...)
	r.awaitRotation()
}

// Any Fernet token of up to three blocks, which holds a test's credential or the identity secret.
var tokenPattern = regexp.MustCompile(`gAAAAA[\w-]{92,}={0,2}`)

// openTokens returns what a key decrypts in each file, dead space included, with nothing but a Fernet library.
func (r *rig) openTokens(key proxy.Secret) map[string][]string {
	keys, found := fernet.MustDecodeKeys(key.Reveal()), map[string][]string{}
	for name, content := range r.readFiles() {
		// SQLite starts this file from uninitialised memory, and clears it at the first write. Through the faulty layer it never writes it.
		if r.files != nil && strings.HasSuffix(name, "-shm") {
			continue
		}
		// In a row one token follows another directly.
		content = bytes.ReplaceAll(content, []byte("gAAAAA"), []byte(" gAAAAA"))
		for _, run := range tokenPattern.FindAll(content, -1) {
			for _, length := range []int{100, 120, 140} {
				if plain := fernet.VerifyAndDecrypt(run[:min(length, len(run))], 0, keys); plain != nil {
					found[name] = append(found[name], string(plain))
					break
				}
			}
		}
	}
	return found
}

func TestAnyFernetLibraryReadsAStoredCredential(t *testing.T) {
	r := start(t, Config{})
	r.put(7, "v")
	r.close()
	holdsBoth := ContainElements(canary+"user7", canary+"password7")
	r.Expect(r.openTokens(testKey)).To(And(HaveKeyWithValue(HaveSuffix(".jsonl"), holdsBoth), HaveKeyWithValue(HaveSuffix(".db"), holdsBoth)))
}

func TestAWrongKeyIsNamedAndChangesNothing(t *testing.T) {
	forSubsets(t, []string{"123", "2", "3"}, func(t *testing.T, config Config) {
		r := startFaulty(t, config)
		keys := r.fill(3, "v")
		for _, stop := range []func(){r.kill, r.close} {
			stop()
			before, right := r.checksums(), r.config
			// Nor is a tier marked as switched off, or a key file made.
			for _, wrong := range [][]proxy.Secret{{GenerateKey()}, nil} {
				r.config.Keys = wrong
				r.config.L2.Disabled = right.L2.Disabled || (wrong == nil && !right.L3.Disabled)
				r.Expect(r.tryOpen()).To(And(MatchError(ErrWrongKey), MatchError(MatchRegexp(r.fingerprint(testKey)+"|no key was given"))))
				after := r.checksums()
				delete(after, r.path("l3", "proxycache.db-shm")) // an index of the WAL, which reading it builds
				delete(before, r.path("l3", "proxycache.db-shm"))
				r.Expect(after).To(Equal(before))
			}
			r.config = right
			r.open()
			r.expectValues(keys, "v")
		}
	})
}

func TestWithNoKeyGivenOneIsMadeForTheOwnerAlone(t *testing.T) {
	r := start(t, Config{Keys: []proxy.Secret{}})
	key := r.put(0, "v")
	r.reopen()
	r.expectValues([]string{key}, "v")
	r.Expect(os.Stat(r.path("key"))).To(HaveField("Mode()", os.FileMode(0o600)))

	var made []proxy.Secret
	fresh := GenerateKey()
	r.edit(r.path("key"), func(text []byte) []byte {
		made, _ = ParseKeys(text)
		return append([]byte(fresh.Reveal()+"\n"), text...)
	})
	r.Expect(made).To(HaveLen(1))
	r.Expect(r.log.String()).To(And(ContainSubstring("one was created"), Not(ContainSubstring(made[0].Reveal()))))
	r.useKeys()
	r.Eventually(r.encryption, time.Minute).Should(Equal(stats.Encryption{ActiveKey: r.fingerprint(fresh)}))
}

// churn makes rows of many sizes grow, shrink and go, so that SQLite moves them between pages and L2 has dead lines.
func (r *rig) churn(n int) {
	keys := r.fill(n, "v")
	for round := range 3 {
		var inputs []proxy.Input
		for i := round; i < n; i += 2 {
			in := input(i, "v")
			in.Metadata = []byte(`{"x":"` + strings.Repeat("x", (i*37+round*911)%[]int{300, 5000, 40}[round]) + `"}`)
			inputs = append(inputs, in)
		}
		r.Expect(r.PutAll(ctx, inputs)).To(HaveLen(len(inputs)))
	}
	for i := 0; i < n; i += 10 {
		r.remove(keys[i])
	}
}

// expectNoTokenOf reads the files of the open cache, as they are when it reports that a rotation has finished.
func (r *rig) expectNoTokenOf(old proxy.Secret) {
	r.ExpectWithOffset(1, r.openTokens(old)).To(BeEmpty())
	r.ExpectWithOffset(1, r.openTokens(r.config.Keys[0])).NotTo(BeEmpty())
}

func TestRotationLeavesNoTokenOfTheOldKey(t *testing.T) {
	forSubsets(t, []string{"123", "2", "3"}, func(t *testing.T, config Config) {
		r := start(t, config)
		r.churn(450)
		before, fresh := r.list(proxy.Filter{}), GenerateKey()
		r.rotateTo(fresh)
		r.expectNoTokenOf(testKey)

		r.useKeys(fresh)
		r.reopen()
		r.Expect(r.list(proxy.Filter{})).To(Equal(before))
		r.Expect(r.Put(ctx, input(1, "v"))).To(HaveField("Created", false), "keys stay the same")
		r.Expect(r.enabledTiers()).To(HaveEach(HaveField("EvictionsCorruption", BeZero())))
	})
}

func TestRotationLeavesNoOldTokenInARestoredDatabase(t *testing.T) {
	from := start(t, Config{})
	from.churn(100)
	r := prepare(t, Config{})
	r.Expect(r.restore(from.snapshot(), false)).To(Succeed())
	r.open()
	r.rotateTo(GenerateKey())
	r.expectNoTokenOf(testKey)
	r.Expect(r.restore(r.snapshotAndClose(), true)).To(Succeed(), "the database passes an integrity check")
}

func TestNoRequestFailsDuringRotations(t *testing.T) {
	r := start(t, Config{L1: TierConfig{MaxEntries: 1}, L2: TierConfig{MaxEntries: 50}})
	keys := r.fill(300, "0")
	var clients sync.WaitGroup
	var stopped atomic.Bool
	for client := range 3 {
		clients.Go(func() {
			for step := 1; !stopped.Load(); step++ {
				_, stored := r.Put(ctx, input(client, strconv.Itoa(step)))
				other, _, read := r.Get(ctx, keys[3+step*7%297])
				own, _, readOwn := r.Get(ctx, keys[client])
				if stored != nil || read != nil || readOwn != nil || own.City != strconv.Itoa(step) || !strings.HasPrefix(other.Password.Reveal(), canary) {
					t.Errorf("step %d: %v, %v, %v; read %q", step, stored, read, readOwn, own.City)
					return
				}
			}
		})
	}
	stop := func() {
		stopped.Store(true)
		clients.Wait()
	}
	defer stop()
	// The second key is overtaken by the third, most likely before it has finished.
	second, third := GenerateKey(), GenerateKey()
	r.useKeys(second, testKey)
	r.rotateTo(third)
	r.useKeys(third)
	stop()
	r.expectOut("")
	r.expectNoTokenOf(testKey)
	r.expectNoTokenOf(second)
}

func TestRotationWaitsForATierThatIsOut(t *testing.T) {
	forDiskTiers(t, func(t *testing.T, tier string) {
		onTimers(t, tinyL1, func(r *rig) {
			o, fresh := beforeOutage(r), GenerateKey()
			r.files.Fail(r.path(tier), syscall.EIO)
			r.useKeys(fresh, testKey)
			o.change(tier, "")
			sleep(time.Minute)
			r.Expect(r.encryption().EntriesOnOldKeys).To(BeNumerically(">", 0))
			dropped := r.config
			dropped.Keys = dropped.Keys[:1]
			r.Expect(r.Reconfigure(ctx, dropped)).To(And(MatchError(ErrWrongKey), MatchError(ContainSubstring("still in use"))))

			r.files.Mend(r.path(tier))
			sleep(5 * time.Second)
			r.Expect(r.encryption().EntriesOnOldKeys).To(BeZero())
			r.expectNoTokenOf(testKey)
			r.useKeys(fresh)
			o.expectRecovery()
		})
	})
}

func TestRotationResumesAfterAPowerCutAtAnyStep(t *testing.T) {
	atEachStep(t, tinyL1, 7, func(r *rig) (func() error, func(bool)) {
		keys, fresh := r.fill(12, "v"), GenerateKey()
		work := func() error {
			r.useKeys(fresh, testKey)
			r.Eventually(func() bool { return r.files.Stopped() || r.encryption().EntriesOnOldKeys == 0 }, time.Minute).Should(BeTrue())
			if r.encryption().EntriesOnOldKeys == 0 {
				r.config.Keys = r.config.Keys[:1]
			}
			return nil
		}
		return work, func(bool) {
			r.awaitRotation()
			left := r.openTokens(testKey)
			// A torn line has a copy of its file kept, and nothing changes such a copy.
			for name := range left {
				r.Expect(name).To(ContainSubstring(".corrupted."))
			}
			r.config.Keys = slices.Clip(r.config.Keys[:1])
			r.reopen()
			r.expectValues(keys, "v")
		}
	})
}
