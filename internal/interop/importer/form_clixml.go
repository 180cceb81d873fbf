package importer

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

var (
	clixmlStart = regexp.MustCompile(`^\s*(#< CLIXML\s*)?(<\?xml[^>]*>\s*)?<Objs[\s>]`)
	clixmlUnits = regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`)
)

func isClixml(d document) bool { return clixmlStart.MatchString(d.text) }

type clixmlParser struct {
	*xml.Decoder
	byID map[string]*node
}

// clixmlRows takes each object at the top for a row, since what lies within is its server and the like.
func clixmlRows(d document) (rows []row, err error) {
	p := clixmlParser{xml.NewDecoder(strings.NewReader(d.text)), map[string]*node{}}
	p.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // it is UTF-8 by now
	root := new(node)
	if err := p.fill(root, 0); !errors.Is(err, io.EOF) {
		line, _ := p.InputPos()
		return nil, errorAt(d.line(line), "invalid Clixml: %v", cmp.Or(err, io.ErrUnexpectedEOF))
	}
	for _, top := range root.children {
		elements, isList := top.list()
		if !isList {
			elements = []*node{top}
		}
		for _, n := range elements {
			r := n.row(d)
			if n.shape == isScalar {
				r.set(colPrivilege, n.text)
			}
			rows = append(rows, r)
		}
	}
	return rows, nil
}

// fill reads into n up to the end of the current element.
func (p clixmlParser) fill(n *node, depth int) error {
	if depth > 4*maxDepth {
		return errors.New("it is nested too deep")
	}
	for {
		token, err := p.Token()
		switch t := token.(type) {
		case nil, xml.EndElement:
			return err
		case xml.CharData:
			if n.shape == isScalar {
				n.text += unescapeClixml(string(t))
			}
		case xml.StartElement:
			if err := p.element(n, t, depth+1); err != nil {
				return err
			}
		}
	}
}

func (p clixmlParser) element(parent *node, start xml.StartElement, depth int) error {
	attributes := map[string]string{}
	for _, a := range start.Attr {
		attributes[a.Name.Local] = a.Value
	}
	n := &node{key: unescapeClixml(attributes["N"]), shape: isScalar}
	n.line, _ = p.InputPos()
	switch start.Name.Local {
	case "TN", "TNRef":
		return p.Skip()
	case "LST", "IE":
		parent.shape = isArray
		return p.fill(parent, depth)
	case "Objs", "Props", "MS":
		if parent.shape == isArray { // the members of a list itself, such as its length
			return p.Skip()
		}
		return p.fill(parent, depth)
	case "ToString":
		err := p.fill(n, depth)
		parent.text = n.text
		return err
	case "Obj":
		n.shape, p.byID[attributes["RefId"]] = isObject, n
	case "Ref":
		if earlier := p.byID[attributes["RefId"]]; earlier != nil {
			n.shape, n.text, n.children = earlier.shape, earlier.text, earlier.children
		}
	case "Nil":
		n.shape = isNull
	}
	parent.children = append(parent.children, n)
	return p.fill(n, depth)
}

func unescapeClixml(text string) string {
	return clixmlUnits.ReplaceAllStringFunc(text, func(escapes string) string {
		var units []uint16
		for ; escapes != ""; escapes = escapes[len("_x0000_"):] {
			unit, _ := strconv.ParseUint(escapes[2:6], 16, 16)
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}
