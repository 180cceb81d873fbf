package wire

import (
	"bytes"
	"cmp"
	"fmt"
	"reflect"

	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

// RawResponse is a response whose type the API does not publish.
type RawResponse struct {
	XML string `xml:",innerxml"`
}

// DecodeReply reads a trusted server's answer. It returns a pointer to the
// response struct, or the fault as a *Fault.
func DecodeReply(envelope []byte) (types.AnyType, error) {
	d := xml.NewDecoder(bytes.NewReader(envelope))
	d.TypeFunc = vimTypes
	start, err := findMethod(d)
	if err != nil {
		return nil, err
	}
	if start.Name.Local == "Fault" {
		return nil, decodeFault(d, start)
	}
	response := types.AnyType(new(RawResponse))
	if t, ok := vimTypes(start.Name.Local); ok {
		response = reflect.New(t).Interface()
	}
	return response, d.DecodeElement(response, &start)
}

func decodeFault(d *xml.Decoder, start xml.StartElement) error {
	var fault soap.Fault
	if err := d.DecodeElement(&fault, &start); err != nil {
		return err
	}
	if value := reflect.ValueOf(fault.Detail.Fault); value.IsValid() {
		pointer := reflect.New(value.Type())
		pointer.Elem().Set(value)
		if detail, ok := pointer.Interface().(types.BaseMethodFault); ok {
			return &Fault{cmp.Or(fault.String, faultText(detail)), detail}
		}
	}
	return fmt.Errorf("a fault of no known type: %s", fault.String)
}
