package wire

import (
	"bytes"
	"fmt"
	"reflect"

	"github.com/vmware/govmomi/vim25/types"
)

// This file reads, within the limits of a request, the XML of services that govmomi has no types for.

// DecodeWith is Decode for a service whose request structs known returns.
func DecodeWith(known types.Func, envelope []byte) (Request, error) { return decode(envelope, known) }

// DecodeElements reads a parameter outside an envelope: any number of elements of one name.
// T must have a regular layout.
func DecodeElements[T any](name, text string) ([]T, error) {
	d := newDecoder([]byte(text), vimTypes)
	var values []T
	for {
		switch token, err := d.next(); {
		case err != nil:
			return nil, err
		case token == endOfInput:
			return values, nil
		case token == characters && len(bytes.TrimSpace(d.text)) > 0:
			return nil, fmt.Errorf("there is text outside <%s>", name)
		case token == startTag && string(d.local) != name:
			return nil, fmt.Errorf("the element %.40q is not <%s>", d.local, name)
		case token == startTag:
			if err := d.value(reflect.ValueOf(&values).Elem()); err != nil {
				return nil, err
			}
		}
	}
}
