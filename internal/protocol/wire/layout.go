package wire

import (
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// A layout is how a data object looks on the wire.
type layout struct {
	name   string
	since  Version
	fields []field // inherited ones first
	byName map[string]*field
	// irregular is set if the fields are not all that XML may say of the type; see errIrregular.
	irregular bool
}

type field struct {
	name       string
	start, end string // its tags
	index      []int
	typ        reflect.Type
	omitEmpty  bool
	typed      bool // carries xsi:type
	since      Version
}

// isUnset reports whether the field is optional, and value says nothing.
func (f *field) isUnset(value reflect.Value) bool {
	return f.omitEmpty && value.Kind() != reflect.Struct && value.IsZero()
}

var layouts sync.Map // reflect.Type to *layout

func layoutOf(t reflect.Type) *layout {
	if cached, ok := layouts.Load(t); ok {
		return cached.(*layout)
	}
	l := &layout{name: t.Name(), since: sinceByName()[t.Name()], byName: map[string]*field{}}
	l.addFields(t, nil)
	for i := range l.fields {
		f := &l.fields[i]
		if hidden := l.byName[f.name]; hidden != nil && len(hidden.index) <= len(f.index) {
			l.irregular = true // only an inherited member may be declared again
		}
		l.byName[f.name] = f
	}
	layouts.Store(t, l)
	return l
}

func (l *layout) addFields(t reflect.Type, path []int) {
	for i := range t.NumField() {
		f := t.Field(i)
		index := slices.Concat(path, []int{i})
		if f.Anonymous && f.Type.Kind() == reflect.Struct {
			l.addFields(f.Type, index)
			continue
		}
		l.irregular = l.irregular || !isPlainMember(f)
		name, options, _ := strings.Cut(f.Tag.Get("xml"), ",")
		name = name[strings.IndexByte(name, ' ')+1:] // a few tags start with a namespace
		if name == "" || name == "-" {
			continue
		}
		l.fields = append(l.fields, field{
			name:  name,
			start: "<" + name + ">",
			end:   "</" + name + ">",
			index: index,
			typ:   f.Type,
			// vCenter sends a fault's message even when it is empty.
			omitEmpty: strings.Contains(options, "omitempty") && name != "localizedMessage",
			// vCenter types the items of an array that stands alone.
			typed: strings.Contains(options, "typeattr") || strings.HasPrefix(l.name, "ArrayOf"),
			since: memberSince(t, f, name),
		})
	}
}

var plainTag = regexp.MustCompile(`^(-|\w+(,omitempty|,typeattr)*)$`)

// isPlainMember reports whether f is one child element, of any namespace, or is not sent at all.
func isPlainMember(f reflect.StructField) bool {
	tag := f.Tag.Get("xml")
	if !f.IsExported() {
		return tag == "" && !f.Anonymous
	}
	return !f.Anonymous && f.Name != "XMLName" && plainTag.MatchString(tag)
}
