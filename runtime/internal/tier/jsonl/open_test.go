package jsonl

import (
	"bytes"
	"maps"
	"slices"
	"strconv"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/internal/disk"
)

// memoryFile lets a test load a shard many thousands of times.
type memoryFile struct {
	disk.File
	content *bytes.Reader
}

func (f memoryFile) ReadAt(p []byte, offset int64) (int, error) { return f.content.ReadAt(p, offset) }

func loadBytes(t testing.TB, content []byte, number int) ([]entry, int64) {
	found, faults, err := load(&shard{file: memoryFile{content: bytes.NewReader(content)}, size: int64(len(content))}, number)
	if err != nil {
		t.Fatal(err)
	}
	return found, faults
}

// versions returns the Seq of each key that shard 0 would serve, and the number of damaged lines.
func versions(t testing.TB, content []byte) (map[string]int64, int64) {
	found, faults := loadBytes(t, content, 0)
	seqs := map[string]int64{}
	for _, e := range found {
		seqs[e.key] = e.seq
	}
	return seqs, faults
}

// history is a shard, and for each of its lines the key, the end, and the versions that the lines so far leave.
type history struct {
	content []byte
	keys    []string
	ends    []int
	states  []map[string]int64
}

func sampleHistory() history {
	var keys []string
	for n := int64(1 << 60); len(keys) < 4; n++ {
		if key := strconv.FormatInt(n, 16); shardOf(key) == 0 {
			keys = append(keys, key)
		}
	}
	var h history
	state := map[string]int64{}
	for i, step := range []struct {
		verb string
		key  int
	}{{"put", 0}, {"put", 1}, {"put", 2}, {"put", 0}, {"delete", 1}, {"touch", 2}, {"put", 3}, {"delete", 3}, {"put", 3}, {"put", 2}} {
		e := entry{key: keys[step.key], seq: int64(i + 1), born: 1, lastAccessed: 1}
		switch step.verb {
		case "put":
			h.content, state[e.key] = appendEntry(h.content, &e, func(b []byte) []byte { return append(b, `,"city":"Oslo"`...) }), e.seq
		case "delete":
			h.content = appendTombstone(h.content, e.key, e.seq)
			delete(state, e.key)
		default:
			h.content = appendTouch(h.content, &e)
		}
		h.keys, h.ends, h.states = append(h.keys, e.key), append(h.ends, len(h.content)), append(h.states, maps.Clone(state))
	}
	return h
}

func TestATailCutAtAnyByteLeavesTheWholeLinesBeforeIt(t *testing.T) {
	g, h := NewWithT(t), sampleHistory()
	for cut := h.ends[0]; cut <= len(h.content); cut++ {
		line, atEnd := slices.BinarySearch(h.ends, cut)
		if !atEnd {
			line--
		}
		// A file system can make a file longer before it writes the data.
		for _, zeros := range []int{0, 2, 4096} {
			seqs, faults := versions(t, append(h.content[:cut:cut], make([]byte, zeros)...))
			g.Expect(seqs).To(Equal(h.states[line]), "cut at %d, with %d zeros", cut, zeros)
			g.Expect(faults == 0).To(Equal(atEnd && zeros == 0), "cut at %d, with %d zeros", cut, zeros)
		}
	}
}

func TestAFlippedBitIsNoticedAndBringsNothingOlderBack(t *testing.T) {
	h := sampleHistory()
	latest := h.states[len(h.states)-1]
	for bit := range 8 * len(h.content) {
		damaged := bytes.Clone(h.content)
		damaged[bit/8] ^= 1 << (bit % 8)
		seqs, faults := versions(t, damaged)
		if faults == 0 {
			t.Fatalf("bit %d went unnoticed", bit)
		}
		// A flipped newline joins two lines.
		first, _ := slices.BinarySearch(h.ends, bit/8+1)
		last, _ := slices.BinarySearch(h.ends, min(bit/8+2, len(h.content)))
		for _, key := range h.keys {
			if seqs[key] != latest[key] && (seqs[key] != 0 || !slices.Contains(h.keys[first:last+1], key)) {
				t.Fatalf("with bit %d flipped, %s has version %d and not %d", bit, key, seqs[key], latest[key])
			}
		}
	}
}

// FuzzShard loads the input as a file, and again as the fields of a line whose checksum is right.
func FuzzShard(f *testing.F) {
	h := sampleHistory()
	for _, seed := range []string{
		"", "\n\n", string(h.content), string(h.content[:100]) + "\x00\x00", `,"checksum":"0000000000000000"}`,
		`,"seq":1,"deleted":true,"pinned":true`, `,"touch":true`, `,"key":""`, `,"key":"other"`, `,"seq":1e99`, `,"expires_at":"0000-01-01T00:00:00Z"`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		g := NewWithT(t)
		for _, content := range [][]byte{input, appendLine(bytes.Clone(h.content), h.keys[0], func(b []byte) []byte { return append(b, input...) })} {
			found, _ := loadBytes(t, content, 0)
			for _, e := range found {
				head, ok := parseHead(content[e.offset:][:e.length])
				g.Expect(ok && head.Key == e.key && head.Seq == e.seq && shardOf(e.key) == 0).To(BeTrue(), "%+v", e)
			}
		}
	})
}
