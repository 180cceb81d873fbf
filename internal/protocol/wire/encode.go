package wire

import (
	"encoding/base64"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/vmware/govmomi/vim25/types"
)

// govmomi's own encoder cannot leave out what a client is too old to know, and
// declares a namespace on every typed element. This one writes what vCenter does.

const (
	envelopeStart = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" +
		`<soapenv:Envelope xmlns:soapenc="http://schemas.xmlsoap.org/soap/encoding/"` + "\n" +
		` xmlns:soapenv="` + envelopeNamespace + `"` + "\n" +
		` xmlns:xsd="http://www.w3.org/2001/XMLSchema"` + "\n" +
		` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">` + "\n<soapenv:Body>\n"
	envelopeEnd = "\n</soapenv:Body>\n</soapenv:Envelope>"
)

var (
	refType       = reflect.TypeFor[Ref]()
	timeType      = reflect.TypeFor[time.Time]()
	stringType    = reflect.TypeFor[string]()
	stringsType   = reflect.TypeFor[[]string]()
	byteSliceType = reflect.TypeFor[types.ByteSlice]()
)

// AppendResponse is Response in a buffer that grows.
func AppendResponse(dst []byte, version Version, namespace, method string, response types.AnyType) []byte {
	return Spill(nil).Response(dst, version, namespace, method, response)
}

// Response appends the envelope that answers a method. response points to
// the method's response struct.
func (s Spill) Response(dst []byte, version Version, namespace, method string, response types.AnyType) []byte {
	e := encoder{dst, version, s}
	e.write(envelopeStart, "<", method, `Response xmlns="`, namespace, `">`)
	e.fields(reflect.ValueOf(response).Elem())
	e.write("</", method, "Response>", envelopeEnd)
	return e.buf
}

// AppendValue is Value in a buffer that grows.
func AppendValue(dst []byte, version Version, value types.AnyType) []byte {
	return Spill(nil).Value(dst, version, value)
}

// Value appends a property's value as the element <val>.
func (s Spill) Value(dst []byte, version Version, value types.AnyType) []byte {
	e := encoder{dst, version, s}
	e.element("val", reflect.ValueOf(&value).Elem(), true)
	return e.buf
}

type encoder struct {
	buf     []byte
	version Version
	spill   Spill
}

func (e *encoder) write(parts ...string) {
	buf := e.spill.room(e.buf) // a local spares the collector's write barrier
	for _, part := range parts {
		buf = append(buf, part...)
	}
	e.buf = buf
}

func (e *encoder) fields(v reflect.Value) {
	l := layoutOf(v.Type())
	for i := range l.fields {
		f := &l.fields[i]
		value := v.FieldByIndex(f.index)
		if f.since > e.version || f.isUnset(value) {
			continue
		}
		switch {
		case f.typ == stringsType && !f.typed: // the bulk of roles and privilege lists
			e.strings(f, value.Interface().([]string))
		case value.Kind() == reflect.Slice:
			e.items(f.name, value, f.typed)
		default:
			e.element(f.name, value, f.typed)
		}
	}
}

func (e *encoder) strings(f *field, list []string) {
	buf := e.buf
	for _, s := range list {
		buf = append(e.spill.room(buf), f.start...)
		if len(s) <= textPiece && plainPrefix(s) == len(s) { // appendText does the same, but slows a long list of ids
			buf = append(buf, s...)
		} else {
			buf = e.spill.appendText(buf, s)
		}
		buf = append(buf, f.end...)
	}
	e.buf = buf
}

// items writes one element for each item of a slice.
func (e *encoder) items(name string, list reflect.Value, typed bool) {
	if isBinary(list.Type()) {
		e.element(name, list, typed)
		return
	}
	for i := range list.Len() {
		e.element(name, list.Index(i), typed)
	}
}

func (e *encoder) element(name string, v reflect.Value, typed bool) {
	if v = e.sendable(v, typed); !v.IsValid() {
		return
	}
	t := v.Type()
	if t == refType {
		e.ref(name, v.Field(0).String(), v.Field(1).String(), typed)
		return
	}
	e.write("<", name)
	if typed {
		prefix, local := typeName(t)
		e.write(` xsi:type="`, prefix, local, `"`)
	}
	e.write(">")
	e.content(v)
	e.write("</", name, ">")
}

