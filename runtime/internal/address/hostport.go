package address

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"
)

const (
	maxHostLength  = 253
	maxLabelLength = 63
)

var (
	errNoPort   = errors.New("has no port; write host:port")
	errPort     = errors.New("has a port that is not a number from 1 to 65535")
	errHost     = errors.New("has an invalid host; use an IP address or an ASCII host name")
	errIPv4     = errors.New("has an invalid IPv4 address; write four numbers from 0 to 255 without leading zeros")
	errIPv6     = errors.New("has an invalid IPv6 address; write it like [2001:db8::7]:1080")
	errBareIPv6 = errors.New("is ambiguous; put an IPv6 address in brackets, like [2001:db8::7]:1080")
	errTrailing = errors.New("has text after the port; write host:port, host:port:user:pass or user:pass@host:port")
)

// cutHostPort reads a leading host:port and returns it in canonical form, with what follows it.
func cutHostPort(s string) (hostPort, rest string, err error) {
	host, rest, err := cutHost(s)
	if err != nil {
		return "", "", err
	}
	rest, ok := strings.CutPrefix(rest, ":")
	if !ok || rest == "" {
		return "", "", errNoPort
	}
	end := strings.IndexAny(rest, ":/?# ")
	if end < 0 {
		end = len(rest)
	}
	port, err := strconv.ParseUint(rest[:end], 10, 16)
	if err != nil || port == 0 {
		return "", "", errPort
	}
	return host + ":" + strings.TrimLeft(rest[:end], "0"), rest[end:], nil
}

func cutHost(s string) (host, rest string, err error) {
	if inner, ok := strings.CutPrefix(s, "["); ok {
		inner, rest, ok = strings.Cut(inner, "]")
		ip, err := netip.ParseAddr(inner)
		if !ok || err != nil || !ip.Is6() || ip.Zone() != "" {
			return "", "", errIPv6
		}
		return "[" + ip.String() + "]", rest, nil
	}
	if isBareIPv6(s) {
		return "", "", errBareIPv6
	}
	end := strings.IndexAny(s, ":/")
	if end < 0 {
		end = len(s)
	}
	if err := checkHost(s[:end]); err != nil {
		return "", "", err
	}
	return strings.ToLower(s[:end]), s[end:], nil
}

// isBareIPv6 reports whether s is an IPv6 address without brackets, with or without a port.
func isBareIPv6(s string) bool {
	if strings.Count(s, ":") < 2 {
		return false
	}
	return isIP(s) || isIP(s[:strings.LastIndexByte(s, ':')])
}

func isIP(s string) bool {
	_, err := netip.ParseAddr(s)
	return err == nil
}

// checkHost accepts an IPv4 address or a DNS name.
func checkHost(host string) error {
	if len(host) > maxHostLength {
		return errHost
	}
	var last string
	for last = range strings.SplitSeq(strings.TrimSuffix(host, "."), ".") {
		if !isLabel(last) {
			return errHost
		}
	}
	// No top-level domain is a number, so this was meant as an IPv4 address.
	if !strings.ContainsFunc(last, isNotDigit) && !isIP(host) {
		return errIPv4
	}
	return nil
}

func isLabel(s string) bool {
	if s == "" || len(s) > maxLabelLength || s[0] == '-' || s[len(s)-1] == '-' {
		return false
	}
	return !strings.ContainsFunc(s, func(r rune) bool {
		return isNotDigit(r) && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && r != '-' && r != '_'
	})
}

func isNotDigit(r rune) bool { return r < '0' || r > '9' }
