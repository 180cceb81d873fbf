package bench

import (
	"regexp"
	"strings"

	"github.com/vmware/govmomi/vim25/xml"
)

// A spelling rewrites govmomi's envelope, which has no declaration yet, as another client might send it.
type spelling struct {
	name    string
	respell func(envelope string) string
}

const soapNamespaces = `xmlns:soapenc="http://schemas.xmlsoap.org/soap/encoding/" xmlns:soapenv="http://schemas.xmlsoap.org/soap/envelope/"` +
	` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xsd="http://www.w3.org/2001/XMLSchema"`

var (
	callInBody = regexp.MustCompile(`<Body>(.*)</Body>`)
	tagOpening = regexp.MustCompile(`</?`)
	leafText   = regexp.MustCompile(`>([^<]+)</`)
)

var spellings = []spelling{
	{"govmomi", func(envelope string) string { return xml.Header + envelope }},
	{"pyvmomi", func(envelope string) string {
		return xml.Header + "<soapenv:Envelope " + soapNamespaces + ">\n<soapenv:Body>" +
			callInBody.FindStringSubmatch(envelope)[1] + "</soapenv:Body>\n</soapenv:Envelope>"
	}},
	{"prefixed", func(envelope string) string { // every element, with single quotes and no newline
		prefixed := tagOpening.ReplaceAllString(envelope, "${0}n:")
		return `<?xml version='1.0'?>` + strings.NewReplacer("xmlns=", "xmlns:n=", `"`, "'").Replace(prefixed)
	}},
	{"by-hand", func(envelope string) string { // indented, with a comment, CDATA and a character reference
		indented := leafText.ReplaceAllString(strings.ReplaceAll(envelope, "><", ">\r\n  <"), "><![CDATA[$1]]></")
		return "<!-- a query -->\r\n" + strings.ReplaceAll(indented, "@", "]]>&#64;<![CDATA[")
	}},
}