// sendable returns v as the client gets it, or the zero Value if it is left out.
func (e *encoder) sendable(v reflect.Value, typed bool) reflect.Value {
	if v = indirect(v); typed {
		v = e.known(v)
	}
	if !v.IsValid() {
		return v
	}
	switch t := v.Type(); {
	case isRef(t):
		if t != refType {
			v = v.Field(0)
		}
		if v.Field(0).Len() == 0 && v.Field(1).Len() == 0 {
			return reflect.Value{}
		}
	case t.Kind() == reflect.String && t != stringType && v.Len() == 0:
		return reflect.Value{} // no enumeration has an empty member
	}
	return v
}

// isRef reports whether t is a reference, or only wraps one, as esxcli's do.
func isRef(t reflect.Type) bool {
	return t == refType || t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Type == refType && t.Field(0).Anonymous
}

// known returns a data object as the nearest type that the client knows, if there is one.
func (e *encoder) known(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Struct && layoutOf(v.Type()).since > e.version {
		if v.NumField() == 0 || !v.Type().Field(0).Anonymous {
			return reflect.Value{}
		}
		v = v.Field(0)
	}
	return v
}

func (e *encoder) ref(name, kind, id string, typed bool) {
	e.write("<", name, ` type="`)
	e.text(kind)
	if typed {
		e.write(`" xsi:type="ManagedObjectReference`)
	}
	e.write(`">`)
	e.text(id)
	e.write("</", name, ">")
}

func (e *encoder) content(v reflect.Value) {
	switch t := v.Type(); t.Kind() {
	case reflect.String:
		e.text(v.String())
	case reflect.Bool:
		e.buf = strconv.AppendBool(e.buf, v.Bool())
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		e.buf = strconv.AppendInt(e.buf, v.Int(), 10)
	case reflect.Uint8: // xsd:byte is signed
		e.buf = strconv.AppendInt(e.buf, int64(int8(v.Uint())), 10)
	case reflect.Float32, reflect.Float64:
		e.buf = strconv.AppendFloat(e.buf, v.Float(), 'g', -1, t.Bits())
	case reflect.Struct:
		if t == timeType {
			e.buf = v.Interface().(time.Time).UTC().AppendFormat(e.buf, "2006-01-02T15:04:05.999999Z")
		} else {
			e.fields(v)
		}
	case reflect.Slice: // a whole array as one value
		if isBinary(t) {
			e.buf = base64.StdEncoding.AppendEncode(e.buf, v.Bytes())
		} else {
			_, item := typeName(t.Elem())
			e.items(item, v, true)
		}
	default:
		panic(fmt.Sprintf("wire: %s is not a vSphere type", t))
	}
}

func (e *encoder) text(s string) { e.buf = e.spill.appendText(e.buf, s) }

// indirect follows pointers and interfaces. It returns the zero Value at a nil one.
func indirect(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	return v
}

func isBinary(t reflect.Type) bool { return t.Elem().Kind() == reflect.Uint8 && t != byteSliceType }

var schemaNames = [...]string{
	reflect.Bool: "boolean", reflect.Int8: "byte", reflect.Uint8: "byte", reflect.Int16: "short", reflect.Int32: "int",
	reflect.Int: "long", reflect.Int64: "long", reflect.Float32: "float", reflect.Float64: "double",
}

// typeName returns the two parts of a Go type's xsi:type.
func typeName(t reflect.Type) (prefix, local string) {
	switch kind := t.Kind(); {
	case t == stringType:
		return "xsd:", "string"
	case t == timeType:
		return "xsd:", "dateTime"
	case kind == reflect.Pointer:
		return typeName(t.Elem())
	case kind == reflect.Interface && t.NumMethod() == 0:
		return "xsd:", "anyType"
	case kind == reflect.Interface:
		return "", strings.TrimPrefix(t.Name(), "Base")
	case kind == reflect.Slice && isBinary(t):
		return "xsd:", "base64Binary"
	case kind == reflect.Slice:
		_, item := typeName(t.Elem())
		return "", "ArrayOf" + strings.ToUpper(item[:1]) + item[1:]
	case int(kind) < len(schemaNames):
		return "xsd:", schemaNames[kind]
	}
	return "", t.Name()
}
