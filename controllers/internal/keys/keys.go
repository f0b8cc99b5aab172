// Package keys makes Fernet keys, and reads key and token files as the server does. No error quotes a file.
package keys

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/fernet/fernet-go"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// Generate returns a new key, encoded for a Secret.
func Generate() ([]byte, error) {
	var key fernet.Key
	if err := key.Generate(); err != nil {
		return nil, fmt.Errorf("generate a key: %w", err)
	}
	return []byte(key.Encode()), nil
}

// Fingerprints identifies the keys on the lines of data, in order.
func Fingerprints(data []byte) ([]string, error) {
	var fingerprints []string
	for i, line := range lines(data) {
		if line == "" || line[0] == '#' {
			continue
		}
		key, err := fernet.DecodeKey(line)
		if err != nil {
			return nil, fmt.Errorf("line %d is not a Fernet key", i+1)
		}
		digest := sha256.Sum256(key[:])
		fingerprints = append(fingerprints, hex.EncodeToString(digest[:8]))
	}
	if len(fingerprints) == 0 {
		return nil, errors.New("it holds no Fernet key")
	}
	return fingerprints, nil
}

// FirstToken returns the first of the tokens on the lines of data, and nothing if there are none.
func FirstToken(data []byte) (proxy.Secret, error) {
	var first string
	for i, line := range lines(data) {
		if strings.ContainsFunc(line, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return "", fmt.Errorf("line %d is not a token; write printable ASCII without spaces", i+1)
		}
		first = cmp.Or(first, line)
	}
	return proxy.Secret(first), nil
}

// lines drops what editors add: a byte-order mark, and space around each line.
func lines(data []byte) []string {
	all := strings.Split(strings.TrimPrefix(string(data), "\ufeff"), "\n")
	for i := range all {
		all[i] = strings.TrimSpace(all[i])
	}
	return all
}
