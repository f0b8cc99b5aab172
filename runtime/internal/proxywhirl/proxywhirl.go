// Package proxywhirl reads the cache directory of ProxyWhirl, the Python cache of the same design, without changing it.
package proxywhirl

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// maxDepth reaches db/ and proxies/ from the directory above the cache's own.
const maxDepth = 2

// The errors for a directory that cannot be imported at all.
var (
	errNoCache = errors.New("the directory holds no ProxyWhirl cache; give a list's file, or the directory with ProxyWhirl's db/ and proxies/")
	errNoKey   = errors.New("the credentials are encrypted; save PROXYWHIRL_CACHE_ENCRYPTION_KEY to a file, and give it as --key-file")
	errBadKey  = errors.New("no key given decrypts the credentials; put ProxyWhirl's current and previous keys in --key-file, one on each line")
)

// An entry is a line of L2, or a row of either database. With its credentials decrypted, it is also a line that an import reads.
type entry struct {
	Key           string    `json:"key"`
	URL           string    `json:"proxy_url"`
	Username      string    `json:"username,omitempty"`
	Password      string    `json:"password,omitempty"`
	UsernameToken string    `json:"username_encrypted,omitempty"`
	PasswordToken string    `json:"password_encrypted,omitempty"`
	Source        string    `json:"source"`
	FetchTime     time.Time `json:"fetch_time"`
	LastAccessed  time.Time `json:"last_accessed"`
	AccessCount   int64     `json:"access_count"`
	TTLSeconds    int64     `json:"ttl_seconds"`
	ExpiresAt     time.Time `json:"expires_at"`
	Health        string    `json:"health_status"`
	FailureCount  int       `json:"failure_count"`

	origin origin
}

// An origin is a line of a file, or a row of a database.
type origin struct {
	file string
	line int
}

func (o origin) problem(reason string) proxy.Problem {
	return proxy.Problem{Line: o.line, Reason: o.file + ": " + reason}
}

// Cache is the entries of all tiers, each in its latest version.
type Cache struct {
	// List is JSON Lines, with the credentials in the clear.
	List []byte

	entries []entry
	// index has the place in entries of each key.
	index    map[string]int
	problems []proxy.Problem
}

// Read loads a directory. ring may be nil if there are no credentials. A damaged record is a problem, and the rest are read.
func Read(ctx context.Context, dir string, ring *keyring.Ring) (*Cache, error) {
	c, files := &Cache{index: map[string]int{}}, os.DirFS(dir)
	databases, shards := find(files, "*.db"), find(files, "shard_*.jsonl")
	for _, name := range databases {
		if err := c.readDatabase(ctx, files, name); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	for _, name := range shards {
		if err := c.readShard(files, name); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	if len(c.entries) == 0 {
		return nil, errNoCache
	}
	if err := c.decrypt(ring); err != nil {
		return nil, err
	}
	return c, c.encode()
}

func find(files fs.FS, pattern string) (names []string) {
	for range maxDepth + 1 {
		found, _ := fs.Glob(files, pattern) // the pattern is valid
		names, pattern = append(names, found...), path.Join("*", pattern)
	}
	return names
}

// add keeps the version that was fetched, or else read, last.
func (c *Cache) add(e entry) {
	at, known := c.index[e.Key]
	if !known {
		c.index[e.Key], c.entries = len(c.entries), append(c.entries, e)
	} else if cmp.Or(e.FetchTime.Compare(c.entries[at].FetchTime), e.LastAccessed.Compare(c.entries[at].LastAccessed)) > 0 {
		c.entries[at] = e
	}
}

// decrypt tells a wrong key, which opens nothing, from damage to a few entries.
func (c *Cache) decrypt(ring *keyring.Ring) error {
	var kept []entry
	var opened, refused int
	for _, e := range c.entries {
		if e.UsernameToken != "" || e.PasswordToken != "" {
			if ring == nil {
				return errNoKey
			}
			if cmp.Or(open(ring, &e.UsernameToken, &e.Username), open(ring, &e.PasswordToken, &e.Password)) != nil {
				refused++
				c.problems = append(c.problems, e.origin.problem("has credentials that no key given decrypts"))
				continue
			}
			opened++
		}
		kept = append(kept, e)
	}
	if c.entries = kept; opened == 0 && refused > 0 {
		return errBadKey
	}
	return nil
}

// open replaces a token, which JSONL holds in hex, with its plaintext.
func open(ring *keyring.Ring, token, plaintext *string) error {
	if *token == "" {
		return nil
	}
	raw, err := hex.DecodeString(*token)
	if err != nil {
		raw = []byte(*token)
	}
	plain, err := ring.Decrypt(raw)
	*token, *plaintext = "", string(plain)
	return err
}

func (c *Cache) encode() error {
	var list bytes.Buffer
	encoder := json.NewEncoder(&list)
	for i := range c.entries {
		if err := encoder.Encode(&c.entries[i]); err != nil {
			return fmt.Errorf("%s: %w", c.entries[i].origin.file, err)
		}
	}
	c.List = list.Bytes()
	return nil
}

// Explain turns the result of importing List into that of importing the directory: each problem names its file.
func (c *Cache) Explain(result proxy.ImportResult) proxy.ImportResult {
	problems := append([]proxy.Problem{}, c.problems...)
	for _, p := range result.Problems {
		if p.Line >= 1 && p.Line <= len(c.entries) {
			p = c.entries[p.Line-1].origin.problem(p.Reason)
		}
		problems = append(problems, p)
	}
	result.Skipped, result.Problems = result.Skipped+len(c.problems), problems
	return result
}
