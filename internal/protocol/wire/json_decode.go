package wire

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/vmware/govmomi/vim25/types"
)

// govmomi's JSON decoder is not for a server: it builds any Go type that a request
// spells, such as [999999999]long, copies the rest of the body at each typed object,
// and panics on a box without a value.

var (
	bytesType          = reflect.TypeFor[[]byte]()
	localizedFaultType = reflect.TypeFor[types.LocalizedMethodFault]()
)

// DecodeJSON reads a VI/JSON call, whose receiver and method are in its address.
// It gives the Request that Decode gives for the same call. Its error quotes no argument.
func DecodeJSON(this Ref, method string, body []byte) (Request, error) {
	if !isXMLText(this.Type + "/" + this.Value + "/" + method) {
		return Request{}, errors.New("the address has a character that the API does not allow")
	}
	arguments := node{token: json.Delim('{')}
	if len(bytes.Trim(body, " \t\r\n")) > 0 {
		var err error
		if arguments, err = parseJSON(body); err != nil {
			return Request{}, err
		}
	}
	if !arguments.isObject() && !arguments.isNull() {
		return Request{}, errors.New("the body must be an object with a member for each parameter")
	}
	for _, name := range []string{method, wsdlName(method)} {
		if t := requestType(name, jsonType); t != nil && t.Field(0).Type == refType {
			request := reflect.New(t)
			if err := arguments.bindMembers(request.Elem()); err != nil {
				return Request{}, fmt.Errorf("%s%w", name, err)
			}
			request.Elem().Field(0).Set(reflect.ValueOf(this))
			return Request{Method: name, This: this, Body: request.Interface()}, nil
		}
	}
	return Request{Method: method, This: this}, nil
}

// wsdlName returns the name of a method for which govmomi sends that of its Go type.
func wsdlName(goName string) string {
	if name, ok := strings.CutSuffix(goName, "TaskRequest"); ok {
		return name + "_Task"
	}
	if name, ok := strings.CutSuffix(goName, "Request"); ok {
		return name
	}
	return lowerFirst(goName)
}

func lowerFirst(name string) string {
	if name == "" || name[0] < 'A' || name[0] > 'Z' {
		return name
	}
	return strings.ToLower(name[:1]) + name[1:]
}

// jsonType returns the type that a _typeName stands for.
func jsonType(name string) (reflect.Type, bool) {
	switch t, isScalar := schemaTypes[name]; {
	case isScalar:
		return t, true
	case name == "binary":
		return bytesType, true
	case strings.Contains(name, ":"): // another service's
		return nil, false
	}
	return vimTypes(name)
}

// misfit starts an error, before which each enclosing value puts its step of the path.
func misfit(format string, args ...any) error { return fmt.Errorf(" "+format, args...) }

// bind stores n in v, which is zero.
func (n *node) bind(v reflect.Value) error {
	switch t := v.Type(); {
	case t.Kind() == reflect.Pointer:
		v.Set(reflect.New(t.Elem()))
		return n.bind(v.Elem())
	case t.Kind() == reflect.Interface:
		return n.bindSubtype(v)
	case t.Kind() == reflect.Slice:
		return n.bindArray(v)
	case t.Kind() == reflect.Struct && t != timeType:
		return n.bindObject(v)
	}
	return n.bindScalar(v)
}

// bindSubtype fills an interface with the type that n names, or else the declared one.
func (n *node) bindSubtype(v reflect.Value) error {
	name := n.typeName
	if name == "" && v.NumMethod() == 0 {
		return misfit(`can be of any type, so it needs a %s, as in {"%[1]s": "string", "%s": "x"}`, typeMember, valueMember)
	} else if name == "" {
		name = v.Type().Name()
	}
	t, ok := jsonType(name)
	if !ok || t.Kind() == reflect.Interface {
		return misfit("has the unknown %s %.80q", typeMember, name)
	}
	target := reflect.New(t)
	if !target.Type().Implements(v.Type()) {
		return wrongType(name, v.Type())
	}
	bind := n.bind
	if !isDataObject(t) && !isArrayOf(t) {
		bind = n.bindBoxed
	}
	if err := bind(target.Elem()); err != nil {
		return err
	}
	if t.Implements(v.Type()) {
		target = target.Elem()
	}
	v.Set(target)
	return nil
}

func wrongType(name string, declared reflect.Type) error {
	_, wanted := typeName(declared)
	return misfit("has the %s %.80q, which is not a kind of %s", typeMember, name, wanted)
}

