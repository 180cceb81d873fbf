package wire

import (
	"bytes"
	"encoding/json"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vmware/govmomi/vim25/types"
)

var jsonReceiver = Ref{Type: "OptionManager", Value: "VpxSettings"}

// populate gives every member of v a value, down to a depth.
func populate(v reflect.Value, depth int) {
	switch t := v.Type(); {
	case t == timeType:
		v.Set(reflect.ValueOf(time.Date(2030, time.March, 4, 5, 6, 7, 8000, time.UTC)))
	case t == refType:
		v.Set(reflect.ValueOf(jsonReceiver))
	case t.Kind() == reflect.Struct:
		for _, f := range layoutOf(t).fields {
			if depth > 0 || !f.omitEmpty || f.typ.Kind() == reflect.Struct {
				populate(v.FieldByIndex(f.index), depth-1)
			}
		}
	case t.Kind() == reflect.Pointer:
		v.Set(reflect.New(t.Elem()))
		populate(v.Elem(), depth)
	case t.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(t, 2, 2))
		populate(v.Index(0), depth)
		populate(v.Index(1), 0)
	case t.Kind() == reflect.Interface && t.NumMethod() == 0:
		v.Set(reflect.ValueOf(int64(math.MinInt64)))
	case t.Kind() == reflect.Interface:
		declared, _ := vimTypes(t.Name())
		v.Set(reflect.New(declared))
		populate(v.Elem().Elem(), depth)
	case t.Kind() == reflect.String:
		v.SetString("a \"b\" \\ <é>\n\u2028😀")
	case t.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(-7)
	case v.CanUint():
		v.SetUint(200)
	default:
		v.SetFloat(0.25)
	}
}

func TestJSONGoesToGovmomiAndBack(t *testing.T) {
	values := []types.AnyType{"", true, int16(1), int32(2), int64(3), float32(0.1), 1e100, []byte{0, 255},
		time.Unix(1e9, 0).UTC(), types.VirtualMachinePowerStatePoweredOn, jsonReceiver}
	names := strings.Fields("ArrayOfString ArrayOfInt ArrayOfByte ArrayOfAnyType VirtualMachineConfigInfo TaskInfo UpdateSet TraversalSpec")
	for name := range sinceByName() {
		names = append(names, name, "ArrayOf"+name)
	}
	for _, name := range names {
		if kind, ok := vimTypes(name); ok && kind.Name() == name && requestType(name, vimTypes) == nil {
			v := reflect.New(kind).Elem()
			populate(v, 2)
			values = append(values, v.Interface())
		}
	}
	if len(values) < 1000 {
		t.Fatalf("only %d types", len(values))
	}
	for _, value := range values {
		want := []types.BaseOptionValue{&types.OptionValue{Key: "k", Value: value}}

		var read []types.BaseOptionValue
		reply := Spill(nil).JSONResponse(nil, Latest, &types.QueryOptionsResponse{Returnval: want})
		if err := types.NewJSONDecoder(bytes.NewReader(reply)).Decode(&read); err != nil || !reflect.DeepEqual(read, want) {
			t.Errorf("govmomi misreads a %T (%v): %.300s", value, err, reply)
		}

		var sent bytes.Buffer
		call := &types.UpdateOptions{This: jsonReceiver, ChangedValue: want}
		if err := types.NewJSONEncoder(&sent).Encode(call); err != nil {
			t.Fatal(err)
		}
		if got, err := DecodeJSON(jsonReceiver, "UpdateOptions", sent.Bytes()); err != nil || !reflect.DeepEqual(got.Body, call) {
			t.Errorf("we misread a %T (%v): %.300s", value, err, &sent)
		}
	}
}

