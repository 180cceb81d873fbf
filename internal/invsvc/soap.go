package invsvc

import (
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"reflect"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

const (
	soapPath      = "/invsvc/vmomi/sdk"
	soapNamespace = "urn:inventoryservice"
)

var sessionManager = wire.Ref{Type: "InventoryServiceSessionManager", Value: "sessionManager"}

type (
	loginRequest struct {
		This     wire.Ref `xml:"_this"`
		User     string   `xml:"username"`
		Password string   `xml:"password"`
	}
	logoutRequest struct {
		This wire.Ref `xml:"_this"`
	}
	listRequest struct {
		This wire.Ref `xml:"_this"`
	}
	addRequest struct {
		This        wire.Ref        `xml:"_this"`
		Permissions []accessControl `xml:"permissions"`
	}
	removeRequest struct {
		This       wire.Ref    `xml:"_this"`
		Principals []principal `xml:"principals"`
	}
	// soapResponse serves every method: without entries it is empty.
	soapResponse struct {
		Entries []accessControl `xml:"returnval"`
	}
)

var soapMethods = map[string]struct {
	receiver wire.Ref
	request  reflect.Type
}{
	"InventoryServiceLogin":  {sessionManager, reflect.TypeFor[loginRequest]()},
	"InventoryServiceLogout": {sessionManager, reflect.TypeFor[logoutRequest]()},
	listMethod:               {authorizationService, reflect.TypeFor[listRequest]()},
	addMethod:                {authorizationService, reflect.TypeFor[addRequest]()},
	removeMethod:             {authorizationService, reflect.TypeFor[removeRequest]()},
}

func requestType(name string) (reflect.Type, bool) {
	method, ok := soapMethods[name]
	return method.request, ok
}

type soapEndpoint struct{ sessions }

func (e soapEndpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var response soapResponse
	request, fault := readEnvelope(w, r)
	if fault == nil {
		response, fault = e.answer(w, r, request)
	}
	w.Header().Set("Content-Type", "text/xml; charset=utf-8")
	send := wire.Spill(func(full []byte) []byte {
		_, _ = w.Write(full) // a client that has gone needs no answer
		return full[:0]
	})
	buffer := make([]byte, 0, 8<<10)
	if fault != nil {
		w.WriteHeader(http.StatusInternalServerError)
		send(send.Fault(buffer, wire.Latest, fault))
		return
	}
	send(send.Response(buffer, wire.Latest, soapNamespace, request.Method, &response))
}

// readEnvelope returns a call to one of soapMethods.
func readEnvelope(w http.ResponseWriter, r *http.Request) (request wire.Request, _ *wire.Fault) {
	envelope, err := io.ReadAll(http.MaxBytesReader(w, r.Body, vapi.MaxBodyBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return request, wire.Faultf(new(types.InvalidRequest), "The request is larger than %d MiB.", vapi.MaxBodyBytes>>20)
	} else if err != nil {
		return request, wire.SystemError("the request could not be read: " + err.Error())
	}
	request, err = wire.DecodeWith(requestType, envelope)
	_, isLogin := request.Body.(*loginRequest)
	switch {
	case err != nil:
		return request, wire.Malformed("SOAP", envelope, err)
	case soapMethods[request.Method].request == nil:
		return request, wire.NewFault(&types.MethodNotFound{Receiver: request.This, Method: request.Method})
	case request.This != soapMethods[request.Method].receiver:
		return request, wire.ObjectNotFound(request.This)
	case isLogin && hasVCenterCookie(envelope):
		return request, wire.Faultf(new(types.InvalidLogin), "The inventory service has its own login, which takes no vcSessionCookie header.")
	}
	return request, nil
}

func hasVCenterCookie(envelope []byte) bool {
	var message struct {
		Cookie *string `xml:"Header>vcSessionCookie"`
	}
	return xml.Unmarshal(envelope, &message) == nil && message.Cookie != nil
}

func (e soapEndpoint) answer(w http.ResponseWriter, r *http.Request, request wire.Request) (response soapResponse, fault *wire.Fault) {
	if login, ok := request.Body.(*loginRequest); ok {
		_, fault = e.start(w, r, login.User, login.Password)
		return response, fault
	}
	c := e.caller(r, request.Method)
	if c == nil {
		root := wire.Ref{Type: string(entity.Folder), Value: entity.RootID}
		return response, wire.NewFault(&types.NotAuthenticated{NoPermission: types.NoPermission{Object: &root, PrivilegeId: authz.SystemView}})
	}
	var err error
	switch body := request.Body.(type) {
	case *logoutRequest:
		e.end(r)
	case *listRequest:
		response.Entries, err = listEntries(c)
	case *addRequest:
		err = add(c, body.Permissions)
	case *removeRequest:
		err = remove(c, body.Principals)
	}
	if err != nil {
		return response, c.FaultFor(err)
	}
	return response, nil
}

func listEntries(c backend.Caller) ([]accessControl, error) {
	permissions, err := list(c)
	entries := make([]accessControl, len(permissions))
	for i, p := range permissions {
		entries[i] = accessControl{Principal: principal{p.Principal.Name, &p.Principal.Group}, Roles: []int64{int64(p.Role)}, Propagate: &p.Propagate}
	}
	return entries, err
}
