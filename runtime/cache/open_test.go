package cache

import (
	"bytes"
	"database/sql"
	"io"
	"os"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestASecondCacheIsRefusedUntilTheFirstCloses(t *testing.T) {
	forSubsets(t, diskSubsets, func(t *testing.T, config Config) {
		r := start(t, config)
		key := r.put(0, "v")
		// Even one that would use none of the same tiers would mark them as out of date.
		for _, digits := range subsets {
			r.Expect(Open(ctx, tiers(r.config, digits))).Error().To(MatchError(ErrLocked), digits)
		}
		r.Expect(Restore(ctx, tiers(r.config, "123"), bytes.NewReader(nil), RestoreOptions{Force: true})).To(MatchError(ErrLocked))
		r.reopen()
		r.expectValues([]string{key}, "v")
	})
}

func TestAClosedCacheSaysSo(t *testing.T) {
	r := start(t, Config{})
	key := r.put(0, "v")
	r.close()
	r.close()
	_, listed := r.List(ctx, proxy.Query{})
	_, stored := r.Put(ctx, input(0, "v"))
	_, cleared := r.Clear(ctx)
	r.Expect([]error{r.getError(key), r.Delete(ctx, key), listed, stored, cleared, r.Snapshot(ctx, io.Discard), r.Reconfigure(ctx, r.config)}).
		To(HaveEach(MatchError(ErrClosed)))
}

func TestABadConfigurationIsNamedAndChangesNothing(t *testing.T) {
	r := start(t, Config{})
	for cause, change := range map[string]func(*Config){
		"every tier is disabled": func(c *Config) { *c = tiers(*c, "") },
		"set Dir":                func(c *Config) { c.Dir = "" },
		"use Sync or Async":      func(c *Config) { c.Durability = "sync" },
		"L2.MaxEntries":          func(c *Config) { c.L2.MaxEntries = -1 },
		"L3.Policy":              func(c *Config) { c.L3.Policy = "MRU" },
		"key 2 is not a Fernet":  func(c *Config) { c.Keys = []proxy.Secret{testKey, canary} },
		"on or off needs a":      func(c *Config) { c.L2.Disabled = true },
		"moving a directory":     func(c *Config) { c.L3Dir = r.path("elsewhere") },
	} {
		config := r.config
		config.L1.MaxEntries = 7
		change(&config)
		r.Expect(r.Reconfigure(ctx, config)).To(MatchError(And(ContainSubstring(cause), Not(ContainSubstring(canary)))))
	}
	r.Expect(r.Stats().L1.MaxEntries).To(BeEquivalentTo(1000))

	r.close()
	r.config.L3Dir = r.path("l2")
	r.Expect(r.tryOpen()).To(MatchError(ContainSubstring("give each its own directory")))
}

func TestADirectoryNameMayLookLikeAURI(t *testing.T) {
	r := prepare(t, Config{})
	r.config.L3Dir = r.path("a b?mode=ro#%41")
	r.open()
	key := r.put(0, "v")
	r.Expect(r.Snapshot(ctx, io.Discard)).To(Succeed())
	r.reopen()
	r.expectOut("")
	r.expectValues([]string{key}, "v")
	r.Expect(r.path("a b?mode=ro#%41", "proxycache.db")).To(BeARegularFile())
}

// database opens a SQLite file as another program would.
func (r *rig) database(name string) *sql.DB {
	db, err := sql.Open("sqlite", name)
	r.Expect(err).NotTo(HaveOccurred())
	db.SetMaxOpenConns(1)
	return db
}

func (r *rig) execSQL(name, statement string) {
	db := r.database(name)
	defer db.Close()
	r.Expect(db.Exec(statement)).Error().NotTo(HaveOccurred())
}

// edit changes a file in place.
func (r *rig) edit(name string, change func([]byte) []byte) {
	content, err := os.ReadFile(name)
	r.ExpectWithOffset(1, err).NotTo(HaveOccurred())
	r.Expect(os.WriteFile(name, change(content), 0o600)).To(Succeed())
}

func TestANewerFormatIsRefusedUntouched(t *testing.T) {
	newerL2 := func(name string) func(*rig) {
		return func(r *rig) {
			r.edit(r.path("l2", name), func([]byte) []byte { return []byte(`{"format": 99, "seal": ["of another shape"]}`) })
		}
	}
	for name, upgrade := range map[string]func(*rig){
		"l2":                newerL2("format.json"),
		"l2, half upgraded": newerL2("format.copy.json"),
		"l3": func(r *rig) {
			r.execSQL(r.path("l3", "proxycache.db"), "PRAGMA user_version = 99; DROP TABLE meta")
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, Config{})
			r.fill(3, "v")
			r.close()
			upgrade(r)
			before := r.checksums()
			r.Expect(r.tryOpen()).To(And(MatchError(ErrNewerFormat), MatchError(ContainSubstring("format 99"))))
			r.Expect(r.checksums()).To(Equal(before))
		})
	}
}
