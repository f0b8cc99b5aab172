package keyring

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
)

var (
	// ErrWrongKey means that the data needs a key that was not given.
	ErrWrongKey = errors.New("wrong encryption key")
	// ErrDamagedSeal means that a seal has changed since it was written.
	ErrDamagedSeal = errors.New("the record of the encryption keys is damaged")
	// ErrForeign means that a tier was written by another cache with the same key.
	ErrForeign = errors.New("the data belongs to another cache")
)

// Seal is kept beside the data of each disk tier. It tells a wrong key from damage, which Fernet alone cannot.
type Seal struct {
	// Keys are the fingerprints of the keys that the tier's tokens may need.
	Keys []string `json:"keys"`
	// Identity is the secret of the keyed hash that names entries with credentials, as a Fernet token.
	Identity string `json:"identity_encrypted"`
	Checksum uint32 `json:"checksum"`
}

func newSeal(keys []string, identity string) Seal {
	s := Seal{Keys: keys, Identity: identity}
	s.Checksum = s.checksum()
	return s
}

func (s Seal) checksum() uint32 {
	return crc32.ChecksumIEEE([]byte(strings.Join(s.Keys, ",") + "," + s.Identity))
}

// Intact reports whether the seal is as it was written.
func (s Seal) Intact() bool { return len(s.Keys) > 0 && s.Checksum == s.checksum() }

// JSON returns the seal as ParseSeal reads it.
func (s Seal) JSON() string {
	text, _ := json.Marshal(s) // Strings and a number always encode.
	return string(text)
}

// ParseSeal reads an intact seal.
func ParseSeal(text string) (*Seal, error) {
	var s Seal
	if json.Unmarshal([]byte(text), &s) != nil || !s.Intact() {
		return nil, ErrDamagedSeal
	}
	return &s, nil
}

// Unseal returns a seal's identity secret, if the ring has every key that the data needs.
func (r *Ring) Unseal(s *Seal) ([]byte, error) {
	for _, needed := range s.Keys {
		if !r.has(needed) {
			return nil, fmt.Errorf("%w: the data needs the key with fingerprint %s, and the keys given have %s; give that key too, on any line",
				ErrWrongKey, needed, strings.Join(r.fingerprints, ", "))
		}
	}
	identity, err := r.Decrypt([]byte(s.Identity))
	if err != nil {
		return nil, ErrDamagedSeal
	}
	return identity, nil
}
