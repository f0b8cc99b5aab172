package lists

import (
	"strings"
	"sync"

	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
)

// countries maps codes and English names, folded, to ISO 3166-1 codes.
var countries = sync.OnceValue(func() map[string]string {
	// The names that geolocation databases use where Unicode has another.
	codes := map[string]string{
		"uk": "GB", "greatbritain": "GB", "unitedstatesofamerica": "US", "thenetherlands": "NL", "russianfederation": "RU",
		"czechrepublic": "CZ", "hongkong": "HK", "macao": "MO", "myanmar": "MM", "palestine": "PS", "republicofkorea": "KR",
		"korearepublicof": "KR", "türkiye": "TR", "ivorycoast": "CI", "northmacedonia": "MK", "bosniaandherzegovina": "BA",
	}
	names := display.English.Regions()
	for first := 'A'; first <= 'Z'; first++ {
		for second := 'A'; second <= 'Z'; second++ {
			code := string([]rune{first, second})
			region, err := language.ParseRegion(code)
			if err == nil && region.IsCountry() && region.Canonicalize() == region && names.Name(region) != "" {
				codes[strings.ToLower(code)], codes[strings.ToLower(region.ISO3())], codes[foldName(names.Name(region))] = code, code, code
			}
		}
	}
	return codes
})

// countryCode reads "de", "DEU" or "Germany". It returns "" for anything else.
func countryCode(written string) string {
	if written == "" || strings.Contains(written, "/") { // N/A is not Namibia
		return ""
	}
	return countries()[foldName(written)]
}
