package pool

import (
	"cmp"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/proxycache/proxycache/runtime/internal/datadir"
	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/internal/tier"
	"github.com/proxycache/proxycache/runtime/internal/tier/table"
	"github.com/proxycache/proxycache/runtime/internal/wire"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// Proxy is an entry as it is stored. Its usage is in the record's header.
type Proxy struct {
	proxy.Entry
	// OwnTTL is set if the TTL was given with the entry, and not taken from its source or the default.
	OwnTTL bool
	// sealed is unset in an entry that was read from a disk.
	sealed tokens
}

type record = tier.Record[Proxy]

// Kind is how proxies are stored.
var Kind = datadir.Kind[Proxy]{Name: "proxies", Lines: codec{}, Columns: codec{}, Merge: mergeBlind}

// codec implements jsonl.Codec and table.Codec.
type codec struct{}

func (codec) HasSecrets(e *Proxy) bool { return e.Username != "" || e.Password != "" }

// complete fills in what an entry has from its header and its tokens.
func complete(r *record, username, password string, ring *keyring.Ring) error {
	e := &r.Value
	if e.Key = r.Key; r.ExpiresAt != 0 {
		e.ExpiresAt = utc(r.ExpiresAt)
	}
	var errUser, errPassword error
	e.Username, errUser = decrypt(username, ring)
	e.Password, errPassword = decrypt(password, ring)
	return cmp.Or(errUser, errPassword)
}

func utc(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

func (codec) AppendFields(b []byte, e *Proxy, ring *keyring.Ring) []byte {
	tokens := e.tokens(ring)
	for _, field := range [...]struct{ name, value string }{
		{`,"proxy_url":`, e.URL},
		{`,"username_encrypted":`, tokens.username},
		{`,"password_encrypted":`, tokens.password},
		{`,"source":`, e.Source},
		{`,"health_status":`, string(e.Health)},
	} {
		if field.value != "" {
			b = wire.AppendString(append(b, field.name...), field.value)
		}
	}
	b = strconv.AppendInt(append(b, `,"failure_count":`...), int64(e.FailureCount), 10)
	b = strconv.AppendInt(append(b, `,"ttl_seconds":`...), e.TTLSeconds, 10)
	if e.OwnTTL {
		b = append(b, `,"own_ttl":true`...)
	}
	b = append(e.FetchTime.AppendFormat(append(b, `,"fetch_time":"`...), time.RFC3339Nano), '"')
	return wire.AppendDetails(b, &e.Details)
}

func (codec) ParseFields(line []byte, r *record, ring *keyring.Ring) error {
	var stored struct {
		URL          string       `json:"proxy_url"`
		Username     string       `json:"username_encrypted"`
		Password     string       `json:"password_encrypted"`
		Source       string       `json:"source"`
		Health       proxy.Health `json:"health_status"`
		FailureCount int          `json:"failure_count"`
		TTLSeconds   int64        `json:"ttl_seconds"`
		OwnTTL       bool         `json:"own_ttl"`
		FetchTime    time.Time    `json:"fetch_time"`
		proxy.Details
	}
	// Metadata is the user's own JSON, which may repeat a name or escape half of a surrogate pair.
	if err := json.Unmarshal(line, &stored, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)); err != nil {
		return err
	}
	r.Value.Entry = proxy.Entry{
		URL: stored.URL, Source: stored.Source, Health: stored.Health, FailureCount: stored.FailureCount,
		TTLSeconds: stored.TTLSeconds, FetchTime: stored.FetchTime, Details: stored.Details,
	}
	r.Value.OwnTTL = stored.OwnTTL
	return complete(r, stored.Username, stored.Password, ring)
}

func (codec) Table() string { return "cache_entries" }

const (
	colURL = iota
	colUsername
	colPassword
	colSource
	colHealth
	colFailureCount
	colTTL
	colOwnTTL
	colFetchTime
	colCountry
	colRegion
	colCity
	colLatitude
	colLongitude
	colTags
	colMetadata
)

func (codec) Columns() []string {
	return []string{
		"proxy_url", "username_encrypted", "password_encrypted", "source", "health_status", "failure_count", "ttl_seconds", "own_ttl",
		"fetch_time", "country_code", "region", "city", "latitude", "longitude", "tags", "metadata",
	}
}

func (codec) Steady() []string {
	return []string{"proxy_url", "source", "health_status", "country_code", "tags"}
}

func (codec) AppendColumns(row []any, e *Proxy, ring *keyring.Ring) []any {
	var tags []byte
	if len(e.Tags) > 0 {
		tags = wire.AppendStrings(nil, e.Tags)
	}
	text, tokens := table.NullIfEmpty, e.tokens(ring)
	return append(row,
		e.URL, text(tokens.username), text(tokens.password), e.Source, string(e.Health),
		int64(e.FailureCount), e.TTLSeconds, table.Flag(e.OwnTTL), table.Seconds(e.FetchTime.UnixMicro()),
		text(e.CountryCode), text(e.Region), text(e.City), nullable(e.Latitude), nullable(e.Longitude),
		text(string(tags)), text(string(e.Metadata)))
}

func nullable(degrees *float64) any {
	if degrees == nil {
		return nil
	}
	return *degrees
}

func degrees(row table.Row, column int) *float64 {
	if row[column] == nil {
		return nil
	}
	return new(row.Real(column))
}

func (codec) ParseColumns(row table.Row, r *record, ring *keyring.Ring) error {
	r.Value.Entry = proxy.Entry{
		URL: row.Text(colURL), Source: row.Text(colSource), Health: proxy.Health(row.Text(colHealth)),
		FailureCount: int(row.Int(colFailureCount)), TTLSeconds: row.Int(colTTL), FetchTime: utc(table.Millis(row.Real(colFetchTime))),
		Details: proxy.Details{
			CountryCode: row.Text(colCountry), Region: row.Text(colRegion), City: row.Text(colCity),
			Latitude: degrees(row, colLatitude), Longitude: degrees(row, colLongitude),
		},
	}
	r.Value.OwnTTL = row.Int(colOwnTTL) != 0
	if metadata := row.Text(colMetadata); metadata != "" {
		r.Value.Metadata = []byte(metadata)
	}
	if tags := row.Text(colTags); tags != "" {
		if err := json.Unmarshal([]byte(tags), &r.Value.Tags); err != nil {
			return err
		}
	}
	return complete(r, row.Text(colUsername), row.Text(colPassword), ring)
}
