package wire

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

// compareDecoders fails unless both decoders refuse the envelope, or both read the same from it.
func compareDecoders(t *testing.T, envelope []byte, known types.Func) (accepted bool) {
	t.Helper()
	source := bytes.Clone(envelope)
	want, wantErr := referenceDecode(envelope, known)
	got, err := decode(source, known)
	if !bytes.Equal(source, envelope) {
		t.Fatalf("decoding changed %q to %q", envelope, source)
	}
	clear(source) // the server reuses its buffer
	if (err == nil) != (wantErr == nil) || err == nil && !reflect.DeepEqual(got, want) && !sameWithNaN(got, want) {
		t.Fatalf("%q\nreads as %+v, %v\nbut to govmomi as %+v, %v", envelope, got.Body, err, want.Body, wantErr)
	}
	return err == nil
}

func sameWithNaN(got, want Request) bool {
	a, b := AppendValue(nil, Latest, got.Body), AppendValue(nil, Latest, want.Body)
	return bytes.Contains(a, []byte(">NaN<")) && bytes.Equal(a, b)
}

func inEnvelope(call string) string {
	return `<Envelope xmlns="` + envelopeNamespace + `"><Body>` + call + `</Body></Envelope>`
}

// asGovmomiSends returns the envelope for a request struct.
func asGovmomiSends(t testing.TB, request reflect.Value) string {
	var call strings.Builder
	start := xml.StartElement{Name: xml.Name{Space: "urn:vim25", Local: request.Type().Name()}}
	if err := xml.NewEncoder(&call).EncodeElement(request.Interface(), start); err != nil {
		t.Fatal(err)
	}
	return xml.Header + inEnvelope(call.String())
}

func respell(pattern, replacement string) func(string) string {
	expression := regexp.MustCompile(pattern)
	return func(envelope string) string { return expression.ReplaceAllString(envelope, replacement) }
}

// respellings turn govmomi's envelopes into others of the same meaning.
var respellings = map[string]func(string) string{
	"govmomi":        func(s string) string { return s },
	"no declaration": func(s string) string { return "\uFEFF" + strings.TrimPrefix(s, xml.Header) },
	"single quotes":  strings.NewReplacer(`="`, `='`, `"`, `'`).Replace,
	"spaced":         strings.NewReplacer(`="`, " =\t\"", `">`, "\"\r\n>", "><", "><!-- - --><?pi ?><").Replace,
	"indented":       respell(`(</\w+>)<`, "$1\r\n  <"),
	"prefixed": func(s string) string {
		return strings.NewReplacer("</", "</p:", "<?", "<?", "<", "<p:", "xmlns=", "xmlns:p=", "_XMLSchema-instance", "i").Replace(s)
	},
	"CDATA":      respell(`>([\w.:-]+)</`, "><![CDATA[$1]]></"),
	"references": strings.NewReplacer("&lt;", "&#60;", "&#34;", "&quot;", "é", "&#xe9;", "😀", "&#x1F600;").Replace,
}

// sampleRequests has every method that the tables know, and every data object as an option's value.
func sampleRequests() (requests []reflect.Value) {
	names := slices.Collect(maps.Keys(sinceByName()))
	names = append(names, strings.Fields(`Fetch Login RetrieveProperties CreateFilter SetEntityPermissions AddAuthorizationRole
		HasUserPrivilegeOnEntities CreateVM_Task CloneVM_Task ReconfigVM_Task QueryEvents ArrayOfByte ArrayOfAnyType TraversalSpec`)...)
	slices.Sort(names)
	for _, name := range names {
		if t := requestType(name, vimTypes); t != nil {
			request := reflect.New(t).Elem()
			populate(request, 3)
			requests = append(requests, request)
		} else if t, ok := vimTypes(name); ok && t.Name() == name {
			value := reflect.New(t).Elem()
			populate(value, 1)
			option := &types.OptionValue{Key: name, Value: value.Interface()}
			requests = append(requests, reflect.ValueOf(types.UpdateOptions{This: jsonReceiver, ChangedValue: []types.BaseOptionValue{option}}))
		}
	}
	return requests
}

func TestEverySpellingOfARequestReadsAsGovmomiReadsIt(t *testing.T) {
	requests, spellings := sampleRequests(), slices.Sorted(maps.Keys(respellings))
	if len(requests) < 1000 {
		t.Fatalf("only %d requests", len(requests))
	}
	for i, request := range requests {
		plain, chosen := asGovmomiSends(t, request), spellings
		want, err := Decode([]byte(plain))
		if err != nil {
			t.Fatalf("%v in %s", err, plain)
		}
		if request.Type().Name() == "UpdateOptions" { // these are many, and take turns
			chosen = spellings[i%len(spellings):][:1]
		}
		for _, spelling := range chosen {
			envelope := []byte(respellings[spelling](plain))
			compareDecoders(t, envelope, vimTypes)
			if got, err := Decode(envelope); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("%s: %s\nreads as %+v, %v", spelling, envelope, got.Body, err)
			}
		}
	}
}

func TestNoRequestOfTheAPIIsLeftToGovmomi(t *testing.T) {
	for _, request := range sampleRequests() {
		d := newDecoder([]byte(asGovmomiSends(t, request)), vimTypes)
		if err := d.findMethod(); err != nil {
			t.Fatal(err)
		}
		if err := d.value(reflect.New(request.Type()).Elem()); err != nil {
			t.Errorf("%v in %s", err, d.src)
		}
	}
}

