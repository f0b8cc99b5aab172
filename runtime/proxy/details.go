package proxy

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/proxycache/proxycache/runtime/internal/jsonscan"
)

// maxMetadataDepth leaves room for the levels that a list wraps around an entry.
const maxMetadataDepth = jsonscan.MaxDepth - 4

func (d *Details) normalizeDetails() *FieldError {
	return cmp.Or(
		normalizeCountry("country_code", &d.CountryCode),
		checkText("region", d.Region, maxNameBytes),
		checkText("city", d.City, maxNameBytes),
		checkDegrees("latitude", d.Latitude, 90),
		checkDegrees("longitude", d.Longitude, 180),
		d.normalizeTags(),
		d.normalizeMetadata(),
	)
}

func checkDegrees(field string, v *float64, limit float64) *FieldError {
	if v != nil && (math.IsNaN(*v) || math.Abs(*v) > limit) {
		return &FieldError{field, fmt.Sprintf("must be from -%g to %g", limit, limit)}
	}
	return nil
}

// normalizeTags drops repeats. An empty list stays distinct from nil, which means not given.
func (d *Details) normalizeTags() *FieldError {
	if len(d.Tags) == 0 {
		return nil
	}
	if len(d.Tags) > maxTags {
		return &FieldError{"tags", fmt.Sprintf("must be at most %d", maxTags)}
	}
	tags := make([]string, 0, len(d.Tags))
	for _, tag := range d.Tags {
		if tag == "" {
			return &FieldError{"tags", "must not hold an empty tag"}
		}
		if err := checkText("tags", tag, maxNameBytes); err != nil {
			return err
		}
		if !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
	}
	d.Tags = tags
	return nil
}

func (d *Details) normalizeMetadata() *FieldError {
	raw := bytes.TrimSpace(d.Metadata)
	if len(raw) == 0 || string(raw) == "null" {
		d.Metadata = nil
		return nil
	}
	if jsonscan.Depth(raw) > maxMetadataDepth {
		return &FieldError{"metadata", fmt.Sprintf("must be nested at most %d levels deep", maxMetadataDepth)}
	}
	var compact bytes.Buffer
	if raw[0] != '{' || !utf8.Valid(raw) || json.Compact(&compact, raw) != nil {
		return &FieldError{"metadata", "must be a JSON object in UTF-8"}
	}
	d.Metadata = compact.Bytes()
	return nil
}
