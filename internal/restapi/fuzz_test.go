package restapi_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/restapi"
	"github.com/vauthz/vauthz/lab"
	"github.com/vauthz/vauthz/soap"
)

func FuzzRequests(f *testing.F) {
	calls := []string{
		"POST authorization/roles", "PATCH authorization/roles/100", "GET authorization/roles", "GET authorization/privileges",
		"POST authorization/permissions", "POST authorization/privilege-checks", "GET vm", "GET host", "GET folder",
	}
	f.Add(uint(0), "", `{"name": "r", "description": "", "privileges": ["System.Read"]}`)
	f.Add(uint(2), "names=a&page_size=1&marker=e30", "")
	f.Add(uint(4), "", `{"object": {"type": "GlobalAcl", "id": "GlobalAcl"}, "principal": {"type": "USER", "name": "a"}, "role": "-2", "propagating": true}`)
	f.Add(uint(4), "action=list", `{"filter": {"roles": ["-1"]}, "iterate": {"page_size": 1}}`)
	f.Add(uint(5), "action=list&size=1", `{"filter": {"principals": [null]}}`)
	f.Add(uint(6), "folders=group-v3&power_states=SUSPENDED", "")
	initial, err := lab.Demo().Build()
	if err != nil {
		f.Fatal(err)
	}
	engine, mux := authz.NewEngine(initial, nil), http.NewServeMux()
	server := soap.NewServer(engine, soap.Config{})
	f.Cleanup(server.Close)
	server.Register(mux)
	restapi.Register(mux, server.Front())
	login, session := httptest.NewRequest(http.MethodPost, "/api/session", nil), httptest.NewRecorder()
	login.SetBasicAuth(authz.Administrator, lab.DefaultPassword)
	mux.ServeHTTP(session, login)

	f.Fuzz(func(t *testing.T, call uint, query, body string) {
		if err := engine.Replace(initial); err != nil {
			t.Fatal(err)
		}
		method, path, _ := strings.Cut(calls[call%uint(len(calls))], " ")
		request, reply := httptest.NewRequest(method, "/api/vcenter/"+path, strings.NewReader(body)), httptest.NewRecorder()
		request.URL.RawQuery, request.Header = query, session.Header()
		mux.ServeHTTP(reply, request)
		if reply.Code >= 500 || reply.Code == http.StatusUnauthorized || reply.Code != http.StatusNoContent && !json.Valid(reply.Body.Bytes()) {
			t.Fatalf("got %d: %s", reply.Code, reply.Body)
		}
		if changes := authz.Diff(initial, engine.State()); reply.Code >= 400 && len(changes.Roles)+len(changes.Permissions)+len(changes.Accounts) > 0 {
			t.Fatalf("a refusal changed %+v", changes)
		}
		if err := engine.State().Verify(); err != nil {
			t.Fatal(err)
		}
	})
}
