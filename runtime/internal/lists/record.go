package lists

import (
	"cmp"
	"encoding/json"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/address"
	"github.com/proxycache/proxycache/runtime/proxy"
)

var (
	errNoAddress = errors.New("has no address; give proxy_url, or host and port")
	errEncrypted = errors.New("has encrypted credentials; import ProxyWhirl's whole cache directory, with --key-file")
)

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

// set fills a cell, unless a column of the same meaning has filled it. A country's code says more than an unknown name.
func (r *record) set(c column, text string) {
	if r.cells[c] == "" || c == columnCountry && countryCode(r.cells[c]) == "" {
		r.cells[c] = text
	}
}

// dropPlaceholders empties the cells of a table that say NULL or N/A, since a table has no null.
// One credential may be any text, so only a pair of the same placeholder counts.
func (r *record) dropPlaceholders() {
	arePaired := r.cells[columnUsername] == r.cells[columnPassword]
	for c := range columnCount {
		mayBeReal := c.isCredential() && !arePaired || c.isPlace() && r.cells[c] == "NA" || c == columnHealth && foldName(r.cells[c]) == "unknown"
		if r.cells[c] != "" && !mayBeReal && isPlaceholder(r.cells[c]) {
			r.cells[c] = ""
		}
	}
}

// row converts the record. protocol applies if the record names none.
func (r *record) row(protocol string) Row {
	in := proxy.Input{
		URL:        r.address(),
		Username:   proxy.Secret(r.cells[columnUsername]),
		Password:   proxy.Secret(r.cells[columnPassword]),
		Source:     r.cells[columnSource],
		TTLSeconds: r.integer(columnTTL, "ttl_seconds"),
		ExpiresAt:  r.time(columnExpiresAt, "expires_at"),
		FetchTime:  r.time(columnFetchTime, "fetch_time"),
		Health:     parseHealth(r.cell(columnHealth)),
		Details:    r.details(),
	}
	if failures := r.integer(columnFailures, "failure_count"); failures != nil {
		in.FailureCount = new(int(*failures))
	}
	if !hasScheme(in.URL) {
		protocol = r.protocol(protocol)
	}
	switch {
	case in.URL == "":
		return Row{Err: errNoAddress}
	case r.cell(columnEncrypted) != "":
		return Row{Err: errEncrypted}
	case r.err != nil:
		return Row{Err: r.err}
	}
	in, err := normalize(in, protocol)
	return Row{Input: in, Usage: r.usage(), Err: err}
}

// usage is not worth refusing a proxy for, so what cannot be read is left out.
func (r *record) usage() (u Usage) {
	if written := r.cell(columnAccessCount); written != "" {
		if count, ok := wholeNumber(written); ok && count > 0 && count < 1<<53 {
			u.Count = count
		}
	}
	if written := r.cell(columnLastAccessed); written != "" {
		u.Last, _ = parseTime(written)
	}
	return u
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
	} else if grouped.MatchString(port) {
		r.fail("port", "is ambiguous, with a separator of thousands or of decimals; write only its digits")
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
	if d.Tags == nil {
		d.Tags = parseTags(r.cells[columnTags])
	}
	if len(d.CountryCode) != len("US") {
		d.CountryCode = cmp.Or(countryCode(d.CountryCode), countryCode(r.cell(columnCountry)))
	}
	return d
}

func (r *record) number(c column, field string) *float64 {
	if r.cell(c) == "" || isPlaceholder(r.cell(c)) {
		return nil
	}
	number, ok := decimal(r.cell(c))
	if !ok {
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

func (r *record) time(c column, field string) time.Time {
	if r.cell(c) == "" {
		return time.Time{}
	}
	t, ok := parseTime(r.cell(c))
	if !ok {
		r.fail(field, "must be a time with its zone, such as 2030-01-31T12:00:00Z")
	}
	return t
}
