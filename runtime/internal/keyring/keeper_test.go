package keyring

import (
	"testing"

	. "github.com/onsi/gomega"
)

func keeperOf(g *WithT, seal *Seal, keys ...string) *Keeper {
	k, err := NewKeeper(ringOf(g, keys...), seal)
	g.ExpectWithOffset(1, err).NotTo(HaveOccurred())
	return k
}

func TestAKeyIsNeededUntilItIsRetired(t *testing.T) {
	g, old, fresh := NewWithT(t), Generate(), Generate()
	k := keeperOf(g, nil, old)
	hash, token := k.Hash([]byte("proxy")), k.Current().Encrypt([]byte("secret"))
	g.Expect(k.Replace(ringOf(g, fresh))).To(MatchError(ErrWrongKey))
	g.Expect(k.Replace(ringOf(g, fresh, old))).To(Succeed())
	during := k.Current()
	g.Expect(during.Rotating()).To(BeTrue())
	g.Expect(NewKeeper(ringOf(g, fresh), &during.Seal)).Error().To(MatchError(ErrWrongKey))

	g.Expect(k.Retire(during)).To(BeTrue())
	g.Expect(k.Replace(ringOf(g, fresh))).To(Succeed())
	g.Expect(k.Current().Decrypt(token)).To(BeEquivalentTo("secret"), "a read may have fetched it before the key was dropped")
	g.Expect(keeperOf(g, &k.Current().Seal, fresh).Hash([]byte("proxy"))).To(Equal(hash))
}

func TestARotationThatWasOvertakenRetiresNothing(t *testing.T) {
	g, first, second := NewWithT(t), Generate(), Generate()
	k := keeperOf(g, nil, first)
	g.Expect(k.Replace(ringOf(g, second, first))).To(Succeed())
	overtaken := k.Current()
	g.Expect(k.Replace(ringOf(g, Generate(), second, first))).To(Succeed())
	g.Expect(k.Retire(overtaken)).To(BeFalse())
	g.Expect(k.Current().Seal.Keys).To(HaveLen(3))
}

func TestASealTellsAWrongKeyFromAnotherCache(t *testing.T) {
	g, key := NewWithT(t), Generate()
	k := keeperOf(g, nil, key)
	g.Expect(k.Admit(&k.Current().Seal)).To(Succeed())
	g.Expect(k.Admit(&keeperOf(g, nil, key).Current().Seal)).To(MatchError(ErrForeign))
	g.Expect(k.Admit(&keeperOf(g, nil, Generate()).Current().Seal)).To(MatchError(ErrWrongKey))
}

func TestNoFlippedBitInASealPassesForAWrongKey(t *testing.T) {
	g := NewWithT(t)
	seal := keeperOf(g, nil, Generate()).Current().Seal
	for bit := range 8 * len(seal.JSON()) {
		text := []byte(seal.JSON())
		text[bit/8] ^= 1 << (bit % 8)
		// The case of a field's name makes no difference.
		if parsed, err := ParseSeal(string(text)); err == nil {
			g.Expect(*parsed).To(Equal(seal))
		} else {
			g.Expect(err).To(MatchError(ErrDamagedSeal))
		}
	}
}
