package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

func referenceTokens(envelope []byte) *xml.Decoder {
	return xml.NewTokenDecoder(aliasedTokens{&boundedTokens{source: xml.NewDecoder(bytes.NewReader(envelope))}})
}

// referenceCheck finds syntax errors beforehand: govmomi never returns from one inside an array of bytes.
func referenceCheck(envelope []byte) error {
	for d := referenceTokens(envelope); ; {
		if _, err := d.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// referenceDecode reads a request with govmomi's decoder alone.
func referenceDecode(envelope []byte, known types.Func) (request Request, err error) {
	if err := referenceCheck(envelope); err != nil {
		return Request{}, err
	}
	defer func() {
		// govmomi's decoder panics on an xsi:type that does not fit its element.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("an xsi:type does not fit its element: %v", cause)
		}
	}()
	d := referenceTokens(envelope)
	var unknownType string
	d.TypeFunc = func(name string) (reflect.Type, bool) {
		local := name[strings.IndexByte(name, ':')+1:]
		t, ok := known(local)
		ok = ok && t.Kind() != reflect.Interface // which govmomi would resolve until its stack overflows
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

	start, err := referenceStart(d)
	if err != nil {
		return Request{}, err
	}
	if request, err = referenceMethod(d, start, known); err != nil {
		return Request{}, err
	}
	if unknownType != "" {
		return Request{}, fmt.Errorf("unknown xsi:type %q", unknownType)
	}
	return request, referenceFinish(d)
}

// referenceStart advances to the first element in the envelope's Body.
func referenceStart(d *xml.Decoder) (xml.StartElement, error) {
	start, err := referenceChild(d, "the request has no SOAP Envelope")
	if err != nil {
		return start, err
	}
	if start.Name != (xml.Name{Space: envelopeNamespace, Local: "Envelope"}) {
		return start, fmt.Errorf("the root element is %q in namespace %q, not a SOAP 1.1 Envelope", start.Name.Local, start.Name.Space)
	}
	for {
		if start, err = referenceChild(d, "the Envelope has no Body"); err != nil {
			return start, err
		}
		if start.Name == (xml.Name{Space: envelopeNamespace, Local: "Body"}) {
			return referenceChild(d, "the Body names no method")
		}
		if err := d.Skip(); err != nil {
			return start, err
		}
	}
}

func referenceMethod(d *xml.Decoder, start xml.StartElement, known types.Func) (Request, error) {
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

// referenceFinish reads to the end, so that half a request is never acted on.
func referenceFinish(d *xml.Decoder) error {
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

// referenceChild returns the next child of the current element.
func referenceChild(d *xml.Decoder, ifNone string) (xml.StartElement, error) {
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