func TestJSONRepliesHaveTheSchemasShapes(t *testing.T) {
	option := func(value types.AnyType) types.AnyType {
		return &FetchResponse{&types.OptionValue{Key: "k", Value: value}}
	}
	const start = `{"_typeName":"OptionValue","key":"k","value":`
	for _, c := range []struct {
		response types.AnyType
		want     string
	}{
		{new(types.LogoutResponse), ``},
		{new(types.FindByInventoryPathResponse), ``},
		{new(FetchResponse), ``},
		{new(types.AddAuthorizationRoleResponse), `0`},
		{new(types.RetrieveAllPermissionsResponse), `[]`},
		{&FetchResponse{"a\x00\xff"}, `"a\u0000` + "\uFFFD" + `"`},
		{&FetchResponse{types.ArrayOfInt{Int: []int32{-1}}}, `[-1]`},
		{&FetchResponse{types.ManagedEntityStatusGreen}, `"green"`},
		{&FetchResponse{jsonReceiver}, `{"_typeName":"ManagedObjectReference","type":"OptionManager","value":"VpxSettings"}`},
		{option("x"), start + `{"_typeName":"string","_value":"x"}}`},
		{option([]int32{-1}), start + `{"_typeName":"ArrayOfInt","_value":[-1]}}`},
		{option(types.ArrayOfString{}), start + `{"_typeName":"ArrayOfString","_value":[]}}`},
		{option(int8(-56)), start + `{"_typeName":"byte","_value":200}}`},
		{option(math.NaN()), start + `{"_typeName":"double","_value":null}}`},
	} {
		if got := Spill(nil).JSONResponse(nil, Latest, c.response); string(got) != c.want {
			t.Errorf("%#v is %s, want %s", c.response, got, c.want)
		}
	}
}

func TestALongJSONReplyKeepsToItsBuffer(t *testing.T) {
	want := slices.Repeat([]string{strings.Repeat("é\"\x01", 3000), strings.Repeat("x", 20_000), ""}, 3)
	buffer := make([]byte, 0, 2*slack)
	var sent []byte
	spill := Spill(func(full []byte) []byte {
		if cap(full) != cap(buffer) {
			t.Fatalf("the buffer grew to %d", cap(full))
		}
		sent = append(sent, full...)
		return full[:0]
	})
	rest := spill.JSONResponse(buffer, Latest, &FetchResponse{want})
	var got []string
	if err := json.Unmarshal(append(sent, rest...), &got); err != nil || !slices.Equal(got, want) {
		t.Errorf("the reply differs: %v", err)
	}
}

func TestAJSONFaultMayLackItsWrapper(t *testing.T) {
	want := &types.LocalizedMethodFault{Fault: &types.InvalidName{Name: "n"}}
	for _, fault := range []string{
		`{"name": "n", "_typeName": "InvalidName"}`,
		`{"_typeName": "LocalizedMethodFault", "fault": {"_typeName": "InvalidName", "name": "n"}}`,
	} {
		got, err := DecodeJSON(jsonReceiver, "SetTaskState", []byte(`{"state": "error", "fault": `+fault+`}`))
		if err != nil || !reflect.DeepEqual(got.Body.(*types.SetTaskState).Fault, want) {
			t.Errorf("%s gives %#v, %v", fault, got.Body, err)
		}
	}
}

func TestAJSONMethodMayHaveGovmomisName(t *testing.T) {
	for sent, want := range map[string]string{"setCustomValue": "setCustomValue", "SetCustomValue": "setCustomValue", "Login": "Login", "Nope": "Nope"} {
		if got, err := DecodeJSON(jsonReceiver, sent, nil); err != nil || got.Method != want || (got.Body == nil) != (sent == "Nope") {
			t.Errorf("%s gives %+v, %v", sent, got, err)
		}
	}
}

func optionCall(value string) string { return `{"changedValue":[{"key":"k","value":` + value + `}]}` }