// bindBoxed stores the content of a box.
func (n *node) bindBoxed(v reflect.Value) error {
	isContent := func(child node) bool { return child.name == valueMember }
	switch i := slices.IndexFunc(n.children, isContent); {
	case i >= 0 && slices.ContainsFunc(n.children[i+1:], isContent):
		return misfit("has %s twice", valueMember)
	case v.Kind() == reflect.Slice && (i < 0 || n.children[i].isNull()):
		return nil
	case i < 0:
		return misfit("lacks its %s", valueMember)
	default:
		return n.children[i].bind(v)
	}
}

func (n *node) bindObject(v reflect.Value) error {
	t := v.Type()
	if !n.isObject() {
		return misfit("must be an object")
	}
	if n.typeName != "" && n.typeName != t.Name() {
		if t == localizedFaultType { // the schema has the fault itself in this place
			return n.bind(v.FieldByName("Fault"))
		}
		if named, ok := jsonType(n.typeName); !ok || !extends(named, t) {
			return wrongType(n.typeName, t)
		}
	}
	if isArrayOf(t) {
		return n.bindBoxed(v.Field(0))
	}
	return n.bindMembers(v)
}

func extends(t, base reflect.Type) bool {
	for t != base && t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).Anonymous {
		t = t.Field(0).Type
	}
	return t == base
}

// refMembers stands in for a reference's layout, which in XML has an attribute and text.
var refMembers = map[string]*field{"type": {index: []int{0}}, "value": {index: []int{1}}, "serverGuid": {index: []int{2}}}

// bindMembers skips the members that v's type lacks, as Decode does.
func (n *node) bindMembers(v reflect.Value) error {
	members := refMembers
	if !isRef(v.Type()) {
		members = layoutOf(v.Type()).byName
	} else if v.Type() != refType {
		v = v.Field(0)
	}
	var seen []*field
	for i := range n.children {
		child := &n.children[i]
		f := members[child.name]
		if f == nil {
			f = members[lowerFirst(child.name)] // govmomi has no JSON names for a few types
		}
		if f == nil {
			continue
		}
		if slices.Contains(seen, f) {
			return misfit("has %s twice", child.name)
		}
		if seen = append(seen, f); child.isNull() {
			continue
		}
		if err := child.bind(v.FieldByIndex(f.index)); err != nil {
			return fmt.Errorf(".%s%w", child.name, err)
		}
	}
	return nil
}

func (n *node) bindArray(v reflect.Value) error {
	if text, ok := n.token.(string); ok && v.Type().Elem().Kind() == reflect.Uint8 {
		data, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			return misfit("must be base64")
		}
		v.SetBytes(data)
		return nil
	}
	if !n.isArray() {
		return misfit("must be an array")
	}
	v.Grow(len(n.children))
	v.SetLen(len(n.children))
	for i := range n.children {
		if n.children[i].isNull() {
			return fmt.Errorf("[%d] must not be null", i)
		}
		if err := n.children[i].bind(v.Index(i)); err != nil {
			return fmt.Errorf("[%d]%w", i, err)
		}
	}
	return nil
}

func (n *node) bindScalar(v reflect.Value) error {
	text, isText := n.token.(string)
	number, _ := n.token.(json.Number)
	switch t := v.Type(); {
	case t == timeType:
		if v.Addr().Interface().(*time.Time).UnmarshalText([]byte(text)) != nil {
			return misfit("must be a time such as 2030-01-02T15:04:05Z")
		}
	case t.Kind() == reflect.String:
		if !isText {
			return misfit("must be a string")
		} else if !isXMLText(text) {
			return misfit("has a control character that the API does not allow")
		}
		v.SetString(text)
	case t.Kind() == reflect.Bool:
		truth, ok := n.token.(bool)
		if !ok {
			return misfit("must be true or false")
		}
		v.SetBool(truth)
	case v.CanFloat():
		f, err := strconv.ParseFloat(string(number), t.Bits())
		if err != nil {
			return misfit("must be a number of %d bits", t.Bits())
		}
		v.SetFloat(f)
	case v.CanInt() || t.Kind() == reflect.Uint8:
		return bindInteger(number, v)
	default:
		return misfit("is not of a vSphere type")
	}
	return nil
}

func bindInteger(number json.Number, v reflect.Value) error {
	bits := v.Type().Bits()
	i, err := strconv.ParseInt(string(number), 10, 64)
	if bits == 8 && i > math.MaxInt8 && i <= math.MaxUint8 { // the API's byte is signed, and govmomi's is not
		i = int64(int8(i))
	}
	switch {
	case err != nil || i<<(64-bits)>>(64-bits) != i:
		return misfit("must be a whole number of %d bits", bits)
	case v.CanInt():
		v.SetInt(i)
	default:
		v.SetUint(uint64(uint8(i)))
	}
	return nil
}
