// Package keys makes Fernet keys, and identifies them as the server does.
package keys

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/fernet/fernet-go"
)

// Generate returns a new key, encoded for a Secret.
func Generate() ([]byte, error) {
	var key fernet.Key
	if err := key.Generate(); err != nil {
		return nil, fmt.Errorf("generate a key: %w", err)
	}
	return []byte(key.Encode()), nil
}

// Fingerprints identifies the keys on the lines of data, in order. Its error never quotes data.
func Fingerprints(data []byte) ([]string, error) {
	var fingerprints []string
	for i, line := range strings.Split(string(data), "\n") {
		if line = strings.TrimSpace(line); line == "" {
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