// badJSON has bodies for UpdateOptions, and what their errors must say.
var badJSON = map[string]string{
	`{"changedValue":[`:       "ends too early",
	`{"changedValue" []}`:     "near byte 16",
	`{} {}`:                   "goes on after",
	`[]`:                      "must be an object",
	"{\"a\":\"\xff\"}":        "not UTF-8",
	`{"_typeName":1}`:         "_typeName must be a string",
	`{"changedValue":{}}`:     "UpdateOptions.changedValue must be an array",
	`{"changedValue":[null]}`: "changedValue[0] must not be null",
	`{"changedValue":[1]}`:    "changedValue[0] must be an object",
	`{"changedValue":[],"changedValue":null}`:       "has changedValue twice",
	`{"changedValue":[{"key":1}]}`:                  "changedValue[0].key must be a string",
	`{"changedValue":[{"key":"\u0000"}]}`:           "control character",
	`{"changedValue":[{"_typeName":"Permission"}]}`: "not a kind of OptionValue",
	optionCall(`1`):                                                              "needs a _typeName",
	optionCall(`{"_typeName":"int"}`):                                            "lacks its _value",
	optionCall(`{"_typeName":"int","_value":2147483648}`):                        "whole number of 32 bits",
	optionCall(`{"_typeName":"int","_value":1.5}`):                               "whole number of 32 bits",
	optionCall(`{"_typeName":"byte","_value":256}`):                              "whole number of 8 bits",
	optionCall(`{"_typeName":"float","_value":1e39}`):                            "number of 32 bits",
	optionCall(`{"_typeName":"boolean","_value":"true"}`):                        "true or false",
	optionCall(`{"_typeName":"dateTime","_value":"noon"}`):                       "must be a time",
	optionCall(`{"_typeName":"binary","_value":"*"}`):                            "base64",
	optionCall(`{"_typeName":"[99999999]long","_value":[]}`):                     "unknown _typeName",
	optionCall(`{"_typeName":"Permission","entity":{"_typeName":"Permission"}}`): "not a kind of ManagedObjectReference",
	`{"a":` + strings.Repeat("[", 101):                                           "more than 100 deep",
}

func TestBadJSONIsRefusedWithItsCause(t *testing.T) {
	refused := func(body, want string) {
		if _, err := DecodeJSON(jsonReceiver, "UpdateOptions", []byte(body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s gives %v, want %q", body, err, want)
		}
	}
	for body, want := range badJSON {
		refused(body, want)
	}
	refused(`{"a":[`+strings.Repeat("0,", maxElements)+`0]}`, "more than 200000 values")
}

// FuzzDecodeJSON holds the decoder equal to govmomi's where both accept a body.
func FuzzDecodeJSON(f *testing.F) {
	for body := range badJSON {
		f.Add(body)
	}
	for _, value := range []string{
		`{"_value":"x\n","_typeName":"string"}`, `{"_typeName":"ArrayOfInt","_value":[-1,2]}`, `{"_typeName":"double","_value":1e-3}`,
		`{"_typeName":"dateTime","_value":"2030-01-02T03:04:05.6+01:00"}`, `{"_typeName":"binary","_value":"AP8="}`,
		`{"_typeName":"Permission","entity":{"type":"Folder","value":"group-d1"},"principal":"u","roleId":-2,"propagate":true}`,
		`{"_typeName":"ObjectSpec","skip":false,"selectSet":[{"_typeName":"TraversalSpec","path":"vm"}]}`,
	} {
		f.Add(`{"changedValue":[{"_typeName":"OptionValue","key":"k","value":` + value + `}]}`)
	}
	spell := func(body types.AnyType) []byte { return Spill(nil).JSONResponse(nil, Latest, &FetchResponse{body}) }
	f.Fuzz(func(t *testing.T, body string) {
		ours, err := DecodeJSON(jsonReceiver, "UpdateOptions", []byte(body))
		if err != nil {
			return
		}
		spelt := spell(ours.Body)
		if !json.Valid(spelt) {
			t.Fatalf("it is written as %s", spelt)
		}
		theirs := &types.UpdateOptions{This: jsonReceiver}
		if !govmomiAccepts(body, theirs) {
			return
		}
		if want := spell(theirs); !bytes.Equal(spelt, want) && !differsInCase(body, want) {
			t.Errorf("we read %s\ngovmomi %s", spelt, want)
		}
	})
}

var (
	goArrayType = regexp.MustCompile(`\[\d+\]\w`) // govmomi would allocate it
	quotedWord  = regexp.MustCompile(`"[^"]+"`)
)

func govmomiAccepts(body string, request *types.UpdateOptions) bool {
	defer func() { _ = recover() }() // its panic is a refusal
	return !goArrayType.MatchString(body) && types.NewJSONDecoder(strings.NewReader(body)).Decode(request) == nil
}

// differsInCase reports whether body spells a word of canonical in another case, which only govmomi accepts.
func differsInCase(body string, canonical []byte) bool {
	words := append(quotedWord.FindAllString(string(canonical), -1), `"`+valueMember+`"`)
	return slices.ContainsFunc(words, func(word string) bool {
		return strings.Count(strings.ToUpper(body), strings.ToUpper(word)) != strings.Count(body, word)
	})
}
