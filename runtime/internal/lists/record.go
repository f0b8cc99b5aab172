package lists

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/proxycache/proxycache/runtime/internal/address"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// A column is a fact about a proxy, whatever a list calls it.
type column int

const (
	columnURL column = iota
	columnHost
	columnIP
	columnPort
	columnProtocol
	columnType
	columnUsername
	columnPassword
	columnSource
	columnTTL
	columnExpiresAt
	columnFetchTime
	columnHealth
	columnFailures
	columnCountryCode
	columnCountry
	columnRegion
	columnCity
	columnLatitude
	columnLongitude
	columnTags
	columnMetadata
	columnCount
)

// columns holds the usual names, as foldName spells them.
var columns = map[string]column{
	"proxyurl": columnURL, "url": columnURL, "uri": columnURL, "proxy": columnURL, "ipport": columnURL, "hostport": columnURL,
	"host": columnHost, "hostname": columnHost, "server": columnHost, "address": columnHost, "addr": columnHost,
	"proxyaddress": columnHost, "proxyhost": columnHost,
	"ip": columnIP, "ipaddress": columnIP, "proxyip": columnIP,
	"port": columnPort, "proxyport": columnPort,
	"protocol": columnProtocol, "protocols": columnProtocol, "scheme": columnProtocol, "proto": columnProtocol,
	"type": columnType, "proxytype": columnType,
	"username": columnUsername, "user": columnUsername, "login": columnUsername,
	"password": columnPassword, "pass": columnPassword, "passwd": columnPassword, "pwd": columnPassword,
	"source": columnSource, "ttlseconds": columnTTL, "expiresat": columnExpiresAt, "fetchtime": columnFetchTime,
	"healthstatus": columnHealth, "failurecount": columnFailures,
	"countrycode": columnCountryCode, "country": columnCountry, "region": columnRegion, "city": columnCity, "cityname": columnCity,
	"latitude": columnLatitude, "lat": columnLatitude, "longitude": columnLongitude, "lon": columnLongitude, "lng": columnLongitude,
	"tags": columnTags, "metadata": columnMetadata,
}

// foldName makes "Proxy URL", "proxyUrl" and "proxy_url" one name.
func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// timeLayouts are RFC 3339, and the offsets that strftime and PostgreSQL write.
var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"}

// placeholders stand for a number that is not known.
var placeholders = []string{"", "-", "n/a", "na", "nan", "none", "null", "unknown"}

var errNoAddress = errors.New("has no address; give proxy_url, or host and port")

// A record is a row with named columns, as text.
type record struct {
	cells [columnCount]string
	tags  []string
	// err is the first cell that could not be read.
	err error
}

func (r *record) cell(c column) string { return strings.TrimSpace(r.cells[c]) }

func (r *record) fail(field, reason string) {
	if r.err == nil {
		r.err = &proxy.FieldError{Field: field, Reason: reason}
	}
}

// input converts the record. protocol applies if the record names none.
func (r *record) input(protocol string) (proxy.Input, error) {
	in := proxy.Input{
		URL:        r.address(),
		Username:   proxy.Secret(r.cells[columnUsername]),
		Password:   proxy.Secret(r.cells[columnPassword]),
		Source:     r.cells[columnSource],
		TTLSeconds: r.integer(columnTTL, "ttl_seconds"),
		ExpiresAt:  r.time(columnExpiresAt, "expires_at"),
		FetchTime:  r.time(columnFetchTime, "fetch_time"),
		Health:     proxy.Health(r.cell(columnHealth)),
		Details:    r.details(),
	}
	if failures := r.integer(columnFailures, "failure_count"); failures != nil {
		in.FailureCount = new(int(*failures))
	}
	if in.URL == "" {
		return proxy.Input{}, errNoAddress
	}
	if !hasScheme(in.URL) {
		protocol = r.protocol(protocol)
	}
	if r.err != nil {
		return proxy.Input{}, r.err
	}
	return normalize(in, protocol)
}

func (r *record) hasAddress() bool {
	return cmp.Or(r.cell(columnURL), r.cell(columnHost), r.cell(columnIP)) != ""
}

// address prefers a whole address, and otherwise joins the host to the port.
func (r *record) address() string {
	whole, port := r.cell(columnURL), r.cell(columnPort)
	host := cmp.Or(r.cell(columnHost), r.cell(columnIP), whole)
	if port == "" {
		return cmp.Or(whole, host)
	}
	for _, written := range [...]string{whole, host} {
		if !strings.Contains(written, ":") {
			continue
		}
		if _, err := address.Parse(written); err == nil {
			return written
		}
	}
	if number, ok := wholeNumber(port); ok {
		port = strconv.FormatInt(number, 10)
	}
	if _, err := netip.ParseAddr(host); err == nil {
		return net.JoinHostPort(host, port)
	}
	if host == "" {
		return ""
	}
	return host + ":" + port
}

func (r *record) protocol(fallback string) string {
	if written := r.cell(columnProtocol); written != "" {
		protocol, known := parseLabel(written)
		if !known {
			r.fail("protocol", "must be "+address.SchemeList)
		}
		return protocol
	}
	// Vendors also use "type" for "residential" or "elite".
	written := r.cell(columnType)
	protocol, known := parseLabel(written)
	if !known && strings.Contains(strings.ToLower(written), "socks") {
		r.fail("type", "must be "+address.SchemeList)
	}
	return cmp.Or(protocol, fallback)
}

func (r *record) details() proxy.Details {
	d := proxy.Details{
		CountryCode: r.cell(columnCountryCode),
		Region:      r.cells[columnRegion],
		City:        r.cells[columnCity],
		Latitude:    r.number(columnLatitude, "latitude"),
		Longitude:   r.number(columnLongitude, "longitude"),
		Tags:        r.tags,
		Metadata:    json.RawMessage(r.cells[columnMetadata]),
	}
	// "country" holds a name as often as a code.
	if country := r.cell(columnCountry); d.CountryCode == "" && len(country) == 2 && unicode.IsLetter(rune(country[0])) {
		d.CountryCode = country
	}
	return d
}

func (r *record) number(c column, field string) *float64 {
	if slices.Contains(placeholders, strings.ToLower(r.cell(c))) {
		return nil
	}
	number, err := strconv.ParseFloat(r.cell(c), 64)
	if err != nil {
		r.fail(field, "must be a number, such as 48.85")
	}
	return &number
}

func (r *record) integer(c column, field string) *int64 {
	if r.cell(c) == "" {
		return nil
	}
	number, ok := wholeNumber(r.cell(c))
	if !ok {
		r.fail(field, "must be a whole number")
	}
	return &number
}

// wholeNumber also reads 8080.0, which is how spreadsheets and data frames save a port.
func wholeNumber(s string) (int64, bool) {
	number, err := strconv.ParseFloat(s, 64)
	return int64(number), err == nil && number == math.Trunc(number) && math.Abs(number) < 1<<53
}

func (r *record) time(c column, field string) time.Time {
	if r.cell(c) == "" {
		return time.Time{}
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, strings.Replace(r.cell(c), " ", "T", 1)); err == nil {
			return t
		}
	}
	r.fail(field, "must be a time with its zone, such as 2030-01-31T12:00:00Z")
	return time.Time{}
}
