package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// The members that VI/JSON adds to those of the API.
const (
	typeMember  = "_typeName"
	valueMember = "_value"
)

// A node is a JSON value. A request is parsed whole before it is given types, since
// an object may name its type last.
type node struct {
	name     string     // as a member of an object
	token    json.Token // a scalar, or the delimiter that opens an object or array
	typeName string
	children []node
}

func (n *node) isNull() bool   { return n.token == nil }
func (n *node) isObject() bool { return n.token == json.Delim('{') }
func (n *node) isArray() bool  { return n.token == json.Delim('[') }

// A jsonParser keeps a document within the limits that XML has.
type jsonParser struct {
	tokens *json.Decoder
	values int
}

func parseJSON(document []byte) (node, error) {
	if !utf8.Valid(document) {
		return node{}, errors.New("the body is not UTF-8")
	}
	p := jsonParser{tokens: json.NewDecoder(bytes.NewReader(document))}
	p.tokens.UseNumber()
	root, err := p.value(1)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return node{}, errors.New("the body ends too early")
	} else if err != nil {
		return node{}, fmt.Errorf("%w, near byte %d", err, p.tokens.InputOffset())
	}
	if _, err := p.tokens.Token(); !errors.Is(err, io.EOF) {
		return node{}, errors.New("the body goes on after its value")
	}
	return root, nil
}

func (p *jsonParser) value(depth int) (n node, err error) {
	if p.values++; p.values > maxElements {
		return n, fmt.Errorf("the request has more than %d values", maxElements)
	}
	if depth > maxDepth {
		return n, fmt.Errorf("values nest more than %d deep", maxDepth)
	}
	if n.token, err = p.tokens.Token(); err != nil || !n.isObject() && !n.isArray() {
		return n, err
	}
	for p.tokens.More() {
		if err := p.addChild(&n, depth+1); err != nil {
			return n, err
		}
	}
	_, err = p.tokens.Token()
	return n, err
}

func (p *jsonParser) addChild(parent *node, depth int) (err error) {
	var name string
	if parent.isObject() {
		if name, err = p.text("a member's name"); err != nil {
			return err
		}
	}
	if name == typeMember {
		if parent.typeName != "" {
			return errors.New(typeMember + " is given twice")
		}
		if parent.typeName, err = p.text(typeMember); err == nil && parent.typeName == "" {
			return errors.New(typeMember + " is empty")
		}
		return err
	}
	child, err := p.value(depth)
	child.name = name
	parent.children = append(parent.children, child)
	return err
}

func (p *jsonParser) text(what string) (string, error) {
	token, err := p.tokens.Token()
	text, ok := token.(string)
	if err == nil && !ok {
		err = errors.New(what + " must be a string")
	}
	return text, err
}

// isXMLText reports whether SOAP could carry s. Nothing behind the transports expects
// other text, and a SOAP client could not name what was made with it.
func isXMLText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
	})
}
