package proxy_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"testing"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func TestRevealURL(t *testing.T) {
	for _, c := range []struct{ username, password, want string }{
		{"", "", "http://a.example.com:8080"},
		{"ann", "", "http://ann:@a.example.com:8080"},
		{"ann", "s:1@x#y", "http://ann:s%3A1%40x%23y@a.example.com:8080"},
		{"a b", "a+b%", "http://a%20b:a%2Bb%25@a.example.com:8080"},
	} {
		entry := proxy.Entry{URL: "http://" + address, Username: proxy.Secret(c.username), Password: proxy.Secret(c.password)}
		if got := entry.RevealURL(); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func FuzzRevealURLRoundTrips(f *testing.F) {
	for _, password := range []string{"s:1@x#y", "p%40x", "50%zz", "a b+c/d?", "pä55", "8080"} {
		f.Add("ann@example.com", password)
	}
	f.Fuzz(func(t *testing.T, username, password string) {
		in, err := proxy.Input{URL: address, Username: proxy.Secret(username), Password: proxy.Secret(password)}.Normalize()
		if err != nil {
			return
		}
		revealed := proxy.Entry{URL: in.URL, Username: in.Username, Password: in.Password}.RevealURL()
		again, err := proxy.Input{URL: revealed}.Normalize()
		if err != nil || again.URL != in.URL || again.Username != in.Username || again.Password != in.Password {
			t.Fatalf("%s reads back differently: %v", revealed, err)
		}
		standard, err := url.Parse(revealed)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := standard.User.Password(); got != password || standard.User.Username() != username {
			t.Fatalf("net/url reads %s as %v", revealed, standard.User)
		}
	})
}

func TestCredentialsAreNeverPrinted(t *testing.T) {
	entry := proxy.Entry{Username: "hunter1", Password: "hunter2"}
	for _, value := range []any{entry, &entry, entry.Password, proxy.Input{Password: entry.Password}, []proxy.Secret{entry.Password}} {
		var out bytes.Buffer
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
			fmt.Fprintf(&out, verb, value)
		}
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
		if text := out.String(); strings.Contains(text, "hunter") || strings.Contains(text, fmt.Sprintf("%x", "hunter")) || !strings.Contains(text, "***") {
			t.Errorf("a %T prints as %s", value, text)
		}
	}
}

func TestEntryJSON(t *testing.T) {
	encoded, err := json.Marshal(proxy.Entry{Password: "hunter2", TTLSeconds: proxy.NeverExpires})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"username":""`, `"password":"***"`, `"expires_at":null`, `"ttl_seconds":-1`} {
		if !bytes.Contains(encoded, []byte(want)) {
			t.Errorf("%s lacks %s", encoded, want)
		}
	}
}
