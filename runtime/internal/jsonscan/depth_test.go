package jsonscan

import (
	"bytes"
	"encoding/json"
	"testing"
)

var depths = map[string]int{
	`1`: 0, `{}`: 1, `[[], {"a": [1]}, []]`: 3, `["[[{", "\"[", "\\", [1]]`: 2, `[[[`: 3, `"\`: 0,
}

func TestDepth(t *testing.T) {
	for text, want := range depths {
		if got := Depth([]byte(text)); got != want {
			t.Errorf("Depth(%s) = %d, want %d", text, got, want)
		}
	}
}

func FuzzDepthAgreesWithTheDecoder(f *testing.F) {
	for text := range depths {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		got := Depth(text)
		if !json.Valid(text) {
			return
		}
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		depth, want := 0, 0
		for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
			switch token {
			case json.Delim('['), json.Delim('{'):
				depth++
			case json.Delim(']'), json.Delim('}'):
				depth--
			}
			want = max(want, depth)
		}
		if got != want {
			t.Fatalf("Depth = %d, want %d", got, want)
		}
	})
}
