package bridge

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/vmware/govmomi/vim25/types"
)

// overlay copies each member that a spec sets to the member of info that has the same name
// and type, apart from those named in except. Data objects are merged, and lists replaced.
// Both arguments point to structs, and share nothing afterwards.
func overlay(info, spec any, except ...string) {
	overlayMembers(reflect.ValueOf(info).Elem(), reflect.ValueOf(clone(spec)).Elem(), except)
}

func overlayMembers(info, spec reflect.Value, except []string) {
	for _, member := range reflect.VisibleFields(spec.Type()) {
		to, from := info.FieldByName(member.Name), spec.FieldByIndex(member.Index)
		if !member.Anonymous && to.CanSet() && !slices.Contains(except, member.Name) && isSet(member, from) {
			overlayValue(to, from)
		}
	}
}

// isSet reports whether a member was in the request. A required number or flag always is.
func isSet(member reflect.StructField, value reflect.Value) bool {
	required := !strings.Contains(member.Tag.Get("xml"), ",omitempty")
	return !value.IsZero() || required && (value.Kind() == reflect.Bool || value.CanInt())
}

func overlayValue(to, from reflect.Value) {
	old, given := pointee(to), pointee(from)
	switch {
	case !given.IsValid():
	case old.CanSet() && old.Type() == given.Type() && isMergeable(old.Type()):
		overlayMembers(old, given, nil)
	case from.Type() == to.Type():
		to.Set(from)
	case given.Type() == to.Type(): // optional in the spec alone
		to.Set(given)
	}
}

// pointee follows pointers and interfaces to a value, which is invalid if one is nil.
func pointee(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	return v
}

// indivisible are the structs that are one value, in which an empty member means empty.
var indivisible = []reflect.Type{
	refType, reflect.TypeFor[time.Time](), reflect.TypeFor[types.VMwareUplinkPortOrderPolicy](),
	reflect.TypeFor[types.VirtualMachineAffinityInfo](), reflect.TypeFor[types.SharesInfo](),
}

func isMergeable(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !slices.Contains(indivisible, t)
}
