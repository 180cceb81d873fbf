package wire

import (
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
