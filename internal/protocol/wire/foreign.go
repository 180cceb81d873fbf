package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

// This file reads, within the limits of a request, the XML of services that govmomi has no types for.

// DecodeWith is Decode for a service whose request structs known returns.
func DecodeWith(known types.Func, envelope []byte) (Request, error) { return decode(envelope, known) }

// DecodeElements reads a parameter outside an envelope: any number of elements of one name.
// T must have no member of an interface type.
func DecodeElements[T any](name, text string) ([]T, error) {
	d := xml.NewTokenDecoder(&boundedTokens{source: xml.NewDecoder(strings.NewReader(text))})
	var values []T
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return values, nil
		} else if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.CharData:
			if len(bytes.TrimSpace(token)) > 0 {
				return nil, fmt.Errorf("there is text outside <%s>", name)
			}
		case xml.StartElement:
			if token.Name.Local != name {
				return nil, fmt.Errorf("the element %.40q is not <%s>", token.Name.Local, name)
			}
			var value T
			if err := d.DecodeElement(&value, &token); err != nil {
				return nil, err
			}
			values = append(values, value)
		}
	}
}
