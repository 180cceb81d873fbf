package invsvc_test

import (
	"encoding/xml"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/invsvc"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/soap"
)

const (
	who         = `<name>administrator@vsphere.local</name><group>False</group>`
	permissions = `<permissions><principal>` + who + `</principal> <roles>-2</roles><propagate>true</propagate></permissions>`
	principals  = `<principals>` + who + `</principals>`
)

// A service starts each input from the same state.
type service struct {
	*http.ServeMux
	engine  *authz.Engine
	initial *authz.State
}

func newService(f *testing.F) service {
	initial, err := lab.Demo().Build()
	if err != nil {
		f.Fatal(err)
	}
	s := service{http.NewServeMux(), authz.NewEngine(initial, nil), initial}
	server := soap.NewServer(s.engine, soap.Config{})
	f.Cleanup(server.Close)
	invsvc.Register(s.ServeMux, server.Front())
	return s
}

// post sends the cookie of an earlier reply, if there is one.
func (s service) post(address, body string, login *httptest.ResponseRecorder) *httptest.ResponseRecorder {
	request, reply := httptest.NewRequest(http.MethodPost, address, strings.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if login != nil {
		request.Header.Set("Cookie", login.Header().Get("Set-Cookie"))
	}
	s.ServeHTTP(reply, request)
	return reply
}

// checkAndReset requires a sound state, which a refusal has left alone.
func (s service) checkAndReset(t *testing.T, refused bool) {
	t.Helper()
	if changes := authz.Diff(s.initial, s.engine.State()); len(changes.Roles)+len(changes.Accounts) > 0 || refused && len(changes.Permissions) > 0 {
		t.Errorf("it changed %+v", changes)
	}
	if err := s.engine.State().Verify(); err != nil {
		t.Error(err)
	}
	if err := s.engine.Replace(s.initial); err != nil {
		t.Fatal(err)
	}
}

func FuzzFormFields(f *testing.F) {
	const page = "/invsvc/mob3/?moid=authorizationService&method=AuthorizationService."
	f.Add(permissions + "\r\n" + permissions)
	f.Add(principals)
	f.Add(`<permissions><principal><name><![CDATA[<script>]]></name><group>1</group></principal><roles>-1</roles><propagate/></permissions>`)
	f.Add(`<principals xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="Folder"><name xsi:type="xsd:int">a</name></principals>`)
	s := newService(f)
	request, login := httptest.NewRequest(http.MethodGet, page+"GetRoles", nil), httptest.NewRecorder()
	request.SetBasicAuth(authz.Administrator, lab.DefaultPassword)
	s.ServeHTTP(login, request)
	nonce := regexp.MustCompile(`type="hidden" value="(\w+)"`).FindStringSubmatch(login.Body.String())[1]

	f.Fuzz(func(t *testing.T, text string) {
		for method, field := range map[string]string{"AddGlobalAccessControlList": "permissions", "RemoveGlobalAccess": "principals"} {
			reply := s.post(page+method, url.Values{"vmware-session-nonce": {nonce}, field: {text}}.Encode(), login)
			_, result, _ := strings.Cut(reply.Body.String(), "Method Invocation Result: ")
			if reply.Code != http.StatusOK || result == "" || strings.HasPrefix(result, "SystemError") || strings.Contains(result, "<script") {
				t.Errorf("got %d: %s", reply.Code, reply.Body)
			}
			s.checkAndReset(t, !strings.HasPrefix(result, "void<"))
		}
	})
}

func FuzzEnvelopes(f *testing.F) {
	const (
		endpoint      = "/invsvc/vmomi/sdk"
		sessions      = `<_this type="InventoryServiceSessionManager">sessionManager</_this>`
		authorization = `<_this type="AuthorizationService">authorizationService</_this>`
	)
	call := func(method, members string) string {
		return `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body><` + method + ` xmlns="urn:inventoryservice">` +
			members + `</` + method + `></e:Body></e:Envelope>`
	}
	logIn := call("InventoryServiceLogin", sessions+`<username>administrator</username><password>`+lab.DefaultPassword+`</password>`)
	logOut := call("InventoryServiceLogout", sessions)
	f.Add(logIn)
	f.Add(logOut)
	f.Add(call("AuthorizationService.GetGlobalAccessControlList", authorization))
	f.Add(call("AuthorizationService.AddGlobalAccessControlList", authorization+permissions))
	f.Add(call("AuthorizationService.RemoveGlobalAccess", authorization+principals))
	f.Add(call("Fetch", authorization+"<prop>name</prop>"))
	s := newService(f)

	f.Fuzz(func(t *testing.T, envelope string) {
		login := s.post(endpoint, logIn, nil)
		if login.Code != http.StatusOK {
			t.Fatalf("the login got %s", login.Body)
		}
		reply := s.post(endpoint, envelope, login)
		s.post(endpoint, logOut, login)
		s.post(endpoint, logOut, reply)
		var answer struct {
			Fault string `xml:"Body>Fault>faultstring"`
		}
		err := xml.Unmarshal(reply.Body.Bytes(), &answer)
		if err != nil || (answer.Fault == "") != (reply.Code == http.StatusOK) || strings.Contains(reply.Body.String(), "<SystemErrorFault") {
			t.Errorf("got %d, %v: %s", reply.Code, err, reply.Body)
		}
		s.checkAndReset(t, answer.Fault != "")
	})
}
