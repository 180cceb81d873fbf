package conformance

import (
	"flag"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/vcsim"
)

// backends are the kinds of server that must pass every test.
var backends = []backend{
	{name: "standalone"},
	{name: "vcsim", options: []vauthz.Option{vcsim.Simulate()}},
	{name: "json", json: true},
}

var everyPairing = flag.Bool("vcsim-json", false, "run every test over VI/JSON on the simulator too")

// vcsimJSON is slow and adds little, so only VI/JSON's own tests use it by default.
var vcsimJSON = backend{name: "vcsim-json", options: []vauthz.Option{vcsim.Simulate()}, json: true}

func TestMain(m *testing.M) {
	if flag.Parse(); *everyPairing {
		backends = append(backends, vcsimJSON)
	}
	m.Run()
}

type backend struct {
	name    string
	options []vauthz.Option
	json    bool // govmomi's clients speak VI/JSON
}

func (b backend) start(t *testing.T, labText string, more ...vauthz.Option) *server {
	t.Helper()
	srv := startServer(t, labText, slices.Concat(b.options, more)...)
	if srv.json = b.json; b.json && srv.State().APIVersion() == authz.VSphere7 {
		t.Skip("7.0 has no VI/JSON")
	}
	return srv
}

// eachServer runs test, in parallel, on a fresh server of each kind.
func eachServer(t *testing.T, labText string, test func(t *testing.T, srv *server)) {
	t.Helper()
	t.Parallel()
	for _, backend := range backends {
		t.Run(backend.name, func(t *testing.T) {
			t.Parallel()
			test(t, backend.start(t, labText))
		})
	}
}

func startServer(t *testing.T, labText string, kind ...vauthz.Option) *server {
	t.Helper()
	srv := &server{t: t}
	options := []vauthz.Option{vauthz.WithLab(labText), vauthz.WithClock(srv.now)}
	srv.Server = vauthz.Start(t, slices.Concat(kind, options)...)
	return srv
}

type ref = types.ManagedObjectReference

// missingVM names no object.
var missingVM = ref{Type: "VirtualMachine", Value: "vm-987654"}

// A server has a clock that moves only when a test moves it.
type server struct {
	*vauthz.Server
	t       *testing.T
	json    bool
	elapsed atomic.Int64
}

func (s *server) now() time.Time {
	return time.Date(2030, time.March, 4, 5, 6, 7, 0, time.UTC).Add(time.Duration(s.elapsed.Load()))
}

func (s *server) wait(d time.Duration) { s.elapsed.Add(int64(d)) }

func (s *server) ref(path string) ref {
	s.t.Helper()
	return s.Ref(s.t, path)
}

func (s *server) refs(paths ...string) []ref {
	s.t.Helper()
	var refs []ref
	for _, path := range paths {
		refs = append(refs, s.ref(path))
	}
	return refs
}

// path is the inverse of ref. What is not an entity comes back as Type:id.
func (s *server) path(r ref) string {
	tree := s.State().Tree()
	if e := tree.ByID(r.Value); e != nil && string(e.Kind) == r.Type {
		return tree.Path(e)
	}
	return r.String()
}

func (s *server) paths(refs []ref) []string {
	var paths []string
	for _, r := range refs {
		paths = append(paths, s.path(r))
	}
	return paths
}

func (s *server) update(change func(*authz.Tx) error) {
	s.t.Helper()
	must(s.t, s.Update(change))
}

// A caller is one client of a server. Its methods take inventory paths.
type caller struct {
	*govmomi.Client
	t   *testing.T
	srv *server
}

func (s *server) as(user string) *caller {
	s.t.Helper()
	if !s.json {
		return &caller{s.Client(s.t, user), s.t, s}
	}
	c := s.stranger()
	must(s.t, c.Login(s.t.Context(), s.URLFor(user).User))
	return c
}

func (s *server) admin() *caller {
	s.t.Helper()
	return s.as(administrator)
}

// stranger returns a client that has not logged in.
func (s *server) stranger() *caller {
	s.t.Helper()
	transport := soap.NewClient(s.URL(), false)
	transport.DefaultTransport().TLSClientConfig = s.HTTPClient().Transport.(*http.Transport).TLSClientConfig
	transport.UseJSON(s.json)
	client, err := vim25.NewClient(s.t.Context(), transport)
	must(s.t, err)
	return &caller{&govmomi.Client{Client: client, SessionManager: session.NewManager(client)}, s.t, s}
}

func (c *caller) login(user, password string) error {
	return c.Login(c.t.Context(), url.UserPassword(user, password))
}

// session returns nil if the caller is not logged in.
func (c *caller) session() *types.UserSession {
	c.t.Helper()
	current, err := c.SessionManager.UserSession(c.t.Context())
	must(c.t, err)
	return current
}

// standalone is eachServer for what only a server without a simulator decides.
func standalone(t *testing.T, labText string, test func(t *testing.T, srv *server)) {
	t.Helper()
	t.Parallel()
	for _, backend := range backends {
		if backend.options == nil {
			t.Run(backend.name, func(t *testing.T) {
				t.Parallel()
				test(t, backend.start(t, labText))
			})
		}
	}
}
