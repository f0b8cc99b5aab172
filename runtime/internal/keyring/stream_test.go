package keyring

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func streamRing(t testing.TB, keys ...string) *Ring {
	t.Helper()
	ring, err := NewRing(keys...)
	if err != nil {
		t.Fatal(err)
	}
	return ring
}

func decryptStreamed(ring *Ring, token []byte) (plaintext []byte, err error) {
	err = ring.DecryptStream(bytes.NewReader(token), func(r io.Reader) error {
		plaintext, err = io.ReadAll(iotest.HalfReader(r))
		return err
	})
	return plaintext, err
}

func TestStreamsAgreeWithFernetGo(t *testing.T) {
	key := Generate()
	ring, rotated := streamRing(t, key), streamRing(t, Generate(), key)
	for _, size := range []int{0, 1, 15, 16, 17, 4096, 1<<20 + 7} {
		plaintext := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(plaintext)
		var token bytes.Buffer
		err := ring.EncryptStream(&token, func(w io.Writer) (err error) {
			for piece := range slices.Chunk(plaintext, 999) {
				_, err = w.Write(piece)
			}
			return err
		})
		if got, errRead := ring.Decrypt(token.Bytes()); err != nil || errRead != nil || !bytes.Equal(got, plaintext) || !StartsToken(token.Bytes()) {
			t.Errorf("fernet-go cannot read %d bytes: %v, %v", size, err, errRead)
		}
		if got, err := decryptStreamed(rotated, append(ring.Encrypt(plaintext), "\r\n"...)); err != nil || !bytes.Equal(got, plaintext) {
			t.Errorf("cannot read %d bytes from fernet-go: %v", size, err)
		}
	}
}

func TestStreamOfAnotherKeyOrCutShortIsNotRead(t *testing.T) {
	ring := streamRing(t, Generate())
	token := ring.Encrypt(make([]byte, 100))
	bad := [][]byte{streamRing(t, Generate()).Encrypt([]byte("x"))}
	for at := range token {
		bad = append(bad, token[:at])
		if at < len(token)-4 { // the last characters have bits to spare
			bad = append(bad, slices.Concat(token[:at], []byte{token[at] ^ 1}, token[at+1:]))
		}
	}
	for _, token := range bad {
		if got, err := decryptStreamed(ring, token); !errors.Is(err, ErrBadToken) || got != nil {
			t.Errorf("%s: got %d bytes and %v", token, len(got), err)
		}
	}
}

func TestSignedStreamThatBreaksTheFormatIsNotRead(t *testing.T) {
	ring := streamRing(t, Generate())
	// An empty plaintext is one block of padding, which changes bit for bit with the IV.
	for name, change := range map[string]struct{ at, bits byte }{
		"another version":        {0, 1},
		"padding of 0":           {headerBytes - 1, 16},
		"padding of 17":          {headerBytes - 1, 1},
		"padding that is uneven": {ivOffset, 1},
	} {
		raw, _ := base64.URLEncoding.AppendDecode(nil, ring.Encrypt(nil))
		signed, mac := raw[:len(raw)-sha256.Size], signer(ring.keys[0])
		signed[change.at] ^= change.bits
		mac.Write(signed)
		if got, err := decryptStreamed(ring, base64.URLEncoding.AppendEncode(nil, mac.Sum(signed))); !errors.Is(err, ErrBadToken) || got != nil {
			t.Errorf("%s: got %d bytes and %v", name, len(got), err)
		}
	}
}

func FuzzDecryptStream(f *testing.F) {
	ring := streamRing(f, strings.Repeat("a", 43)+"=")
	f.Add(ring.Encrypt([]byte("hello")))
	f.Add([]byte("gAAAAA=="))
	f.Fuzz(func(t *testing.T, token []byte) {
		got, err := decryptStreamed(ring, token)
		if err != nil && !errors.Is(err, ErrBadToken) || err == nil && string(got) != "hello" {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
