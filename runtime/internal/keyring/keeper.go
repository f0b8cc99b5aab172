package keyring

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

// Keeper holds the keys of one cache as they change.
type Keeper struct {
	identity []byte
	mu       sync.Mutex // serialises changes
	current  atomic.Pointer[Keys]
	// followed is the seal that the replicas share, and nil in a cache that runs alone.
	followed *Seal
	// refused is what Replace was last given, if it refused that.
	refused *Ring
}

// Keys is the state of a Keeper at one time.
// A tier must have stored its Seal before it stores a token made with it.
type Keys struct {
	// Ring has the keys given, then those dropped since the start: a read may have fetched its token before the drop.
	*Ring
	Seal  Seal
	given *Ring
}

// Rotating reports whether stored data may still need a key other than the active one.
func (k *Keys) Rotating() bool { return len(k.Seal.Keys) > 1 }

// NewKeeper returns the keeper of the cache that wrote a seal, or of a new cache if the seal is nil.
func NewKeeper(ring *Ring, seal *Seal) (*Keeper, error) {
	k := &Keeper{identity: make([]byte, sha256.Size)}
	var inUse []string
	if seal == nil {
		_, _ = rand.Read(k.identity) // crypto/rand.Read never fails.
	} else {
		identity, err := ring.Unseal(seal)
		if err != nil {
			return nil, err
		}
		k.identity, inUse = identity, seal.Keys
	}
	k.set(ring, inUse)
	return k, nil
}

func (k *Keeper) set(given *Ring, inUse []string) {
	before := given
	if now := k.Current(); now != nil {
		before = now.Ring
	}
	all := joined(given, before)
	identity := string(given.Encrypt(k.identity))
	if k.followed != nil {
		all.activate(k.followed.Keys[0])
		identity = k.followed.Identity
	}
	k.current.Store(&Keys{Ring: all, Seal: newSeal(union([]string{all.Active()}, inUse), identity), given: given})
}

// joined returns a new ring with the keys of both, in order.
func joined(first, second *Ring) *Ring {
	all := &Ring{keys: slices.Clone(first.keys), fingerprints: slices.Clone(first.fingerprints)}
	for _, key := range second.keys {
		all.add(key)
	}
	return all
}

func union(a, b []string) []string {
	all := slices.Clone(a)
	for _, s := range b {
		if !slices.Contains(all, s) {
			all = append(all, s)
		}
	}
	return all
}

// Current returns the keys. The pointer changes whenever they or their seal do.
func (k *Keeper) Current() *Keys { return k.current.Load() }

// Admit checks the seal found in a tier, and counts its keys as in use.
func (k *Keeper) Admit(seal *Seal) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	now := k.Current()
	identity, err := now.given.Unseal(seal)
	if err != nil {
		return err
	}
	if !bytes.Equal(identity, k.identity) {
		return ErrForeign
	}
	if inUse := union(now.Seal.Keys, seal.Keys); len(inUse) > len(now.Seal.Keys) {
		k.set(now.given, inUse)
	}
	return nil
}

// Replace changes the keys, unless that drops one that is in use.
func (k *Keeper) Replace(ring *Ring) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	now := k.Current()
	for _, needed := range now.Seal.Keys {
		if !ring.has(needed) {
			k.refused = ring
			return fmt.Errorf("%w: the key with fingerprint %s is still in use; keep it on a later line until entries_on_old_keys is 0",
				ErrWrongKey, needed)
		}
	}
	k.refused = nil
	if !slices.Equal(ring.fingerprints, now.given.fingerprints) {
		k.set(ring, now.Seal.Keys)
	}
	return nil
}

// Retire records that all data is on the active key of keys. It does nothing, and returns false, if they are no longer current.
func (k *Keeper) Retire(keys *Keys) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.Current() != keys {
		return false
	}
	k.set(keys.given, nil)
	return true
}

// Hash returns a keyed hash that stays the same across rotation and restore.
func (k *Keeper) Hash(message []byte) []byte {
	mac := hmac.New(sha256.New, k.identity)
	mac.Write(message)
	return mac.Sum(nil)
}
