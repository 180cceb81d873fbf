package wire

import (
	"bytes"
	"reflect"

	"github.com/vmware/govmomi/vim25/types"
)

// Footprint estimates the memory that a value of the API keeps alive. It counts
// what the value shares with others as its own.
func Footprint(value types.AnyType) int { return referredTo(reflect.ValueOf(&value).Elem()) }

// referredTo counts the bytes that v leads to, without its own.
func referredTo(v reflect.Value) (size int) {
	switch v.Kind() {
	case reflect.String:
		return v.Len()
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			return int(v.Elem().Type().Size()) + referredTo(v.Elem())
		}
	case reflect.Struct:
		if v.Type() != timeType {
			for i := range v.NumField() {
				size += referredTo(v.Field(i))
			}
		}
	case reflect.Slice:
		item := v.Type().Elem()
		size = v.Len() * int(item.Size())
		if item == stringType && v.CanInterface() && v.Type() == stringsType { // the bulk of roles and privilege lists
			for _, s := range v.Interface().([]string) {
				size += len(s)
			}
		} else if item.Kind() > reflect.Complex128 { // numbers lead nowhere
			for i := range v.Len() {
				size += referredTo(v.Index(i))
			}
		}
	}
	return size
}

// What decoding costs.
const (
	textCopies   = 3 // as the decoder's buffer grows
	perElement   = 512
	allElements  = 64 << 20 // long arrays are of small things
	perAttribute = 128
)

// DecodingCost estimates the most memory that Decode needs, beside the envelope itself.
func DecodingCost(envelope []byte) int {
	count := func(text string) int { return bytes.Count(envelope, []byte(text)) }
	elements, attributes := count("<")-count("</"), min(count("="), (count(`"`)+count("'"))/2)
	return textCopies*len(envelope) + min(elements*perElement, allElements) + attributes*perAttribute
}

// JSONDecodingCost is DecodingCost for DecodeJSON.
func JSONDecodingCost(body []byte) int {
	count := func(text string) int { return bytes.Count(body, []byte(text)) }
	return textCopies*len(body) + min((count(",")+count("{")+count("["))*perElement, allElements)
}
