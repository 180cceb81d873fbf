package wire

import (
	"fmt"
	"reflect"
	"strings"
)

// DecodeBeside is Decode for a service whose requests mix vim25's types with its
// own, which govmomi registers under a namespace such as "vslm".
func DecodeBeside(namespace string, envelope []byte) (Request, error) {
	return decode(envelope, func(name string) (reflect.Type, bool) {
		// For an element without an xsi:type, the decoder asks for govmomi's interface, which these services do not register.
		declared := strings.TrimPrefix(name, "Base")
		for _, name := range []string{namespace + ":" + name, name, namespace + ":" + declared, declared} {
			if t, ok := vimTypes(name); ok {
				return t, true
			}
		}
		return nil, false
	})
}

// CheckForSimulator refuses an envelope in which a type attribute names one of the Go interfaces that govmomi
// registers, such as VimFaultFault. govmomi's decoder would resolve it until its stack overflows, which ends the process.
func CheckForSimulator(namespace string, envelope []byte) error {
	for d := newDecoder(envelope, nil); ; {
		switch token, err := d.next(); {
		case err != nil || token == endOfInput:
			return err
		case token != startTag:
			continue
		}
		for _, a := range d.attributes {
			given := string(a.value)
			for _, name := range []string{given, namespace + ":" + given, given[strings.IndexByte(given, ':')+1:]} { // as the simulator tries them
				if t, ok := vimTypes(name); ok && t.Kind() == reflect.Interface {
					return fmt.Errorf("unknown xsi:type %q", given)
				}
			}
		}
	}
}
