package wire

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/vmware/govmomi/vim25/xml"
)

// A scanner splits XML into tokens without copying it. It accepts the documents that govmomi's
// decoder does, except those with a DTD and those that are too deep or too long.
type scanner struct {
	src, rest []byte

	prefix, local []byte      // of the last start tag
	attributes    []attribute // of the last start tag, if the decoder has a use for them
	text          []byte      // the last characters

	open     []openElement
	isEmpty  bool // the last start tag is its own end tag
	elements int  // so far
	spaces   map[string]space
	hidden   []binding // what the open elements' declarations have replaced
}

type token uint8

const (
	endOfInput token = iota
	startTag
	endTag
	characters
)

type attribute struct{ name, value []byte }

type openElement struct {
	prefix, local []byte
	hidden        int // the length of scanner.hidden outside the element
}

// A space is a namespace. Only two have a bearing on a request.
type space uint8

const (
	otherSpace space = iota
	envelopeSpace
	instanceSpace
)

type binding struct {
	prefix string
	space  space
}

// next returns the next token. Comments and processing instructions are none.
func (s *scanner) next() (token, error) {
	if s.isEmpty {
		s.isEmpty = false
		s.pop()
		return endTag, nil
	}
	for {
		var err error
		switch {
		case len(s.rest) == 0 && len(s.open) == 0:
			return endOfInput, nil
		case len(s.rest) == 0:
			return endOfInput, s.expected("an end tag")
		case !s.accept("<"):
			return characters, s.characters()
		case s.accept("/"):
			return endTag, s.endTag()
		case s.accept("?"):
			err = s.instruction()
		case !s.accept("!"):
			return startTag, s.startTag()
		case s.accept("[CDATA["):
			return characters, s.cdata()
		case s.accept("--"):
			err = s.comment()
		default:
			err = errors.New("a DTD is not allowed")
		}
		if err != nil {
			return endOfInput, err
		}
	}
}

// child advances to the next child of the current element, or past that element's end.
func (s *scanner) child() (found bool, err error) {
	for {
		if token, err := s.next(); err != nil || token != characters {
			return err == nil && token == startTag, err
		}
	}
}

// skip advances past the end of the current element.
func (s *scanner) skip() error { return s.leave(len(s.open)) }

// leave advances past the end of the open element at a depth.
func (s *scanner) leave(depth int) (err error) {
	for err == nil && len(s.open) >= depth {
		_, err = s.next()
	}
	return err
}

// content reads the rest of the current element, and returns the characters that are not a child's.
func (s *scanner) content() (text []byte, _ error) {
	for {
		switch token, err := s.next(); {
		case err != nil || token == endTag:
			return text, err
		case token == startTag:
			if err := s.skip(); err != nil {
				return nil, err
			}
		case text == nil:
			text = slices.Clip(s.text) // so that append leaves the source alone
		default:
			text = append(text, s.text...)
		}
	}
}

func (s *scanner) startTag() (err error) {
	if s.prefix, s.local, err = s.elementName(); err != nil {
		return err
	}
	s.open = append(s.open, openElement{s.prefix, s.local, len(s.hidden)})
	switch s.elements++; {
	case len(s.open) > maxDepth:
		return fmt.Errorf("elements nest more than %d deep", maxDepth)
	case s.elements > maxElements:
		return fmt.Errorf("the request has more than %d elements", maxElements)
	}
	for s.attributes = s.attributes[:0]; err == nil; err = s.attribute() {
		s.skipSpace()
		if s.isEmpty = s.accept("/>"); s.isEmpty || s.accept(">") {
			return nil
		}
	}
	return err
}

func (s *scanner) attribute() error {
	name, err := s.qualifiedName("an attribute name")
	if err != nil {
		return err
	}
	if s.skipSpace(); !s.accept("=") {
		return s.expected("= after an attribute name")
	}
	s.skipSpace()
	quote := `"`
	if !s.accept(quote) {
		if quote = `'`; !s.accept(quote) {
			return s.expected("an attribute value in quotes")
		}
	}
	value, err := s.until(quote)
	if err != nil {
		return err
	}
	if value, err = s.unescape(value, inAttribute); err != nil {
		return err
	}
	prefix, local := splitName(name)
	if string(prefix) == "xmlns" {
		s.bind(local, value)
	} else if string(name) == "xmlns" {
		s.bind(nil, value)
	}
	if string(local) == typeAttribute || string(local) == serverAttribute {
		s.attributes = append(s.attributes, attribute{name, value})
	}
	return nil
}