// oddEnvelopes are small, and between them use all of XML and every kind of value.
func oddEnvelopes() []string {
	const this = `<_this type="a">b</_this>`
	var values strings.Builder
	for _, value := range []string{`"xsd:int"> 7`, `"q:boolean">1`, `"unsignedByte">-2`, `"xs:float">1e3`, `"base64Binary">YQ==`, `"">x`,
		`"dateTime">2030-03-04T05:06:07Z`, `"ArrayOfByte"><byte>-1</byte><byte>200</byte>`, `"ManagedObjectReference" type="c">d`} {
		fmt.Fprintf(&values, `<changedValue><value xsi:type=%s</value></changedValue>`, value)
	}
	return []string{
		`<?xml version="1.0" encoding='utf-8'?><s:Envelope xmlns:s="` + envelopeNamespace + `"><s:Header><a b=""/></s:Header><s:Body>` +
			`<Fetch><thisRef v:type='a&amp;' serverGuid="g">b</thisRef><!--c--><prop>&#65;<![CDATA[<&]]>é<é/>&#x42;</prop></Fetch></s:Body></s:Envelope>`,
		inEnvelope(`<UpdateOptions>` + this + values.String() + `</UpdateOptions>`),
		inEnvelope(`<CreateFilter xmlns:i="` + instanceNamespace + `">` + this + `<spec><objectSet><skip>true</skip><skip/>` +
			`<selectSet i:type="TraversalSpec"><path>p</path></selectSet><selectSet xmlns:i="o" i:type="TraversalSpec"/></objectSet></spec></CreateFilter>`),
		inEnvelope(`<CustomizeVM_Task>` + this + `<spec><identity xsi:type="CustomizationLinuxPrep"><domain>a</domain></identity>` +
			`<identity><timeZone>b</timeZone></identity></spec></CustomizeVM_Task>`),
		inEnvelope(`<Unheard>` + this + `</Unheard>`),
	}
}

func TestDamagedRequestsReadAsGovmomiReadsThem(t *testing.T) {
	inserts := []string{" ", "\r\n", "\r", "\x00", "\xff", "\uFFFE", "×", "&lt;", "&#xD800;", "&#0;", "&", "<", ">", `"`, ":", "-", "1", "]]>", "<a/>", "<!a>"}
	for _, envelope := range oddEnvelopes() {
		if !compareDecoders(t, []byte(envelope), vimTypes) {
			t.Errorf("refused: %s", envelope)
		}
		for at := range len(envelope) {
			for _, insert := range inserts {
				compareDecoders(t, []byte(envelope[:at]+insert+envelope[at:]), vimTypes)
			}
			compareDecoders(t, []byte(envelope[:at]+envelope[at+1:]), vimTypes)
			compareDecoders(t, []byte(envelope[:at]), vimTypes)
		}
	}
}

func TestAnIrregularTypeIsLeftToGovmomi(t *testing.T) {
	type request struct {
		This  Ref `xml:"_this"`
		Inner struct {
			ID   string `xml:"id,attr"`
			Name string `xml:"principal>name"`
		} `xml:"inner"`
	}
	known := func(string) (reflect.Type, bool) { return reflect.TypeFor[request](), true }
	envelope := []byte(inEnvelope(`<Call><thisRef type="a">b</thisRef><inner id="7"><principal><name>ann</name></principal></inner></Call>`))
	got, err := DecodeWith(known, envelope)
	if body, ok := got.Body.(*request); err != nil || !ok || body.Inner.ID != "7" || body.Inner.Name != "ann" || got.This.Value != "b" {
		t.Errorf("got %+v, %v", got.Body, err)
	}
	for at := range envelope {
		compareDecoders(t, slices.Delete(slices.Clone(envelope), at, at+1), known)
	}
}

func TestARefusalNamesItsCause(t *testing.T) {
	option := func(content string) string {
		return inEnvelope(`<UpdateOptions><_this type="a">b</_this>` + content + `</UpdateOptions>`)
	}
	for cause, envelope := range map[string]string{
		"a DTD":                     `<!DOCTYPE a [<!ENTITY b "c">]>` + option(""),
		"more than 100 deep":        option(strings.Repeat("<a>", 98) + strings.Repeat("</a>", 98)),
		"more than 200000 elements": option(strings.Repeat("<a/>", maxElements-3)),
		`unknown xsi:type "Odd"`:    option(`<changedValue xsi:type="Odd"/>`),
		`xsi:type "VimFaultFault"`:  option(`<changedValue xsi:type="VimFaultFault"/>`),
		"does not fit its element":  option(`<changedValue xsi:type="Permission"/>`),
		`"UTF-16"`:                  `<?xml version="1.0" encoding="UTF-16"?>` + option(""),
		`line 2: invalid character`: option("<changedValue><value xsi:type='ArrayOfByte'>\n<byte>&odd;</byte></value></changedValue>"),
	} {
		if _, err := Decode([]byte(envelope)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
	for _, atLimit := range []string{strings.Repeat("<a>", 97) + strings.Repeat("</a>", 97), strings.Repeat("<a/>", maxElements-4)} {
		if _, err := Decode([]byte(option(atLimit))); err != nil {
			t.Error(err)
		}
	}
}

// FuzzDecode holds the decoder equal to govmomi's, in what it accepts and in what it reads.
func FuzzDecode(f *testing.F) {
	for _, envelope := range oddEnvelopes() {
		f.Add([]byte(envelope))
	}
	f.Fuzz(func(t *testing.T, envelope []byte) { compareDecoders(t, envelope, vimTypes) })
}

func BenchmarkDecode(b *testing.B) {
	envelope := []byte(asGovmomiSends(b, reflect.ValueOf(types.HasUserPrivilegeOnEntities{
		This: jsonReceiver, Entities: []Ref{jsonReceiver}, UserName: "administrator@vsphere.local", PrivId: []string{"VirtualMachine.Interact.PowerOn"},
	})))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Decode(envelope); err != nil {
			b.Fatal(err)
		}
	}
}
