package wire

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/vmware/govmomi/vim25/xml"
)

// inName is set for the bytes that a name may hold.
var inName = func() (set [256]bool) {
	for c := range rune(len(set)) {
		set[c] = c >= utf8.RuneSelf || unicode.IsLetter(c) || unicode.IsDigit(c) || strings.ContainsRune("_:.-", c)
	}
	return set
}()

func (s *scanner) name(what string) ([]byte, error) {
	var n int
	var bits byte
	for rest := s.rest; n < len(rest) && inName[rest[n]]; n++ {
		bits |= rest[n]
	}
	name := s.take(n)
	switch {
	case n == 0:
		return nil, s.expected(what)
	case name[0] <= '9' || bits >= utf8.RuneSelf && !isUnicodeName(name): // digits, "-" and "." start no name
		return nil, s.syntaxError("invalid XML name: %s", name)
	}
	return name, nil
}

// isUnicodeName asks govmomi, which has XML's tables of letters. No name in the API is beyond ASCII.
func isUnicodeName(name []byte) bool {
	_, err := xml.NewDecoder(strings.NewReader("<?" + string(name) + "?>")).RawToken()
	return err == nil
}

func (s *scanner) qualifiedName(what string) ([]byte, error) {
	name, err := s.name(what)
	if colon := bytes.IndexByte(name, ':'); colon >= 0 && bytes.IndexByte(name[colon+1:], ':') >= 0 {
		return nil, s.syntaxError("invalid XML name: %s", name)
	}
	return name, err
}

// elementName reads ThisAlias as _this. No data object has a member of either name.
func (s *scanner) elementName() (prefix, local []byte, err error) {
	name, err := s.qualifiedName("an element name")
	if prefix, local = splitName(name); string(local) == ThisAlias {
		local = []byte("_this")
	}
	return prefix, local, err
}

func splitName(name []byte) (prefix, local []byte) {
	if colon := bytes.IndexByte(name, ':'); colon > 0 && colon < len(name)-1 {
		return name[:colon], name[colon+1:]
	}
	return nil, name
}

// A place is where characters stand, which decides what is markup among them.
type place uint8

const (
	inContent place = iota
	inAttribute
	inCDATA
)

// unescape checks raw and returns the characters that it stands for: raw itself, if that is the same.
func (s *scanner) unescape(raw []byte, where place) ([]byte, error) {
	var text []byte
	copied := 0
	for i := 0; i < len(raw); {
		c := raw[i]
		if special[c] == 0 || c == '\n' || c == '\t' {
			i++
			continue
		}
		r, size := utf8.DecodeRune(raw[i:])
		isEscape := c == '\r' || c == '&' && where != inCDATA
		switch {
		case c == '\r':
			if r = '\n'; bytes.HasPrefix(raw[i:], []byte("\r\n")) {
				size++
			}
		case isEscape:
			if r, size = reference(raw[i:]); size == 0 {
				name, _, _ := bytes.Cut(raw[i:], []byte(";"))
				return nil, s.syntaxError("invalid character entity %.40q", name)
			}
		case c == '<' && where == inAttribute:
			return nil, s.syntaxError("unescaped < inside quoted string")
		case c == '>' && where == inContent && bytes.HasSuffix(raw[:i], []byte("]]")):
			return nil, s.syntaxError("unescaped ]]> not in CDATA section")
		case r == utf8.RuneError && size == 1:
			return nil, s.syntaxError("invalid UTF-8")
		}
		if r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF {
			return nil, s.syntaxError("illegal character code %U", r)
		}
		if isEscape {
			if text == nil {
				text = make([]byte, 0, len(raw))
			}
			text, copied = utf8.AppendRune(append(text, raw[copied:i]...), r), i+size
		}
		i += size
	}
	if text == nil {
		return raw, nil
	}
	return append(text, raw[copied:]...), nil
}

var entities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "apos": '\'', "quot": '"'}

// reference reads the entity or character reference that starts raw. Its size is 0 if there is none.
func reference(raw []byte) (r rune, size int) {
	name, _, found := bytes.Cut(raw[len("&"):], []byte(";"))
	if !found {
		return 0, 0
	}
	size = len("&;") + len(name)
	if r, ok := entities[string(name)]; ok {
		return r, size
	}
	digits, isNumber := bytes.CutPrefix(name, []byte("#"))
	digits, isHex := bytes.CutPrefix(digits, []byte("x"))
	base := 10
	if isHex {
		base = 16
	}
	code, err := strconv.ParseUint(string(digits), base, 32)
	if !isNumber || err != nil || code > unicode.MaxRune {
		return 0, 0
	}
	return rune(code), size
}
