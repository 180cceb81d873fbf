package importer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// looseList starts an array whose strings have no double quotes.
var looseList = regexp.MustCompile(`^\s*\[\s*['A-Z]`)

func isJSON(d document) bool { return d.startsWith("{", "[") && !looseList.MatchString(d.text) }

func jsonRows(d document) ([]row, error) {
	root, err := parseJSON(d)
	if err != nil {
		return nil, err
	}
	return treeRows(d, root)
}

type jsonParser struct {
	*json.Decoder
	text         string
	offset, line int
}

func parseJSON(d document) (*node, error) {
	p := &jsonParser{Decoder: json.NewDecoder(strings.NewReader(d.text)), text: d.text, line: 1}
	p.UseNumber()
	root, err := p.value(0)
	if err == nil {
		if _, rest := p.token(); !errors.Is(rest, io.EOF) {
			err = errors.New("there is more after the value")
		}
	}
	if err != nil {
		return nil, errorAt(d.line(p.line), "invalid JSON: %v", err)
	}
	return root, nil
}

func (p *jsonParser) token() (json.Token, error) {
	token, err := p.Token()
	offset := int(p.InputOffset())
	p.line, p.offset = p.line+strings.Count(p.text[p.offset:offset], "\n"), offset
	return token, err
}

func (p *jsonParser) value(depth int) (*node, error) {
	token, err := p.token()
	n := &node{line: p.line}
	switch {
	case err != nil || token == nil:
		return n, err
	case depth > maxDepth:
		return nil, fmt.Errorf("it is nested more than %d deep", maxDepth)
	case token == json.Delim('['):
		n.shape = isArray
	case token == json.Delim('{'):
		n.shape = isObject
	default:
		n.shape, n.text = isScalar, fmt.Sprint(token)
		return n, nil
	}
	for p.More() {
		key := json.Token("")
		if n.shape == isObject {
			if key, err = p.token(); err != nil {
				return nil, err
			}
		}
		child, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		child.key, n.children = fmt.Sprint(key), append(n.children, child)
	}
	_, err = p.token()
	return n, err
}
