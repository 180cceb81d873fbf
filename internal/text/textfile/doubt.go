package textfile

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Doubt says that Decode had to guess the code page of data, or is empty.
func Doubt(data []byte) string {
	if utf8.Valid(data) || utf16Order(data) != nil {
		return ""
	}
	text, _ := Decode(data)
	line, word := firstBeyondASCII(text)
	return fmt.Sprintf("it is not UTF-8, and is read as Windows-1252; if line %d should not have %q, save the file as UTF-8", line, word)
}

func firstBeyondASCII(text string) (line int, word string) {
	at := max(0, strings.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }))
	const separators = " \t\n,;\"'/\\{}[]"
	word = text[strings.LastIndexAny(text[:at], separators)+1:]
	if end := strings.IndexAny(word, separators); end >= 0 {
		word = word[:end]
	}
	return lineAfter(text[:at]), fmt.Sprintf("%.40s", word)
}

// Repair undoes the reading of UTF-8 in another code page, as PowerShell does to a program's output
// that it redirects. Sound text does not turn into UTF-8 by chance. note is empty if nothing was done.
func Repair(text string) (repaired, note string) {
	for _, page := range []*charmap.Charmap{charmap.CodePage437, charmap.CodePage850, charmap.Windows1252} {
		if original, err := page.NewEncoder().String(text); err == nil && original != text && utf8.ValidString(original) {
			line, garbled := firstBeyondASCII(text)
			_, meant := firstBeyondASCII(original)
			return original, fmt.Sprintf("its UTF-8 was once read as %s; that is undone, so that %q on line %d is %q", page, garbled, line, meant)
		}
	}
	return text, ""
}
