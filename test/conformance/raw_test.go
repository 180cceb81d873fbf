package conformance

import (
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"net/http"
	"strings"
)

// This file is a SOAP client that hides nothing of the messages.

const (
	envelopeSpace = "http://schemas.xmlsoap.org/soap/envelope/"
	instanceSpace = "http://www.w3.org/2001/XMLSchema-instance"
	vimSpace      = "urn:vim25"
)

// A node is an XML element, with namespaces resolved.
type node struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []node     `xml:",any"`
}

// at descends through the first children of these names. It returns the zero node if one is absent.
func (n node) at(names ...string) node {
	if len(names) == 0 {
		return n
	}
	for _, child := range n.Children {
		if child.XMLName.Local == names[0] {
			return child.at(names[1:]...)
		}
	}
	return node{}
}

// String writes name:xsiType@type, then =text or (children).
func (n node) String() string {
	var xsiType, refType string
	for _, attr := range n.Attrs {
		switch attr.Name {
		case xml.Name{Space: instanceSpace, Local: "type"}:
			xsiType = ":" + attr.Value
		case xml.Name{Local: "type"}:
			refType = "@" + attr.Value
		}
	}
	text := n.XMLName.Local + xsiType + refType
	if len(n.Children) > 0 {
		return text + "(" + strings.Trim(fmt.Sprint(n.Children), "[]") + ")"
	}
	if n.Text != "" {
		return text + "=" + n.Text
	}
	return text
}

type reply struct {
	status   int
	header   http.Header
	envelope node
}

func (r reply) body() node { return r.envelope.at("Body") }

// A wire sends its header with every request, and keeps no cookies by itself.
type wire struct {
	srv     *server
	content *caller // for the managers' references
	header  http.Header
}

func (s *server) wire() *wire {
	return &wire{s, s.stranger(), http.Header{
		"Content-Type": {"text/xml; charset=utf-8"},
		"Soapaction":   {`"urn:vim25/8.0.3.0"`},
	}}
}

func (w *wire) send(method, path string, body io.Reader) reply {
	t := w.srv.t
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, w.srv.URL().JoinPath(path).String(), body)
	must(t, err)
	request.Header = w.header.Clone()
	response, err := w.srv.HTTPClient().Transport.RoundTrip(request)
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	r := reply{status: response.StatusCode, header: response.Header}
	if err := xml.Unmarshal(text, &r.envelope); err != nil {
		t.Fatalf("the reply with status %d is not XML: %v\n%s", r.status, err, text)
	}
	return r
}

func (w *wire) post(message string) reply {
	w.srv.t.Helper()
	return w.send(http.MethodPost, "", strings.NewReader(message))
}

func envelope(body string) string {
	return xml.Header + `<soapenv:Envelope xmlns:soapenv="` + envelopeSpace + `" xmlns:xsi="` + instanceSpace + `">` +
		`<soapenv:Body>` + body + `</soapenv:Body></soapenv:Envelope>`
}

func element(name, text string) string {
	return "<" + name + ">" + html.EscapeString(text) + "</" + name + ">"
}

func refElement(name string, r ref) string {
	return fmt.Sprintf(`<%s type="%s">%s</%[1]s>`, name, r.Type, r.Value)
}

func invocation(method string, this ref, arguments ...string) string {
	return "<" + method + ` xmlns="urn:vim25">` + refElement("_this", this) + strings.Join(arguments, "") + "</" + method + ">"
}

func (w *wire) call(method string, this ref, arguments ...string) reply {
	w.srv.t.Helper()
	return w.post(envelope(invocation(method, this, arguments...)))
}

func (w *wire) manage(method string, arguments ...string) reply {
	w.srv.t.Helper()
	return w.call(method, w.content.manager().Reference(), arguments...)
}

func (w *wire) fetch(object ref, name string) reply {
	w.srv.t.Helper()
	return w.call("Fetch", object, element("prop", name))
}

// login goes on with the whole Set-Cookie value as its Cookie, as pyvmomi and rbvmomi do.
func (w *wire) login(user, password string) reply {
	w.srv.t.Helper()
	r := w.call("Login", *w.content.ServiceContent.SessionManager, element("userName", user), element("password", password))
	w.header.Set("Cookie", r.header.Get("Set-Cookie"))
	return r
}

// wireAs returns a wire that is logged in.
func (s *server) wireAs(user string) *wire {
	s.t.Helper()
	w := s.wire()
	w.header.Set("Cookie", "vmware_soap_session="+s.as(user).SessionCookie().Value)
	return w
}
