package wire

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// anyEntry fills the fields by reflection, so that one added to proxy.Entry and forgotten here fails the tests.
func anyEntry() *rapid.Generator[proxy.Entry] {
	times := rapid.Map(rapid.Int64Min(0), func(ns int64) time.Time { return time.Unix(0, ns).UTC() })
	return rapid.MakeCustom[proxy.Entry](rapid.MakeConfig{Types: map[reflect.Type]*rapid.Generator[any]{
		reflect.TypeFor[time.Time]():       rapid.OneOf(times, rapid.Just(time.Time{})).AsAny(),
		reflect.TypeFor[float64]():         rapid.Float64Range(-180, 180).AsAny(),
		reflect.TypeFor[json.RawMessage](): rapid.SampledFrom([]json.RawMessage{nil, []byte(`{"a":[1,"b"]}`)}).AsAny(),
	}})
}

func TestAppendEntryAgreesWithMarshal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		entry, reveal := anyEntry().Draw(t, "entry"), rapid.Bool().Draw(t, "reveal")
		marshalled, err := json.Marshal(entry)
		if err != nil {
			t.Fatal(err)
		}
		var want, got map[string]any
		if err := json.Unmarshal(marshalled, &want); err != nil {
			t.Fatal(err)
		}
		if reveal {
			want["username"], want["password"] = entry.Username.Reveal(), entry.Password.Reveal()
		}
		err = json.Unmarshal(AppendEntry(nil, &entry, reveal), &got)
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Fatalf("error %v; members (-want +got):\n%s", err, diff)
		}
	})
}

func TestAppendEntryDoesNotAllocate(t *testing.T) {
	entry := proxy.Entry{Key: "0123456789abcdef", URL: "http://192.0.2.1:80", Password: `a"b`, ExpiresAt: time.Unix(1e9, 0).UTC()}
	buf := make([]byte, 0, 1024)
	if n := testing.AllocsPerRun(10, func() { buf = AppendEntry(buf[:0], &entry, true) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
