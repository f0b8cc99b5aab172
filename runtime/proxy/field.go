package proxy

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	maxEntryBytes      = 64 << 10
	fixedFieldBytes    = 512 // field names, the key, times and numbers
	maxCredentialBytes = 4096
	maxNameBytes       = 256
	maxTags            = 64

	maxTTLSeconds int64 = 100 * 365 * 24 * 60 * 60
)

// FieldError says which field is invalid and what to write instead. It never repeats the value.
type FieldError struct {
	// Field is the field's name in the HTTP API.
	Field string
	// Reason continues a sentence that starts with the field's name.
	Reason string
}

// Error returns the field and the reason as one sentence.
func (e *FieldError) Error() string { return e.Field + " " + e.Reason }

func checkText(field, s string, limit int) *FieldError {
	switch {
	case len(s) > limit:
		return &FieldError{field, fmt.Sprintf("must be at most %d bytes long", limit)}
	case !utf8.ValidString(s):
		return &FieldError{field, "must be valid UTF-8; convert it from its code page"}
	case strings.ContainsRune(s, 0):
		return &FieldError{field, "must not hold a NUL character"}
	}
	return nil
}

func normalizeTime(field string, t *time.Time) *FieldError {
	*t = t.UTC()
	if !t.IsZero() && (t.Year() < 1970 || t.Year() > 9999) {
		return &FieldError{field, "must be in the years 1970 to 9999"}
	}
	return nil
}

func normalizeHealth(field string, h *Health) *FieldError {
	*h = Health(strings.ToLower(string(*h)))
	switch *h {
	case "", Healthy, Unhealthy, Unknown:
		return nil
	}
	return &FieldError{field, "must be healthy, unhealthy or unknown"}
}

func normalizeCountry(field string, code *string) *FieldError {
	if *code == "" {
		return nil
	}
	upper := strings.ToUpper(*code)
	if len(*code) != 2 || len(upper) != 2 || strings.Trim(upper, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return &FieldError{field, "must be a two-letter country code, such as US"}
	}
	*code = upper
	return nil
}
