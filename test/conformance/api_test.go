package conformance

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
)

const authorizationAPI = "/api/vcenter/authorization"

// An apiClient sends JSON as text, as curl would.
type apiClient struct {
	t     *testing.T
	srv   *server
	token string
}

// apiAs logs in at /api/session. The user needs a permission somewhere.
func (s *server) apiAs(user, password string) *apiClient {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, "https://"+s.URL().Host+"/api/session", nil)
	must(s.t, err)
	request.SetBasicAuth(user, password)
	c := &apiClient{t: s.t, srv: s}
	c.exchange(request).is(http.StatusCreated).into(&c.token)
	return c
}

func (s *server) apiAdmin() *apiClient { return s.apiAs(administrator, "vauthz") }

type apiReply struct {
	t          *testing.T
	call, body string
	status     int
}

// send takes a method and a path, which is under authorizationAPI unless it starts with /api or /rest.
func (c *apiClient) send(call string, body ...string) apiReply {
	c.t.Helper()
	method, path, _ := strings.Cut(call, " ")
	if !strings.HasPrefix(path, "/api") && !strings.HasPrefix(path, "/rest") {
		path = authorizationAPI + path
	}
	request, err := http.NewRequestWithContext(c.t.Context(), method, "https://"+c.srv.URL().Host+path, strings.NewReader(strings.Join(body, "")))
	must(c.t, err)
	request.Header.Set("Vmware-Api-Session-Id", c.token)
	return c.exchange(request)
}

func (c *apiClient) exchange(request *http.Request) apiReply {
	c.t.Helper()
	return c.exchangeWith(c.srv.HTTPClient(), request)
}

func (c *apiClient) exchangeWith(client *http.Client, request *http.Request) apiReply {
	c.t.Helper()
	response, err := client.Do(request)
	must(c.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(c.t, err)
	return apiReply{c.t, request.Method + " " + request.URL.RequestURI(), string(body), response.StatusCode}
}

func (r apiReply) is(status int) apiReply {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%s: got %d, want %d: %.500s", r.call, r.status, status, r.body)
	}
	return r
}

func (r apiReply) into(value any) {
	r.t.Helper()
	must(r.t, json.Unmarshal([]byte(r.body), value))
}

func (r apiReply) created() (id string) {
	r.t.Helper()
	r.is(http.StatusCreated).into(&id)
	return id
}

// gives compares JSON by its meaning.
func (r apiReply) gives(text string) {
	r.t.Helper()
	var got, want any
	r.is(http.StatusOK).into(&got)
	must(r.t, json.Unmarshal([]byte(text), &want))
	equal(r.t, r.call, got, want)
}

type apiMessage struct {
	ID   string
	Text string `json:"default_message"`
	Args []string
}

var apiStatuses = map[string]int{
	"INVALID_ARGUMENT": 400, "ALREADY_EXISTS": 400, "RESOURCE_IN_USE": 400, "UNSUPPORTED": 400, "UNAUTHENTICATED": 401,
	"UNAUTHORIZED": 403, "NOT_FOUND": 404, "RESOURCE_BUSY": 500, "UNABLE_TO_ALLOCATE_RESOURCE": 500,
}

func (r apiReply) fails(kind string) apiMessage {
	r.t.Helper()
	var refusal struct {
		Kind     string `json:"error_type"`
		Messages []apiMessage
	}
	r.is(apiStatuses[kind]).into(&refusal)
	if refusal.Kind != kind || len(refusal.Messages) != 1 || refusal.Messages[0].Text == "" || refusal.Messages[0].Args == nil {
		r.t.Fatalf("%s: want %s with a message, got %s", r.call, kind, r.body)
	}
	return refusal.Messages[0]
}

// page returns one member of each item, and the marker.
func (r apiReply) page(member string) (values []string, marker string) {
	r.t.Helper()
	var page struct {
		Items  []map[string]any
		Marker string
	}
	r.is(http.StatusOK).into(&page)
	for _, item := range page.Items {
		values = append(values, item[member].(string))
	}
	return values, page.Marker
}

func (r apiReply) all(member string) []string {
	r.t.Helper()
	values, marker := r.page(member)
	equal(r.t, "the marker of the last page", marker, "")
	return values
}
