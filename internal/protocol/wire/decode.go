// Package wire is vCenter's SOAP dialect and its VI/JSON twin: reading requests, writing
// replies and faults, and the managed object types with their properties.
package wire

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/vmware/govmomi/vim25/types"
)

// Ref is a reference to a managed object.
type Ref = types.ManagedObjectReference

const envelopeNamespace = "http://schemas.xmlsoap.org/soap/envelope/"

// ThisAlias is a second name for the _this parameter. A Go client generated from
// the WSDL needs it: a field named _this is unexported, and so is never sent.
const ThisAlias = "thisRef"

// Limits on one request. Real clients stay far below them.
const (
	maxDepth    = 100
	maxElements = 200_000
)

// Request is one method call.
type Request struct {
	Method string
	This   Ref
	// Body points to the method's request struct. It is nil for a method that is
	// not in the vSphere API.
	Body types.AnyType
}

// Fetch reads one property. vCenter serves it though the WSDL leaves it out.
type Fetch struct {
	This Ref    `xml:"_this"`
	Prop string `xml:"prop"`
}

// FetchResponse is the reply to Fetch.
type FetchResponse struct {
	Returnval types.AnyType `xml:"returnval,omitempty,typeattr"` //nolint:staticcheck // typeattr is govmomi's option
}

var (
	vimTypes = types.TypeFunc()

	// schemaTypes lets a client choose its own prefix for XML Schema.
	schemaTypes = map[string]reflect.Type{
		"string":   reflect.TypeFor[string](),
		"boolean":  reflect.TypeFor[bool](),
		"byte":     reflect.TypeFor[int8](),
		"short":    reflect.TypeFor[int16](),
		"int":      reflect.TypeFor[int32](),
		"long":     reflect.TypeFor[int64](),
		"float":    reflect.TypeFor[float32](),
		"double":   reflect.TypeFor[float64](),
		"dateTime": reflect.TypeFor[time.Time](),
	}
)

// requestType returns the struct that holds a method's arguments, or nil.
func requestType(method string, known types.Func) reflect.Type {
	if method == "Fetch" {
		return reflect.TypeFor[Fetch]()
	}
	t, ok := known(method)
	if !ok || t.Kind() != reflect.Struct || t.NumField() == 0 || t.Field(0).Name != "This" {
		return nil
	}
	return t
}

// Decode reads a SOAP envelope. Its error is for the sender only: it may quote
// the request, password and all.
func Decode(envelope []byte) (Request, error) {
	return decode(envelope, vimTypes)
}

// DecodeFor is Decode for another service, whose types govmomi registers under a prefix such as "sso:".
func DecodeFor(prefix string, envelope []byte) (Request, error) {
	return decode(envelope, func(name string) (reflect.Type, bool) { return vimTypes(prefix + name) })
}

func decode(envelope []byte, known types.Func) (Request, error) {
	d := newDecoder(envelope, known)
	if err := d.findMethod(); err != nil {
		return Request{}, err
	}
	method, ordinal := string(d.local), d.elements
	t := requestType(method, known)
	isKnown := t != nil
	if !isKnown {
		t = reflect.TypeFor[Fetch]() // for its receiver
	}
	body, depth := reflect.New(t), len(d.open)
	err := d.value(body.Elem())
	if errors.Is(err, errIrregular) {
		if err = d.leave(depth); err == nil {
			body = reflect.New(t)
			err = d.decodeIrregular(ordinal, body)
		}
	}
	if err != nil {
		return Request{}, fmt.Errorf("in %s: %w", method, err)
	}
	request := Request{Method: method}
	request.This, _ = reflect.TypeAssert[Ref](body.Elem().Field(0))
	if isKnown {
		if request.Body = body.Interface(); request.This.Value == "" {
			return Request{}, fmt.Errorf("%s lacks its _this parameter", method)
		}
	}
	return request, d.finish()
}

// findMethod advances to the first element in the envelope's Body.
func (d *decoder) findMethod() error {
	if err := d.requireChild("the request has no SOAP Envelope"); err != nil {
		return err
	}
	if !d.isSOAP("Envelope") {
		return fmt.Errorf("the root element %q is not a SOAP 1.1 Envelope, in namespace %q", d.local, envelopeNamespace)
	}
	for {
		if err := d.requireChild("the Envelope has no Body"); err != nil {
			return err
		}
		if d.isSOAP("Body") {
			return d.requireChild("the Body names no method")
		}
		if err := d.skip(); err != nil {
			return err
		}
	}
}

func (d *decoder) isSOAP(local string) bool {
	return string(d.local) == local && d.spaces[string(d.prefix)] == envelopeSpace
}

func (d *decoder) requireChild(ifNone string) error {
	found, err := d.child()
	if err == nil && !found {
		return errors.New(ifNone)
	}
	return err
}

// finish reads to the end, so that half a request is never acted on.
func (d *decoder) finish() error {
	for {
		switch token, err := d.next(); {
		case err != nil || token == endOfInput:
			return err
		case token == startTag:
			return fmt.Errorf("unexpected element %q after the method", d.local)
		}
	}
}
