package guard

import (
	"bytes"
	"encoding/xml"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"

	"github.com/vmware/govmomi/lookup"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// header is what the guard reads of a SOAP request's header.
type header struct {
	Cookie    string `xml:"Header>vcSessionCookie"`
	User      string `xml:"Header>Security>UsernameToken>Username"`
	Password  string `xml:"Header>Security>UsernameToken>Password"`
	Assertion struct {
		ID string `xml:"ID,attr"`
	} `xml:"Header>Security>Assertion"`
}

// readHeader gives nothing for a malformed envelope, which thus proves nothing.
func readHeader(envelope []byte) header {
	var h header
	if xml.Unmarshal(envelope, &h) != nil {
		return header{}
	}
	return h
}

// readCall reads a SOAP request, or answers with a fault.
func readCall(w http.ResponseWriter, r *http.Request, decode func([]byte) (wire.Request, error)) (call wire.Request, envelope []byte, ok bool) {
	if envelope, ok = readBody(w, r); !ok {
		return call, nil, false
	}
	call, err := decode(envelope)
	if err != nil {
		writeFault(w, wire.Faultf(new(types.InvalidRequest), "Malformed SOAP request: %v", err))
	}
	return call, envelope, err == nil
}

func writeXML(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "text/xml; charset=utf-8")
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone needs no answer
}

func writeFault(w http.ResponseWriter, fault *wire.Fault) {
	writeXML(w, http.StatusInternalServerError, wire.AppendFault(nil, wire.Latest, fault))
}

// notAuthenticated has the fault's name for its text, which govmomi expects of these services.
func notAuthenticated() *wire.Fault {
	return wire.Faultf(&types.NotAuthenticated{NoPermission: types.NoPermission{PrivilegeId: authz.SystemView}}, "NotAuthenticated")
}

// serveService guards PBM, the lookup service, and any SOAP service that the caller's model
// adds. A method that has no rule needs the Admin role.
func (g *Guard) serveService(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		http.NotFound(w, r)
		return
	}
	r.URL.Path, r.URL.RawPath = g.servicePath(r.URL.Path), ""
	var namespace string
	if registry := g.registryAt(r.URL.Path); registry != nil {
		if namespace = registry.Namespace; slices.Contains(inventoryServices, r.URL.Path) {
			g.serveInventoryService(w, r, registry)
			return
		}
	}
	call, envelope, ok := readCall(w, r, func(envelope []byte) (wire.Request, error) {
		request, err := wire.Decode(envelope)
		if err == nil {
			err = wire.CheckForSimulator(namespace, envelope)
		}
		return request, err
	})
	if !ok {
		return
	}
	rule, caller := callprivs.ForService(r.URL.Path, call.Method), g.soapCaller(r, envelope, call.Method)
	if caller == nil && !rule.Anonymous() {
		writeFault(w, notAuthenticated())
		return
	}
	if fault := checkReceiver(caller, call.Method, envelope); fault != nil {
		writeFault(w, fault)
		return
	}
	if caller == nil {
		r.Header.Del("Cookie")
		relay(w, g.record(r))
		return
	}
	wanted, err := rule.Needs(caller, treeOf(caller).Root(), call.Body)
	if err == nil {
		err = caller.Require(wanted...)
	}
	if err != nil {
		writeFault(w, caller.FaultFor(err))
		return
	}
	if response := g.associatedProfiles(caller, envelope); response != nil && r.URL.Path == "/pbm" {
		writeXML(w, http.StatusOK, wire.AppendResponse(nil, wire.Latest, "urn:pbm", call.Method, response))
		return
	}
	g.logIn(r, envelope)
	reply := g.record(r)
	filterPlacement(caller, call.Method, reply)
	relay(w, reply)
}

// soapCaller finds the session that the envelope's header or the request's cookie names, or returns nil.
func (g *Guard) soapCaller(r *http.Request, envelope []byte, method string) backend.Caller {
	cookies := []string{strings.Trim(readHeader(envelope).Cookie, `"`)}
	// These two go by the header, so a client whose header is wrong should not get in here either.
	if goesByHeader := r.URL.Path == "/pbm" || r.URL.Path == "/vslm/sdk"; !goesByHeader || !hasHeader(envelope) {
		cookies = append(cookies, soapCookie(r))
	}
	for _, cookie := range cookies {
		if caller := g.authenticator.Caller(r, backend.AuthMethods{SOAPCookie: cookie}, method); caller != nil {
			return caller
		}
	}
	return nil
}

func hasHeader(envelope []byte) bool {
	var e struct {
		Header struct {
			Entries []struct{} `xml:",any"`
		}
	}
	return xml.Unmarshal(envelope, &e) == nil && len(e.Header.Entries) > 0
}

// checkReceiver refuses a call to an object of vim25's, on which every one of the simulator's
// services would run it, in the session that all users share. It reads the envelope as the
// simulator will. caller may be nil.
func checkReceiver(caller backend.Caller, method string, envelope []byte) *wire.Fault {
	type receiverOnly struct {
		This wire.Ref `xml:"_this"`
	}
	call, err := simulator.UnmarshalBody(func(string) (reflect.Type, bool) { return reflect.TypeFor[receiverOnly](), true }, envelope)
	if err != nil || call.Name != method {
		return wire.Faultf(new(types.InvalidRequest), "Malformed SOAP request: it must have one body, with one call.")
	}
	isVim25 := mo.IsManagedObjectType(call.This.Type) || method == "Fetch" // which goes to the PropertyCollector
	if !isVim25 && caller != nil {
		_, err := caller.Locate(call.This)
		isVim25 = err == nil
	}
	if isVim25 {
		return wire.NewFault(&types.MethodNotFound{Receiver: call.This, Method: method})
	}
	return nil
}

// logIn puts a request in the shared session. Some services look for that in the
// envelope, where the last header counts.
func (g *Guard) logIn(r *http.Request, envelope []byte) {
	cookie := g.upstream.Cookie()
	r.Header.Set("Cookie", (&http.Cookie{Name: soap.SessionCookieName, Value: cookie}).String())
	if end := bytes.LastIndex(envelope, []byte("</")); end >= 0 {
		header := `<Header xmlns="http://schemas.xmlsoap.org/soap/envelope/"><vcSessionCookie>` + cookie + `</vcSessionCookie></Header>`
		setBody(r, slices.Concat(envelope[:end], []byte(header), envelope[end:]))
	}
}

func (g *Guard) record(r *http.Request) *httptest.ResponseRecorder {
	switch r.URL.Path {
	case lookup.Path:
		defer g.upstream.Hold()() // it reads the options without their lock
	case "/pbm":
		g.upstream.Policies.RLock()
		defer g.upstream.Policies.RUnlock()
	}
	reply := httptest.NewRecorder()
	g.forward(reply, r)
	return reply
}
