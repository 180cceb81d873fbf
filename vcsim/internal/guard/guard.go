// Package guard checks the calls to the simulator's endpoints beside /sdk. Nothing reaches
// them but through here, and what has no rule needs the Admin role.
package guard

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/url"
	"runtime"
	"strings"
	"sync"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/soap"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

const maxRequestBytes = 8 << 20

// Guard stands in front of one simulator.
type Guard struct {
	authenticator backend.Authenticator
	tokens        tokens
	upstream      Simulator
	leases        ownLeases

	restMu sync.Mutex // taken before Simulator.Hold, and before the locks of the sessions
	rest   restService

	updates, downloads sessionTable
	pulls              sync.WaitGroup
}

// Simulator is what lies behind the guard.
type Simulator struct {
	// Service.ServeMux has the simulator's own, unguarded routes.
	Service *simulator.Service
	// Cookie returns a cookie that its SOAP services accept.
	Cookie func() string
	// System is a session that its REST service accepts.
	System *url.Userinfo
	// CheckHostAccess returns a *wire.Fault if what is described may not reach this machine or its network.
	CheckHostAccess func(what string) error
	// OpenPages serves /about and /debug/vars to anyone, as the vcsim program does. They name no entity.
	OpenPages bool
	// Policies guards the default storage policies, which all simulators share.
	Policies *sync.RWMutex
	// StoragePolicy returns the id of the policy of a VM's disk, or of its home if disk is zero, or "".
	StoragePolicy func(vmID string, disk int32) string
	// Hold keeps the calls to /sdk away from the simulator until release is called.
	Hold func() (release func())
	// Export finds the lease of an ExportVm or ExportVApp by the ticket in its addresses. If there is none, send is nil.
	Export func(ticket string) (owner string, send func(w io.Writer, name string) error)
	// Services runs the calls to VSLM, CNS, vSAN and EAM.
	Services Services
	// Materialize ensures that entities exist in the simulator, which builds some only when they are needed.
	// It may be called with or without Hold.
	Materialize func(refs ...wire.Ref)
	// MaterializeFiles does the same for the VMs that have files at a path of a datastore.
	MaterializeFiles func(datastore wire.Ref, path string)
}

// New returns a guard that shares a server's sessions and checks.
func New(authenticator backend.Authenticator) *Guard {
	return &Guard{
		authenticator: authenticator, tokens: newTokens(authenticator), rest: newRESTService(authenticator),
		updates: sessionTable{now: authenticator.Now}, downloads: sessionTable{now: authenticator.Now},
	}
}

// Close stops the libraries' pulls, and waits for them.
func (g *Guard) Close() {
	g.stopServices()
	g.updates.Lock()
	g.updates.drop(func(*librarySession) bool { return true })
	g.updates.Unlock()
	g.pulls.Wait()
}

// Register adds the guarded routes to a mux that has /sdk and the REST session already.
func (g *Guard) Register(mux *http.ServeMux, upstream Simulator) {
	g.upstream, g.rest.upstream = upstream, upstream
	g.rest.logIn() // before a user can set the options that a login reads
	upstream.Service.Context.Map.AddHandler(&g.leases)
	for pattern, serve := range map[string]http.HandlerFunc{
		"/rest/":                 g.serveREST,
		"/api/":                  g.serveREST,
		"GET " + keyBackupPath:   g.serveKeyBackup,
		"POST /sts/":             g.serveSTS,
		"POST /sso-adminserver/": g.serveSSO,
		"/folder/":               g.serveDatastore,
		"/guestFile/":            g.serveGuestFile,
		"/nfc/":                  g.serveLease,
	} {
		mux.HandleFunc(pattern, withSandboxCSP(withRecovery(serve)))
	}
	g.registerServices(mux)
}

// withSandboxCSP keeps a browser from running an uploaded file, which would share the console's origin.
func withSandboxCSP(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
		serve(w, r)
	}
}

// withRecovery answers a request that makes the simulator panic.
func withRecovery(serve http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		defer func() {
			switch cause := recover(); {
			case cause == nil:
			case cause == http.ErrAbortHandler: //nolint:errorlint // net/http compares it so
				panic(cause)
			case strings.HasPrefix(r.URL.Path, "/rest/"), strings.HasPrefix(r.URL.Path, "/api/"):
				writeRESTError(w, r, errors.New(panicText(cause)))
			default:
				writeFault(w, wire.SystemError(panicText(cause)))
			}
		}()
		serve(w, r)
	}
}

// panicText repeats only the runtime's own words: the simulator's may name anything.
func panicText(cause any) string {
	const text = "the simulator cannot handle these arguments"
	if err, ok := cause.(runtime.Error); ok {
		return text + ": " + err.Error()
	}
	return text
}

// forward hands a request to the simulator.
func (g *Guard) forward(w http.ResponseWriter, r *http.Request) {
	g.upstream.Service.ServeMux.ServeHTTP(w, r)
}

// readBody reads a request's body, and leaves it to be read again.
func readBody(w http.ResponseWriter, r *http.Request) ([]byte, bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes))
	if err != nil {
		http.Error(w, "the request is incomplete, or larger than 8 MiB", http.StatusRequestEntityTooLarge)
		return nil, false
	}
	setBody(r, body)
	return body, true
}

func setBody(r *http.Request, body []byte) {
	r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
}

// withBody returns a copy of a request. The server looks at the original's body when the handler has returned.
func withBody(r *http.Request, body io.ReadCloser) *http.Request {
	r = r.Clone(r.Context())
	r.Body = body
	return r
}

func cookieValue(r *http.Request, name string) string {
	if cookie, err := r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}

func soapCookie(r *http.Request) string { return cookieValue(r, soap.SessionCookieName) }

func treeOf(caller backend.Caller) *entity.Tree { return caller.Subject().State().Tree() }

func need(e *entity.Entity, privileges ...string) authz.Need {
	return authz.Need{Entity: e, Privileges: privileges}
}

func needAdmin(caller backend.Caller) authz.Need {
	return need(treeOf(caller).Root(), caller.Subject().State().Role(authz.Admin).Privileges...)
}

// needSomewhere is a privilege wherever the caller has it, and failing that on the root.
func needSomewhere(caller backend.Caller, privilege string) authz.Need {
	if e := caller.Subject().Somewhere(privilege); e != nil {
		return need(e, privilege)
	}
	return need(treeOf(caller).Root(), privilege)
}

// describe names a request in logs. Its query may hold secrets.
func describe(r *http.Request) string {
	path, _, _ := strings.Cut(r.URL.Path, "/id:")
	return r.Method + " " + path
}
