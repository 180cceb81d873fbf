package wire_test

import (
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A generated Go client names the receiver thisRef, and puts the type attribute in a namespace.
func TestDecodeReadsAGeneratedGoClient(t *testing.T) {
	request, err := wire.Decode([]byte(`<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>` +
		`<RemoveAuthorizationRole xmlns="urn:vim25"><roleId>7</roleId>` +
		`<thisRef xmlns:_="urn:vim25" _:type="AuthorizationManager">manager</thisRef>` +
		`</RemoveAuthorizationRole></soap:Body></soap:Envelope>`))
	if err != nil {
		t.Fatal(err)
	}
	want := types.RemoveAuthorizationRole{This: wire.Ref{Type: "AuthorizationManager", Value: "manager"}, RoleId: 7}
	if got, ok := request.Body.(*types.RemoveAuthorizationRole); !ok || *got != want || request.This != want.This {
		t.Errorf("got %+v with %+v, want %+v", request, request.Body, want)
	}
}

func TestAFaultDoesNotQuoteAnUnescapedPassword(t *testing.T) {
	for _, password := range []string{"a&hunter2", "a&hunter2;", "a<hunter2", "a<hunter2>"} {
		request := []byte(`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><Login xmlns="urn:vim25">` +
			`<_this type="SessionManager">SessionManager</_this><userName>ann</userName><password>` + password + `</password></Login></Body></Envelope>`)
		_, err := wire.Decode(request)
		if err == nil {
			t.Fatalf("%q was decoded", password)
		}
		if message := wire.Malformed("SOAP", request, err).Error(); strings.Contains(message, "hunter2") || !strings.Contains(message, "escaped") {
			t.Errorf("%q: %s", password, message)
		}
	}
}
