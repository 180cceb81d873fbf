package wire

import (
	"encoding/base64"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/vmware/govmomi/vim25/types"
)

// JSONResponse appends what a method returns, which is nothing if it has no value.
// response points to the method's response struct.
func (s Spill) JSONResponse(dst []byte, version Version, response types.AnyType) []byte {
	e := jsonEncoder{encoder{dst, version, s}}
	v := reflect.ValueOf(response).Elem()
	f := layoutOf(v.Type()).byName["returnval"]
	if f == nil {
		return dst
	}
	result := v.FieldByIndex(f.index)
	if f.typ.Kind() != reflect.Slice && f.isUnset(result) {
		return dst
	}
	if result = e.sendable(result, f.typed); !result.IsValid() {
		return dst
	}
	declared := f.typ
	if _, isProperty := response.(*FetchResponse); isProperty { // which has a type of its own, and so no box
		if isArrayOf(result.Type()) {
			result = result.Field(0)
		}
		declared = result.Type()
	}
	e.value(result, declared)
	return e.buf
}

// JSONFault appends the object that reports f.
func (s Spill) JSONFault(dst []byte, version Version, f *Fault) []byte {
	e := jsonEncoder{encoder{dst, version, s}}
	detail := e.known(reflect.ValueOf(f.Detail).Elem())
	e.open(detail.Type().Name())
	e.members(detail)
	e.write(`,"faultstring":`)
	e.quote(f.Message)
	e.write("}")
	return e.buf
}

// A jsonEncoder writes what the XML encoder would, as VI/JSON.
type jsonEncoder struct{ encoder }

func isDataObject(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t != timeType && !isArrayOf(t)
}

// isArrayOf reports whether t is one of govmomi's structs around an array. It takes
// those of a few unpublished types for data objects, and so must we.
func isArrayOf(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 1 && strings.HasPrefix(t.Name(), "ArrayOf") &&
		t.Field(0).Tag.Get("json") == valueMember
}

func (e *jsonEncoder) open(typeName string) { e.write(`{"`+typeMember+`":"`, typeName, `"`) }

// value writes v, which is sendable, in a place of the declared type.
func (e *jsonEncoder) value(v reflect.Value, declared reflect.Type) {
	switch t := v.Type(); {
	case t == refType:
		e.write(`{"` + typeMember + `":"ManagedObjectReference","type":`)
		e.quote(v.Field(0).String())
		e.write(`,"value":`)
		e.quote(v.Field(1).String())
		e.write("}")
	case isDataObject(t):
		e.open(t.Name())
		e.members(v)
		e.write("}")
	case isArrayOf(t):
		e.box(t.Name(), v.Field(0))
	case declared.Kind() != reflect.Interface:
		e.plain(v)
	case t.Kind() == reflect.Slice && isBinary(t):
		e.box("binary", v)
	case t.Kind() == reflect.Int8: // govmomi unboxes a byte as unsigned
		e.box("byte", v.Convert(reflect.TypeFor[uint8]()))
	default:
		_, name := typeName(t)
		e.box(name, v)
	}
}

func (e *jsonEncoder) box(typeName string, v reflect.Value) {
	e.open(typeName)
	e.write(`,"` + valueMember + `":`)
	e.plain(v)
	e.write("}")
}

func (e *jsonEncoder) members(v reflect.Value) {
	l := layoutOf(v.Type())
	for i := range l.fields {
		f := &l.fields[i]
		value := v.FieldByIndex(f.index)
		if f.since > e.version || f.isUnset(value) || f.omitEmpty && value.Kind() == reflect.Slice && value.Len() == 0 {
			continue
		}
		if value = e.sendable(value, f.typed); value.IsValid() {
			e.write(`,"`, f.name, `":`)
			e.value(value, f.typ)
		}
	}
}

// plain writes a scalar or an array.
func (e *jsonEncoder) plain(v reflect.Value) {
	switch t := v.Type(); {
	case t.Kind() == reflect.String:
		e.quote(v.String())
	case t == timeType:
		e.write(`"`)
		e.content(v)
		e.write(`"`)
	case t.Kind() == reflect.Slice && isBinary(t):
		e.write(`"`)
		e.buf = base64.StdEncoding.AppendEncode(e.buf, v.Bytes())
		e.write(`"`)
	case t.Kind() == reflect.Slice:
		e.array(v)
	case t.Kind() == reflect.Uint8: // govmomi cannot read a negative byte
		e.buf = strconv.AppendUint(e.buf, v.Uint(), 10)
	case v.CanFloat() && (math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0)):
		e.write("null")
	default: // numbers and booleans are spelt as in XML
		e.content(v)
	}
}

func (e *jsonEncoder) array(list reflect.Value) {
	e.write("[")
	declared, separator := list.Type().Elem(), ""
	for i := range list.Len() {
		if item := e.sendable(list.Index(i), declared.Kind() == reflect.Interface); item.IsValid() {
			e.write(separator)
			e.value(item, declared)
			separator = ","
		}
	}
	e.write("]")
}

func (e *jsonEncoder) quote(text string) {
	buf := e.buf
	buf = append(buf, '"')
	for text != "" {
		n := 0
		for n < min(len(text), textPiece) && special[text[n]] == 0 && text[n] != '\\' {
			n++
		}
		buf, text = append(e.spill.room(buf), text[:n]...), text[n:]
		r, size := utf8.DecodeRuneInString(text)
		switch text = text[size:]; {
		case size == 0:
		case r == '"' || r == '\\':
			buf = append(buf, '\\', byte(r))
		case r < ' ':
			buf = fmt.Appendf(buf, `\u%04x`, r)
		default:
			buf = utf8.AppendRune(buf, r)
		}
	}
	buf = append(buf, '"')
	e.buf = buf
}
