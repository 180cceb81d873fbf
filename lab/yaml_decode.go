package lab

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/vauthz/vauthz/internal/text/spelling"
)

// A decoder walks YAML nodes. Unlike the library's own it keeps lines, takes
// scalars as typed, and never quotes a value, which might be a password.
type decoder struct {
	problems
	file  string
	entry *Position // of the entry being read, if any
	place place

	items, aliasBytes int // so far; see limit.go
}

// A place says, for messages, which value is being read.
type place struct {
	key    string
	inList bool
}

func (p place) String() string {
	switch {
	case p.key == "":
		return "a lab file"
	case p.inList:
		return "an item of " + strconv.Quote(p.key)
	}
	return strconv.Quote(p.key)
}

// A reader stores a node's value, or records why it cannot.
type reader func(*decoder, *yaml.Node)

type key struct {
	name string
	read reader
}

func (d *decoder) at(n *yaml.Node) Position { return Position{File: d.file, Line: n.Line} }

func (d *decoder) read(p place, n *yaml.Node, read reader) {
	outer := d.place
	d.place = p
	read(d, dereference(n))
	d.place = outer
}

func dereference(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

var kindNames = map[yaml.Kind]string{
	yaml.ScalarNode:   "a single value",
	yaml.SequenceNode: "a list",
	yaml.MappingNode:  "a mapping of keys to values",
}

// is reports whether n is of the given kind, and records the problem if not.
func (d *decoder) is(kind yaml.Kind, n *yaml.Node) bool {
	switch {
	case n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!"):
		d.add(d.at(n), "%s has a YAML tag; put a value that starts with ! in quotes", d.place)
	case isNull(n) && kind == yaml.ScalarNode:
		d.add(d.at(n), "%s has no value; leave it out, or put null, ~ or a value that starts with # or & in quotes", d.place)
	case isNull(n):
		d.add(d.at(n), "%s has no value; give it %s or leave it out", d.place, kindNames[kind])
	case n.Kind != kind:
		d.add(d.at(n), "%s must be %s, not %s", d.place, kindNames[kind], kindNames[n.Kind])
	default:
		return true
	}
	return false
}

func text[T ~string](into *T) reader {
	return func(d *decoder, n *yaml.Node) {
		if !d.is(yaml.ScalarNode, n) {
			return
		}
		// In double quotes, CORP\bob and CORP\Lisa hold escapes.
		isEscape := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) }
		if n.Style&yaml.DoubleQuotedStyle != 0 && strings.ContainsFunc(n.Value, isEscape) {
			d.add(d.at(n), "%s has an unprintable character%s", d.place, backslashAdvice)
		}
		if d.entry != nil && n.Line != d.entry.Line {
			d.entry.values = append(d.entry.values, valueLine{n.Value, n.Line})
		}
		*into = T(n.Value)
	}
}

// prose is text that may have line breaks.
func prose(into *string) reader {
	return func(d *decoder, n *yaml.Node) {
		if d.is(yaml.ScalarNode, n) {
			*into = n.Value
		}
	}
}

// nameOr reads an entry that may be cut short to its name.
func nameOr(into *string, long reader) reader {
	return func(d *decoder, n *yaml.Node) {
		switch {
		case n.Kind != yaml.ScalarNode:
			long(d, n)
		case n.Style == 0 && strings.Contains(n.Value, ":"):
			d.add(d.at(n), "%s has a colon; put a plain space after it, or the name in quotes", d.place)
		default:
			text(into)(d, n)
		}
	}
}

func secret(into *string, ifEmpty string) reader {
	return func(d *decoder, n *yaml.Node) {
		if d.is(yaml.ScalarNode, n) && n.Value == "" {
			d.add(d.at(n), "%s is empty; %s", d.place, ifEmpty)
		}
		*into = n.Value
	}
}

func boolean(into *bool) reader {
	return func(d *decoder, n *yaml.Node) {
		if !d.is(yaml.ScalarNode, n) {
			return
		}
		switch strings.ToLower(n.Value) {
		case "true", "yes", "on":
			*into = true
		case "false", "no", "off":
			*into = false
		default:
			d.add(d.at(n), "%s must be true or false", d.place)
		}
	}
}

