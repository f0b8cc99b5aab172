package proxy_test

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/proxycache/proxycache/runtime/proxy"
)

const address = "a.example.com:8080"

func TestNormalize(t *testing.T) {
	noon := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	want := proxy.Input{
		URL: "http://" + address, Username: "ann", Password: "p%40x", Health: proxy.Healthy, ExpiresAt: noon,
		Details: proxy.Details{CountryCode: "US", Tags: []string{"b", "a"}, Metadata: json.RawMessage(`{"n":9007199254740993}`)},
	}
	given := proxy.Input{
		Health: "Healthy", ExpiresAt: noon.In(time.FixedZone("", 3600)),
		Details: proxy.Details{CountryCode: "us", Tags: []string{"b", "a", "b"}, Metadata: json.RawMessage(` { "n": 9007199254740993 }`)},
	}
	inURL, inFields := given, given
	inURL.URL = "HTTP://ann:p%2540x@A.Example.COM:8080/"
	inFields.URL, inFields.Username, inFields.Password = address, "ann", "p%40x"
	for name, in := range map[string]proxy.Input{"credentials in the URL": inURL, "credentials in fields": inFields, "normal already": want} {
		got, err := in.Normalize()
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Errorf("%s: error %v; (-want +got):\n%s", name, err, diff)
		}
	}
	if !slices.Equal(given.Tags, []string{"b", "a", "b"}) {
		t.Errorf("the caller's tags changed to %v", given.Tags)
	}
}

func TestNormalizeNamesTheFieldAndNotTheValue(t *testing.T) {
	const secret = "hunter2"
	for _, c := range []struct {
		field string
		spoil func(*proxy.Input)
	}{
		{"proxy_url", func(in *proxy.Input) { in.URL = "ann:" + secret + "@a.example.com" }},
		{"username", func(in *proxy.Input) { in.Username = secret + "\xff" }},
		{"password", func(in *proxy.Input) { in.URL, in.Password = "ann:"+secret+"@"+address, "other" }},
		{"password", func(in *proxy.Input) { in.Password = "***" }},
		{"password", func(in *proxy.Input) { in.Password = proxy.Secret(strings.Repeat(secret, 1000)) }},
		{"source", func(in *proxy.Input) { in.Source = "a\x00b" }},
		{"ttl_seconds", func(in *proxy.Input) { in.TTLSeconds = new(int64(0)) }},
		{"ttl_seconds", func(in *proxy.Input) { in.TTLSeconds = new(int64(-2)) }},
		{"ttl_seconds", func(in *proxy.Input) { in.TTLSeconds = new(int64(math.MaxInt64)) }},
		{"ttl_seconds", func(in *proxy.Input) { in.TTLSeconds, in.ExpiresAt = new(int64(proxy.NeverExpires)), time.Unix(2e9, 0) }},
		{"fetch_time", func(in *proxy.Input) { in.FetchTime = time.Unix(-1, 0) }},
		{"health_status", func(in *proxy.Input) { in.Health = "dead" }},
		{"failure_count", func(in *proxy.Input) { in.FailureCount = new(-1) }},
		{"country_code", func(in *proxy.Input) { in.CountryCode = "USA" }},
		{"country_code", func(in *proxy.Input) { in.CountryCode = "é" }},
		{"latitude", func(in *proxy.Input) { in.Latitude = new(90.1) }},
		{"longitude", func(in *proxy.Input) { in.Longitude = new(math.NaN()) }},
		{"tags", func(in *proxy.Input) { in.Tags = []string{""} }},
		{"tags", func(in *proxy.Input) { in.Tags = slices.Repeat([]string{"a"}, 65) }},
		{"metadata", func(in *proxy.Input) { in.Metadata = []byte(`["` + secret + `"]`) }},
		{"metadata", func(in *proxy.Input) { in.Metadata = []byte(`{"a":"` + strings.Repeat("x", 64<<10) + `"}`) }},
		{"metadata", func(in *proxy.Input) {
			in.Metadata = []byte(strings.Repeat(`{"a":`, 61) + "1" + strings.Repeat("}", 61))
		}},
	} {
		in := proxy.Input{URL: address}
		c.spoil(&in)
		_, err := in.Normalize()
		if bad, ok := errors.AsType[*proxy.FieldError](err); !ok || bad.Field != c.field || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want an error about %s that quotes nothing", err, c.field)
		}
	}
}

func TestFilterNormalize(t *testing.T) {
	got, err := proxy.Filter{Health: "UNKNOWN", Country: "fr", Protocol: "SOCKS5", URL: "A.example.com:8080"}.Normalize()
	if want := (proxy.Filter{Health: proxy.Unknown, Country: "FR", Protocol: "socks5", URL: "http://" + address}); got != want || err != nil {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	for field, filter := range map[string]proxy.Filter{
		"health": {Health: "dead"}, "country": {Country: "France"}, "protocol": {Protocol: "ftp"}, "url": {URL: "ann:k@" + address},
	} {
		_, err := filter.Normalize()
		if bad, ok := errors.AsType[*proxy.FieldError](err); !ok || bad.Field != field {
			t.Errorf("got %v, want an error about %s", err, field)
		}
	}
}
