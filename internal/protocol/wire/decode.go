// Package wire is vCenter's SOAP dialect and its VI/JSON twin: reading requests, writing
// replies and faults, and the managed object types with their properties.
package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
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
	if request, ok := decodeFlat(envelope); ok {
		return request, nil
	}
	return decode(envelope, vimTypes)
}

// DecodeFor is Decode for another service, whose types govmomi registers under a prefix such as "sso:".
func DecodeFor(prefix string, envelope []byte) (Request, error) {
	return decode(envelope, func(name string) (reflect.Type, bool) { return vimTypes(prefix + name) })
}

func decode(envelope []byte, known types.Func) (request Request, err error) {
	defer func() {
		// govmomi's decoder panics on an xsi:type that does not fit its element.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("an xsi:type does not fit its element: %v", cause)
		}
	}()
	raw := xml.NewDecoder(bytes.NewReader(envelope))
	d := xml.NewTokenDecoder(aliasedTokens{&boundedTokens{source: raw}})
	var unknownType string
	d.TypeFunc = func(name string) (reflect.Type, bool) {
		local := name[strings.IndexByte(name, ':')+1:]
		t, ok := known(local)
		if !ok {
			t, ok = schemaTypes[local]
		}
		if !ok && name == "AnyType" { // the decoder's name for "none given"
			t, ok = schemaTypes["string"]
		}
		if !ok {
			unknownType = name
		}
		return t, ok
	}

	start, err := findMethod(d)
	if err != nil {
		return Request{}, err
	}
	if request, err = decodeMethod(d, start, known); err != nil {
		return Request{}, err
	}
	if unknownType != "" {
		return Request{}, fmt.Errorf("unknown xsi:type %q", unknownType)
	}
	return request, finish(d)
}

// findMethod advances to the first element in the envelope's Body.
func findMethod(d *xml.Decoder) (xml.StartElement, error) {
	start, err := nextElement(d, "the request has no SOAP Envelope")
	if err != nil {
		return start, err
	}
	if start.Name != (xml.Name{Space: envelopeNamespace, Local: "Envelope"}) {
		return start, fmt.Errorf("the root element is %q in namespace %q, not a SOAP 1.1 Envelope", start.Name.Local, start.Name.Space)
	}
	for {
		if start, err = nextElement(d, "the Envelope has no Body"); err != nil {
			return start, err
		}
		if start.Name == (xml.Name{Space: envelopeNamespace, Local: "Body"}) {
			return nextElement(d, "the Body names no method")
		}
		if err := d.Skip(); err != nil {
			return start, err
		}
	}
}

func decodeMethod(d *xml.Decoder, start xml.StartElement, known types.Func) (Request, error) {
	request := Request{Method: start.Name.Local}
	t := requestType(request.Method, known)
	if t == nil {
		var receiver Fetch
		err := d.DecodeElement(&receiver, &start)
		request.This = receiver.This
		return request, err
	}
	body := reflect.New(t)
	if err := d.DecodeElement(body.Interface(), &start); err != nil {
		return request, fmt.Errorf("in %s: %w", request.Method, err)
	}
	request.Body, request.This = body.Interface(), body.Elem().Field(0).Interface().(Ref)
	if request.This.Value == "" {
		return request, fmt.Errorf("%s lacks its _this parameter", request.Method)
	}
	return request, nil
}

// finish reads to the end, so that half a request is never acted on.
func finish(d *xml.Decoder) error {
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if extra, ok := token.(xml.StartElement); ok {
			return fmt.Errorf("unexpected element %q after the method", extra.Name.Local)
		}
	}
}

// nextElement returns the next child of the current element.
func nextElement(d *xml.Decoder, ifNone string) (xml.StartElement, error) {
	for {
		token, err := d.Token()
		if err != nil && !errors.Is(err, io.EOF) {
			return xml.StartElement{}, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			return token, nil
		case xml.EndElement, nil:
			return xml.StartElement{}, errors.New(ifNone)
		}
	}
}

// boundedTokens refuses DTDs, and documents that are too deep or too long.
type boundedTokens struct {
	source          *xml.Decoder
	depth, elements int
}

func (b *boundedTokens) Token() (xml.Token, error) {
	token, err := b.source.RawToken()
	switch token.(type) {
	case xml.StartElement:
		b.depth++
		b.elements++
	case xml.EndElement:
		b.depth--
	case xml.Directive:
		return nil, errors.New("a DTD is not allowed")
	}
	switch {
	case b.depth > maxDepth:
		return nil, fmt.Errorf("elements nest more than %d deep", maxDepth)
	case b.elements > maxElements:
		return nil, fmt.Errorf("the request has more than %d elements", maxElements)
	}
	return token, err
}

// aliasedTokens reads ThisAlias as _this. No data object has a member of either name.
type aliasedTokens struct{ source xml.TokenReader }

func (a aliasedTokens) Token() (xml.Token, error) {
	token, err := a.source.Token()
	switch tag := token.(type) {
	case xml.StartElement:
		if tag.Name.Local == ThisAlias {
			tag.Name.Local = "_this"
			return tag, err
		}
	case xml.EndElement:
		if tag.Name.Local == ThisAlias {
			tag.Name.Local = "_this"
			return tag, err
		}
	}
	return token, err
}
