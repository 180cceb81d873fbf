package session

import (
	"strings"

	"golang.org/x/text/language"
)

// IsLocale reports whether text is a two-letter ISO 639 language,
// with or without an underscore and a two-letter ISO 3166 country.
func IsLocale(text string) bool {
	tongue, country, hasCountry := strings.Cut(text, "_")
	if len(tongue) != 2 || hasCountry && len(country) != 2 {
		return false
	}
	_, err := language.ParseBase(tongue)
	if err != nil || !hasCountry {
		return err == nil
	}
	region, err := language.ParseRegion(country)
	return err == nil && region.IsCountry()
}
