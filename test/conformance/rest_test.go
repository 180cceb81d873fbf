package conformance

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/vmware/govmomi/vapi/rest"
)

// restClient returns a client of /rest that has not logged in.
func (s *server) restClient() *rest.Client {
	client := rest.NewClient(s.stranger().Client.Client)
	client.Transport = s.HTTPClient().Transport
	return client
}

// restUser returns the user of a REST login, or "" if there is none.
func restUser(t *testing.T, client *rest.Client) string {
	t.Helper()
	current, err := client.Session(t.Context())
	must(t, err)
	if current == nil {
		return ""
	}
	return current.User
}

func TestARESTLoginEndsAsOthersDo(t *testing.T) {
	eachServer(t, site(user(alice, web, readOnly)), func(t *testing.T, srv *server) {
		for _, c := range []struct {
			name string
			end  func(*rest.Client)
		}{
			{"logout", func(client *rest.Client) { must(t, client.Logout(t.Context())) }},
			{"expiry", func(*rest.Client) { srv.wait(idleLimit + time.Second) }},
			{"the user's removal", func(*rest.Client) { must(t, srv.admin().removeUser(alice)) }},
		} {
			client, sharer := srv.restClient(), srv.restClient()
			equal(t, "before login", restUser(t, client), "")
			must(t, client.Login(t.Context(), url.UserPassword("alice@vsphere.local", alicePassword)))
			sharer.SessionID(client.SessionID())
			equal(t, "after login", restUser(t, sharer), alice)
			c.end(client)
			equal(t, "after "+c.name, restUser(t, sharer), "")
		}
	})
}

func TestRefusedRESTLogins(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		for name, c := range map[string]struct {
			credentials *url.Userinfo
			status      string
		}{
			"a wrong password": {url.UserPassword("bob", "wrong"), "401"},
			"an unknown user":  {url.UserPassword("nobody", "bob-secret"), "401"},
			"no credentials":   {nil, "401"},
			"no permission":    {url.UserPassword("alice", alicePassword), "403"},
		} {
			client := srv.restClient()
			if err := client.Login(t.Context(), c.credentials); err == nil || !strings.Contains(err.Error(), ": "+c.status+" ") {
				t.Errorf("%s: got error %v, want status %s", name, err, c.status)
			}
			equal(t, "the user after "+name, restUser(t, client), "")
		}
	})
}

func TestAPISession(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		var token string
		send := func(method, password string, status int, result any) {
			t.Helper()
			request, err := http.NewRequestWithContext(t.Context(), method, srv.URL().ResolveReference(&url.URL{Path: "/api/session"}).String(), nil)
			must(t, err)
			if password != "" {
				request.SetBasicAuth("bob@vsphere.local", password)
			} else {
				request.Header.Set("vmware-api-session-id", token)
			}
			response, err := srv.HTTPClient().Do(request)
			must(t, err)
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			must(t, err)
			equal(t, "the status of "+method, response.StatusCode, status)
			if result != nil {
				must(t, json.Unmarshal(body, result))
			}
		}
		var refusal struct {
			Kind string `json:"error_type"`
		}
		send(http.MethodPost, "wrong", http.StatusUnauthorized, &refusal)
		equal(t, "error_type", refusal.Kind, "UNAUTHENTICATED")

		var current rest.Session
		send(http.MethodPost, "bob-secret", http.StatusCreated, &token)
		send(http.MethodGet, "", http.StatusOK, &current)
		equal(t, "the session", current, rest.Session{User: bob, Created: srv.now(), LastAccessed: srv.now()})
		send(http.MethodDelete, "", http.StatusNoContent, nil)
		send(http.MethodGet, "", http.StatusUnauthorized, nil)
		send(http.MethodDelete, "", http.StatusUnauthorized, nil)
	})
}