func (s *scanner) bind(prefix, namespace []byte) {
	bound := otherSpace
	switch string(namespace) {
	case envelopeNamespace:
		bound = envelopeSpace
	case instanceNamespace, "xsi":
		bound = instanceSpace
	}
	if before := s.spaces[string(prefix)]; bound != before && string(prefix) != "xml" && string(prefix) != "xmlns" {
		key := string(prefix)
		s.hidden, s.spaces[key] = append(s.hidden, binding{key, before}), bound
	}
}

func (s *scanner) endTag() error {
	prefix, local, err := s.elementName()
	if err != nil {
		return err
	}
	if s.skipSpace(); !s.accept(">") {
		return s.expected("> after the name in an end tag")
	}
	if len(s.open) == 0 {
		return s.syntaxError("unexpected end element </%s>", local)
	}
	switch start := &s.open[len(s.open)-1]; {
	case !bytes.Equal(start.local, local):
		return s.syntaxError("element <%s> closed by </%s>", start.local, local)
	case !bytes.Equal(start.prefix, prefix):
		return s.syntaxError("element <%s> has the prefix %q, and its end tag %q", local, start.prefix, prefix)
	}
	s.pop()
	return nil
}

func (s *scanner) pop() {
	outside := s.open[len(s.open)-1].hidden
	for i := len(s.hidden) - 1; i >= outside; i-- {
		s.spaces[s.hidden[i].prefix] = s.hidden[i].space
	}
	s.open, s.hidden = s.open[:len(s.open)-1], s.hidden[:outside]
}

func (s *scanner) characters() (err error) {
	n := bytes.IndexByte(s.rest, '<')
	if n < 0 {
		n = len(s.rest)
	}
	s.text, err = s.unescape(s.take(n), inContent)
	return err
}

func (s *scanner) cdata() (err error) {
	if s.text, err = s.until("]]>"); err == nil {
		s.text, err = s.unescape(s.text, inCDATA)
	}
	return err
}

func (s *scanner) comment() error {
	_, err := s.until("--")
	if err == nil && !s.accept(">") {
		return s.expected(`> after "--" in a comment`)
	}
	return err
}

func (s *scanner) instruction() error {
	target, err := s.name("a name after <?")
	if err != nil {
		return err
	}
	body, err := s.until("?>")
	if err != nil || string(target) != "xml" {
		return err
	}
	if version := declared(body, "version="); len(version) > 0 && string(version) != "1.0" {
		return fmt.Errorf("the XML version is %q, not 1.0", version)
	}
	if encoding := declared(body, "encoding="); len(encoding) > 0 && !bytes.EqualFold(encoding, []byte("UTF-8")) {
		return fmt.Errorf("the XML encoding is %q, not UTF-8", encoding)
	}
	return nil
}

// declared returns the quoted value that follows key in an XML declaration, if one does.
func declared(declaration []byte, key string) []byte {
	for {
		_, after, _ := bytes.Cut(declaration, []byte(key))
		if len(after) == 0 {
			return nil
		}
		if declaration = after[1:]; after[0] == '"' || after[0] == '\'' {
			return declaration[:max(0, bytes.IndexByte(declaration, after[0]))]
		}
	}
}

func (s *scanner) accept(literal string) bool {
	if len(s.rest) < len(literal) || string(s.rest[:len(literal)]) != literal {
		return false
	}
	s.rest = s.rest[len(literal):]
	return true
}

func (s *scanner) take(n int) (taken []byte) {
	taken, s.rest = s.rest[:n], s.rest[n:]
	return taken
}

// until returns what comes before end, and advances past both.
func (s *scanner) until(end string) (before []byte, err error) {
	before, after, found := bytes.Cut(s.rest, []byte(end))
	if s.rest = after; !found {
		return nil, s.expected(end)
	}
	return before, nil
}

func (s *scanner) skipSpace() {
	n := 0
	for n < len(s.rest) && (s.rest[n] == ' ' || s.rest[n] == '\n' || s.rest[n] == '\t' || s.rest[n] == '\r') {
		n++
	}
	s.rest = s.rest[n:]
}

func (s *scanner) expected(what string) error {
	if len(s.rest) == 0 {
		return s.syntaxError("unexpected EOF")
	}
	return s.syntaxError("expected %s", what)
}

// syntaxError has the type by which Malformed knows that it may quote a password.
func (s *scanner) syntaxError(format string, args ...any) error {
	line := 1 + bytes.Count(s.src[:len(s.src)-len(s.rest)], []byte("\n"))
	return &xml.SyntaxError{Msg: fmt.Sprintf(format, args...), Line: line}
}
