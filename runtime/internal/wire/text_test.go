package wire

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	. "github.com/onsi/gomega"
)

func FuzzAppendString(f *testing.F) {
	for _, seed := range []string{"", "plain text ~", `"`, `\`, "\x00", "\x1f", "\x7f", "é", "\xff", "<\u2028>"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want, _ := jsontext.AppendQuote(nil, s)
		NewWithT(t).Expect(AppendString(nil, s)).To(Equal(want))
	})
}

func FuzzAppendTime(f *testing.F) {
	for _, seconds := range []int64{-1, 0, 951_825_599, 1_900_000_000, 253_402_300_799} {
		for _, nanos := range []int32{0, 1, 120_000, 100_000_000, 999_999_999} {
			f.Add(seconds, nanos)
		}
	}
	f.Fuzz(func(t *testing.T, seconds int64, nanos int32) {
		for _, zone := range []*time.Location{time.UTC, time.FixedZone("", 3600)} {
			at := time.Unix(seconds, int64(nanos)).In(zone)
			if want, err := json.Marshal(at); err == nil {
				NewWithT(t).Expect(string(appendTime(nil, at))).To(Equal(string(want)))
			}
		}
	})
}
