package wire

import (
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// Strings and times are most of the cost of answering a lookup, so their usual cases are spelt by hand.

// plain is 1 for the bytes that stand for themselves in a JSON string.
var plain = func() (table [256]uint8) {
	for c := ' '; c <= '~'; c++ {
		if c != '"' && c != '\\' {
			table[c] = 1
		}
	}
	return table
}()

// AppendString appends s in quotes.
func AppendString(dst []byte, s string) []byte {
	allPlain := uint8(1)
	for i := range len(s) {
		allPlain &= plain[s[i]]
	}
	if allPlain == 1 {
		return append(append(append(dst, '"'), s...), '"')
	}
	dst, _ = jsontext.AppendQuote(dst, s) // the error only says that bad UTF-8 was replaced
	return dst
}

// appendTime appends t in quotes, as time.RFC3339Nano spells it.
func appendTime(dst []byte, t time.Time) []byte {
	year, month, day := t.Date()
	if t.Location() != time.UTC || year < 1970 || year > 9999 {
		return append(t.AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
	}
	const secondsInDay = 24 * 60 * 60
	second, nanos := int(t.Unix()%secondsInDay), t.Nanosecond()
	text := []byte(`"0000-00-00T00:00:00.000000000`)
	putTwoDigits(text[1:], year/100)
	putTwoDigits(text[3:], year%100)
	putTwoDigits(text[6:], int(month))
	putTwoDigits(text[9:], day)
	putTwoDigits(text[12:], second/3600)
	putTwoDigits(text[15:], second/60%60)
	putTwoDigits(text[18:], second%60)
	end := len(`"0000-00-00T00:00:00`)
	for at := end + 1; nanos > 0; at, nanos = at+1, nanos%1e8*10 {
		text[at], end = '0'+byte(nanos/1e8), at+1
	}
	return append(append(dst, text[:end]...), 'Z', '"')
}

func putTwoDigits(text []byte, n int) { text[0], text[1] = '0'+byte(n/10), '0'+byte(n%10) }
