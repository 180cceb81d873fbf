package guard

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"

	content "github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/namespace"

	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// restService is the simulator's REST service, which serves one request at a time. So that
// it never waits for a client, it reads from and writes to only memory and local files.
// Guard.withREST hands it out.
type restService struct {
	upstream Simulator
	session  string // the one that it has, which all users share

	backupTokens tokens
	usedBy       map[string][]string // by the id of a tag or category
	namespaces   map[string]*namespace.NamespacesInstanceInfo
	classes      map[string]*namespace.VirtualMachineClassInfo
}

func newRESTService(server backend.Authenticator) restService {
	return restService{
		backupTokens: newTokens(server),
		usedBy:       map[string][]string{},
		namespaces:   map[string]*namespace.NamespacesInstanceInfo{},
		classes:      map[string]*namespace.VirtualMachineClassInfo{},
	}
}

// withREST gives work the REST service to itself, so that what it has looked up stays true.
func (g *Guard) withREST(work func(*restService) error) error {
	g.restMu.Lock()
	defer g.restMu.Unlock()
	return work(&g.rest)
}

func (s *restService) logIn() {
	request, reply := httptest.NewRequest(http.MethodPost, "/rest/com/vmware/cis/session", nil), httptest.NewRecorder()
	password, _ := s.upstream.System.Password()
	request.SetBasicAuth(s.upstream.System.Username(), password)
	s.upstream.Service.ServeMux.ServeHTTP(reply, request)
	var session struct{ Value string }
	_ = json.Unmarshal(reply.Body.Bytes(), &session) // without a session, the simulator answers 401
	s.session = session.Value
}

// has reports whether the simulator has a handler for a request. That depends on what the program imports.
func (s *restService) has(r *http.Request) bool {
	handler, pattern := s.upstream.Service.ServeMux.Handler(r)
	if base := reflect.Indirect(reflect.ValueOf(handler)); base.Kind() == reflect.Struct {
		if field := base.FieldByName("ServeMux"); field.IsValid() { // the base service takes all of /rest and /api
			if routes, ok := reflect.TypeAssert[*http.ServeMux](field); ok {
				_, pattern = routes.Handler(r)
			}
		}
	}
	return pattern != ""
}

// sharedPaths touch what SOAP calls also do, without this service's lock. None of their handlers makes such a call.
var sharedPaths = []string{taggingPath, vmPath, oldVMPath, keyProvidersPath, keyBackupPath}

func (s *restService) serve(w http.ResponseWriter, r *http.Request) {
	if slices.ContainsFunc(sharedPaths, func(path string) bool { return strings.HasPrefix(r.URL.Path, path) }) {
		defer s.upstream.Hold()()
	}
	r.Header.Del("Cookie")
	r.Header.Del("Authorization")
	r.Header.Set(vapi.SessionHeader, s.session)
	s.upstream.Service.ServeMux.ServeHTTP(w, r)
}

// record returns the reply to a request. A caller's model may end idle sessions.
func (s *restService) record(r *http.Request) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	if s.serve(reply, r); reply.Code == http.StatusUnauthorized {
		s.logIn()
		reply = httptest.NewRecorder()
		s.serve(reply, r)
	}
	if s.session != "" { // one route echoes the request
		reply.Body = bytes.NewBuffer(bytes.ReplaceAll(reply.Body.Bytes(), []byte(s.session), nil))
	}
	return reply
}

// ask makes a call of the guard's own, and returns the value of its reply.
func ask[T any](s *restService, method, target, body string) (T, error) {
	var result struct{ Value T }
	reply := s.record(httptest.NewRequest(method, target, strings.NewReader(body)))
	if err := failureOf(reply); err != nil || reply.Body.Len() == 0 {
		return result.Value, err
	}
	err := json.Unmarshal(reply.Body.Bytes(), &result)
	return result.Value, err
}

// datastoreFolder matches the start of a library's path, which names a datacenter and a datastore.
var datastoreFolder = regexp.MustCompile(`(?s)/.*/(contentlib-)`)

func failureOf(reply *httptest.ResponseRecorder) error {
	switch reply.Code {
	case http.StatusOK:
		return nil
	case http.StatusNotFound:
		return vapi.NotFound("library or item")
	}
	return fmt.Errorf("the simulator failed: %s", datastoreFolder.ReplaceAll(bytes.TrimSpace(reply.Body.Bytes()), []byte("$1")))
}

func withID(path, id string) string { return path + "/id:" + url.PathEscape(id) }

// A storedItem is a library item as the simulator shows it.
type storedItem struct {
	content.Item
	Files    []content.File `json:"File"`
	Template *wire.Ref
}

func (s *restService) item(id string) (storedItem, error) {
	return ask[storedItem](s, http.MethodGet, withID(itemPath, id), "")
}

func (s *restService) library(id string) (content.Library, error) {
	return ask[content.Library](s, http.MethodGet, withID(libraryPath, id), "")
}

// inSession does work in an update or download session of the simulator's, which would never end one itself.
func (s *restService) inSession(path, item string, work func(session string) error) error {
	if _, err := s.item(item); err != nil {
		return err
	}
	session, err := ask[string](s, http.MethodPost, path, fmt.Sprintf(`{"create_spec":{"library_item_id":%q}}`, item))
	if err != nil {
		return err
	}
	defer s.record(httptest.NewRequest(http.MethodDelete, withID(path, session), nil))
	return work(session)
}