func integer(into *int32) reader {
	return func(d *decoder, n *yaml.Node) {
		value, err := strconv.ParseInt(n.Value, 10, 32)
		if d.is(yaml.ScalarNode, n) && err != nil {
			d.add(d.at(n), "%s must be a whole number from -2147483648 to 2147483647", d.place)
		}
		*into = int32(value)
	}
}

func optional[T any](into **T, read func(*T) reader) reader {
	return func(d *decoder, n *yaml.Node) {
		*into = new(T)
		read(*into)(d, n)
	}
}

// present notes that a key occurs, whatever its value.
func present(found *bool, read reader) reader {
	return func(d *decoder, n *yaml.Node) {
		*found = true
		read(d, n)
	}
}

// located notes where an entry and its values are.
func located(at *Position, read reader) reader {
	return func(d *decoder, n *yaml.Node) {
		outer := d.entry
		*at, d.entry = d.at(n), at
		read(d, n)
		d.entry = outer
	}
}

func list[T any](into *[]T, read func(*T) reader) reader {
	return func(d *decoder, n *yaml.Node) {
		if !d.is(yaml.SequenceNode, n) || len(n.Content) == 0 || !d.admitItems(n) {
			return
		}
		*into = make([]T, len(n.Content))
		for i, item := range n.Content {
			if d.full() {
				return
			}
			d.read(place{key: d.place.key, inList: true}, item, read(&(*into)[i]))
		}
	}
}

// replacing reads a list for which being empty differs from being left out.
func replacing(into *[]string) reader {
	return func(d *decoder, n *yaml.Node) {
		*into = []string{}
		list(into, text)(d, n)
	}
}

func mapping(keys []key) reader {
	return func(d *decoder, n *yaml.Node) { d.fill(keys, n, make([]bool, len(keys))) }
}

// fill reads those keys of n, and then of the mappings that it merges with <<,
// that are not yet done.
func (d *decoder) fill(keys []key, n *yaml.Node, done []bool) {
	if !d.is(yaml.MappingNode, n) {
		return
	}
	var merged []*yaml.Node
	lines := make([]int, len(keys))
	for pair := range slices.Chunk(n.Content, 2) {
		k, value := dereference(pair[0]), pair[1]
		switch i := slices.IndexFunc(keys, func(known key) bool { return known.name == k.Value }); {
		case d.full():
			return
		case k.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case k.Tag == "!!merge":
			merged = append(merged, value)
		case i < 0:
			d.unknownKey(keys, k, isNull(value) && n.Style&yaml.FlowStyle != 0)
		case lines[i] != 0:
			d.repeatedKey(k, lines[i])
		default:
			if lines[i] = k.Line; !done[i] {
				done[i] = true
				d.read(place{key: k.Value}, value, keys[i].read)
			}
		}
	}
	for _, base := range merged {
		d.read(place{key: "<<"}, base, func(d *decoder, n *yaml.Node) { d.fill(keys, n, done) })
	}
}

func (d *decoder) repeatedKey(k *yaml.Node, firstLine int) {
	d.add(d.at(k), "the key %q is already on line %d", k.Value, firstLine)
}

// unknownKey records k, which is bare if it stands between braces with no value.
func (d *decoder) unknownKey(keys []key, k *yaml.Node, bare bool) {
	names := make([]string, len(keys))
	for i, known := range keys {
		names[i] = known.name
	}
	switch {
	case k.Kind != yaml.ScalarNode:
		d.add(d.at(k), "a key must be a word, not %s", kindNames[k.Kind])
	case bare || strings.ContainsAny(k.Value, ":="):
		// The "key" may be the end of {password: a,b} or all of {password:ab}.
		d.add(d.at(k), "unknown key in column %d; put a space after each colon, and a value with a comma in quotes", k.Column)
	default:
		d.add(d.at(k), "unknown key %s%s", spelling.Quote(k.Value), spelling.HintOrList(k.Value, names))
	}
}
