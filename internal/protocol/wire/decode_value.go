package wire

import (
	"bytes"
	"encoding"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

// govmomi's decoder would take most of the time of a call. This one gives the same values, lenient
// where that is: unknown members are skipped, order is free, and a repeated member is read over the first.

const (
	instanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"

	typeAttribute   = "type" // of a reference, or xsi:type
	serverAttribute = "serverGuid"
)

// A decoder fills values from a scanner, by their layouts. No value shares memory with the source.
type decoder struct {
	scanner
	known types.Func
}

func newDecoder(src []byte, known types.Func) *decoder {
	const usualDepth = 6
	return &decoder{known: known, scanner: scanner{
		src: src, rest: src, open: make([]openElement, 0, usualDepth),
		spaces: map[string]space{"xsi": instanceSpace}, // some clients do not declare it
	}}
}

// value reads the element that has just started into v, or into one more item of v.
func (d *decoder) value(v reflect.Value) error {
	if v.Kind() == reflect.Pointer {
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = v.Elem()
	}
	switch target := v.Addr().Interface().(type) {
	case *Ref:
		return d.ref(target)
	case *types.ByteSlice:
		return d.byteItems(target)
	case xml.Unmarshaler:
		return errIrregular
	case encoding.TextUnmarshaler:
		text, err := d.content()
		if err != nil {
			return err
		}
		return target.UnmarshalText(text)
	}
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		return d.members(v)
	case kind == reflect.Interface:
		return d.polymorphic(v)
	case kind == reflect.Slice && !isBinary(v.Type()):
		n := v.Len()
		v.Grow(1)
		v.SetLen(n + 1)
		return d.value(v.Index(n))
	}
	text, err := d.content()
	if err != nil {
		return err
	}
	return setScalar(v, text)
}

func (d *decoder) members(v reflect.Value) error {
	l := layoutOf(v.Type())
	if l.irregular {
		return errIrregular
	}
	for {
		found, err := d.child()
		if !found {
			return err
		}
		if f := l.byName[string(d.local)]; f != nil {
			err = d.value(v.FieldByIndex(f.index))
		} else {
			err = d.skip()
		}
		if err != nil {
			return err
		}
	}
}

func (d *decoder) ref(ref *Ref) error {
	for _, a := range d.attributes {
		if _, local := splitName(a.name); string(local) == serverAttribute {
			ref.ServerGUID = string(a.value)
		} else if !d.isInstanceType(a) {
			ref.Type = string(a.value)
		}
	}
	text, err := d.content()
	ref.Value = string(text)
	return err
}

func (d *decoder) isInstanceType(a attribute) bool {
	prefix, local := splitName(a.name)
	return prefix != nil && string(local) == typeAttribute && d.spaces[string(prefix)] == instanceSpace
}

// byteItems reads the items of an array of bytes, which clients spell with a sign or without.
func (d *decoder) byteItems(list *types.ByteSlice) error {
	for depth := len(d.open); len(d.open) >= depth; {
		token, err := d.next()
		if err != nil {
			return err
		}
		if token == characters {
			n, err := strconv.ParseInt(string(d.text), 10, 16)
			if err != nil || n > math.MaxUint8 {
				return fmt.Errorf("%.40q is not a byte", d.text)
			}
			*list = append(*list, byte(n))
		}
	}
	return nil
}

// polymorphic fills an interface with the type that xsi:type names, or else with the declared one.
func (d *decoder) polymorphic(v reflect.Value) error {
	if first := v.Elem(); first.Kind() == reflect.Pointer {
		return d.value(first)
	} else if first.IsValid() {
		return d.skip()
	}
	name := v.Type().Name()
	for _, a := range d.attributes {
		if d.isInstanceType(a) {
			if len(a.value) > 0 {
				name = string(a.value)
			}
			break
		}
	}
	t, err := d.typeNamed(name)
	if err != nil {
		return err
	} else if t == nil {
		return d.skip()
	}
	filled := reflect.New(t)
	if err := d.value(filled.Elem()); err != nil {
		return err
	}
	switch {
	case t.Implements(v.Type()):
		v.Set(filled.Elem())
	case filled.Type().Implements(v.Type()):
		v.Set(filled)
	default:
		return fmt.Errorf("an xsi:type does not fit its element: %q is no %s", name, strings.TrimPrefix(v.Type().Name(), "Base"))
	}
	return nil
}

// rareSchemaTypes are known only under the usual prefixes of XML Schema.
var rareSchemaTypes = map[string]reflect.Type{
	"unsignedByte":  reflect.TypeFor[uint8](),
	"unsignedShort": reflect.TypeFor[uint16](),
	"unsignedInt":   reflect.TypeFor[uint32](),
	"unsignedLong":  reflect.TypeFor[uint64](),
	"base64Binary":  reflect.TypeFor[[]byte](),
}

// typeNamed returns the type for an xsi:type, or for the name of a Go interface. One without a name has none.
func (d *decoder) typeNamed(name string) (reflect.Type, error) {
	local := name[strings.IndexByte(name, ':')+1:]
	if prefix := name[:len(name)-len(local)]; prefix == "" || prefix == "xsd:" || prefix == "xs:" {
		if t, ok := schemaTypes[local]; ok {
			return t, nil
		} else if t, ok := rareSchemaTypes[local]; ok {
			return t, nil
		}
	}
	if t, ok := d.known(local); ok && t.Kind() != reflect.Interface { // govmomi registers some, such as VimFaultFault
		return t, nil
	} else if t, ok := schemaTypes[local]; ok {
		return t, nil
	}
	switch name {
	case "AnyType":
		return stringType, nil
	case "":
		return nil, nil
	}
	return nil, fmt.Errorf("unknown xsi:type %q", name)
}

func setScalar(v reflect.Value, text []byte) error {
	switch v.Kind() {
	case reflect.String:
		v.SetString(string(text))
		return nil
	case reflect.Slice: // govmomi leaves base64 as it is, in both directions
		v.SetBytes(append([]byte{}, text...))
		return nil
	}
	word := "0" // for an empty element
	if len(text) > 0 {
		word = string(bytes.TrimSpace(text))
	}
	switch {
	case v.Kind() == reflect.Bool:
		truth, err := strconv.ParseBool(word)
		v.SetBool(truth)
		return err
	case v.CanInt():
		n, err := strconv.ParseInt(word, 10, v.Type().Bits())
		v.SetInt(n)
		return err
	case v.CanUint() && bytes.HasPrefix(text, []byte("-")): // xsd:byte is signed
		n, err := strconv.ParseInt(string(text), 10, v.Type().Bits())
		v.SetUint(uint64(n))
		return err
	case v.CanUint():
		n, err := strconv.ParseUint(word, 10, v.Type().Bits())
		v.SetUint(n)
		return err
	case v.CanFloat():
		x, err := strconv.ParseFloat(word, v.Type().Bits())
		v.SetFloat(x)
		return err
	}
	return errIrregular
}
