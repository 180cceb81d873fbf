package wire

import (
	"strings"
	"unicode/utf8"
)

// special is 1 for the bytes that do not stand for themselves in text and attributes.
var special = func() (set [256]uint8) {
	for c := range rune(len(set)) {
		if c < ' ' || c >= utf8.RuneSelf || strings.ContainsRune(`<>&"`, c) {
			set[c] = 1
		}
	}
	return set
}()

// plainPrefix counts the bytes of s before the first special one.
func plainPrefix(s string) int {
	rest := s
	for len(rest) > 8 && startsPlain(rest) {
		rest = rest[8:]
	}
	// One step that overlaps the last covers the tail, which is slow byte by byte.
	if len(rest) <= 8 && len(s) >= 8 && startsPlain(s[len(s)-8:]) {
		return len(s)
	}
	for rest != "" && special[rest[0]] == 0 {
		rest = rest[1:]
	}
	return len(s) - len(rest)
}

// startsPlain reports whether none of the first 8 bytes is special.
func startsPlain(s string) bool {
	_ = s[7]
	return special[s[0]]|special[s[1]]|special[s[2]]|special[s[3]]|special[s[4]]|special[s[5]]|special[s[6]]|special[s[7]] == 0
}

var escapes = [...]string{'<': "&lt;", '>': "&gt;", '&': "&amp;", '"': "&quot;", '\t': "&#9;", '\n': "&#10;", '\r': "&#13;"}

func appendText(dst []byte, s string) []byte {
	n := plainPrefix(s)
	dst = append(dst, s[:n]...)
	for _, r := range s[n:] {
		switch {
		case int(r) < len(escapes) && escapes[r] != "":
			dst = append(dst, escapes[r]...)
		case r < ' ' || r == 0xFFFE || r == 0xFFFF: // XML has no spelling for these
			dst = utf8.AppendRune(dst, utf8.RuneError)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return dst
}
