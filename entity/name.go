package entity

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameLength = 255

var (
	escaper = strings.NewReplacer(
		"%25", "%25", "%2f", "%2f", "%2F", "%2f", "%5c", "%5c", "%5C", "%5c",
		"%", "%25", "/", "%2f", `\`, "%5c")
	unescaper = strings.NewReplacer("%25", "%", "%2f", "/", "%5c", `\`)
)

// EscapeName spells a name as vSphere stores it: "/" as %2f, "\" as %5c, and
// "%" as %25 unless it already starts one of these three sequences.
func EscapeName(name string) string {
	if !strings.ContainsAny(name, `%/\`) {
		return name
	}
	return escaper.Replace(name)
}

// UnescapeName spells a stored name as people read it.
func UnescapeName(name string) string {
	if !strings.Contains(name, "%") {
		return name
	}
	return unescaper.Replace(name)
}

func checkName(name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return fmt.Errorf("%w: it is empty", ErrInvalidName)
	case utf8.RuneCountInString(UnescapeName(name)) > maxNameLength:
		return fmt.Errorf("%w: it has more than %d characters", ErrInvalidName, maxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, isUnprintable):
		return fmt.Errorf("%w: %q is not printable text", ErrInvalidName, name)
	}
	return nil
}

func checkID(id string) error {
	unfit := func(r rune) bool { return r < ' ' || r > '~' }
	if id == "" || len(id) > maxNameLength || strings.ContainsFunc(id, unfit) || id != strings.TrimSpace(id) {
		return fmt.Errorf("%w: %.40q is not 1 to %d ASCII characters, with no space at either end", ErrInvalidID, id, maxNameLength)
	}
	return nil
}

func isUnprintable(r rune) bool {
	return r < ' ' || r > '~' && unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp)
}
