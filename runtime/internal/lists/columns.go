package lists

import (
	"strings"
	"unicode"
)

// A column is a fact about a proxy, whatever a list calls it.
type column int

const (
	columnUnknown column = iota
	columnURL
	columnHost
	columnIP
	columnPort
	columnProtocol
	columnType
	columnUsername
	columnPassword
	columnEncrypted
	columnSource
	columnTTL
	columnExpiresAt
	columnFetchTime
	columnLastAccessed
	columnAccessCount
	columnHealth
	columnFailures
	columnTags
	columnMetadata
	columnCountryCode
	columnCountry
	columnRegion
	columnCity
	columnLatitude
	columnLongitude
	columnCount
)

func (c column) isAddress() bool    { return c == columnURL || c == columnHost || c == columnIP }
func (c column) isCredential() bool { return c == columnUsername || c == columnPassword }
func (c column) isPlace() bool      { return c >= columnCountryCode }

// columns holds the usual names, as foldName spells them.
var columns = byName(map[column]string{
	columnURL:          "url uri proxy proxies ipport hostport endpoint",
	columnHost:         "host hostname server address addr iphost hostip",
	columnIP:           "ip ipaddress ipaddr",
	columnPort:         "port portnumber",
	columnProtocol:     "protocol protocols scheme proto",
	columnType:         "type version",
	columnUsername:     "username user login",
	columnPassword:     "password pass passwd pwd pw",
	columnEncrypted:    "usernameencrypted passwordencrypted",
	columnSource:       "source",
	columnTTL:          "ttlseconds",
	columnExpiresAt:    "expiresat",
	columnFetchTime:    "fetchtime",
	columnLastAccessed: "lastaccessed",
	columnAccessCount:  "accesscount",
	columnHealth:       "healthstatus",
	columnFailures:     "failurecount",
	columnTags:         "tags tag",
	columnMetadata:     "metadata",
	columnCountryCode:  "countrycode countryisocode countryiso",
	columnCountry:      "country countryname cc code location",
	columnRegion:       "region regionname",
	columnCity:         "city cityname",
	columnLatitude:     "latitude lat",
	columnLongitude:    "longitude lon lng long",
})

// groups are the objects that JSON nests columns in, and so the prefixes of those columns in a flattened table.
// Each holds only some: the ip in a location is where traffic leaves, and not the proxy.
var groups = []struct {
	name  string
	holds func(column) bool
}{
	{"geolocation", column.isPlace}, {"location", column.isPlace}, {"geoip", column.isPlace}, {"geo", column.isPlace}, {"ipdata", column.isPlace},
	{"credentials", column.isCredential}, {"auth", column.isCredential},
	{"proxy", func(column) bool { return true }},
}

func byName(names map[column]string) map[string]column {
	columns := map[string]column{}
	for c, list := range names {
		for name := range strings.FieldsSeq(list) {
			columns[name] = c
		}
	}
	return columns
}

// columnNamed looks up a folded name, such as "port", "proxyport" or "locationcity".
func columnNamed(name string) column {
	if c, known := columns[name]; known {
		return c
	}
	for _, group := range groups {
		if inner, ok := strings.CutPrefix(name, group.name); ok && group.holds(columns[inner]) {
			return columns[inner]
		}
	}
	return columnUnknown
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
