package guard

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// The simulator's further services read their paths loosely. A request gets a privilege short
// of the Admin role only if it has the exact form of a route, which both then read alike.

// A restRoute checks a call, and answers it or has the simulator do so.
type restRoute func(*restCall) error

// routes are by the patterns of http.ServeMux.
type routes map[string]restRoute

var restRoutes = muxOf(vmRoutes, moduleRoutes, zoneRoutes, lifecycleRoutes, keyProviderRoutes, supervisorRoutes, namespaceRoutes, classRoutes, routes{
	"/rest/vcenter/certificate-authority/": onCertificateAuthority,
	"GET /api/cis/tasks/{task}":            checked(always(reading)),
})

func muxOf(services ...routes) *http.ServeMux {
	mux := http.NewServeMux()
	for _, service := range services {
		for pattern, route := range service {
			mux.HandleFunc(pattern, func(w http.ResponseWriter, _ *http.Request) { w.(*routeMatch).route = route })
		}
	}
	return mux
}

// A routeMatch takes the place of a reply, since a mux gives a path's values only by serving it.
type routeMatch struct {
	http.ResponseWriter
	route restRoute
}

// run serves a call as its operation, or by its route, or else to an administrator.
func (c *restCall) run() error {
	switch address := c.request.URL.Path; {
	case c.form != nil:
		c.form.operation.judge(c)
		return c.form.operation.serve(c)
	case address == echoPath, !c.service.has(c.request): // which the simulator will answer with 404
		return checked(readOrAdmin)(c)
	case slices.ContainsFunc(tabledPaths, func(path string) bool { return strings.HasPrefix(address, path) }):
		return noSuchOperation(c)
	}
	match := routeMatch{httptest.NewRecorder(), checked((*restCall).asAdmin)}
	routed := c.request.WithContext(c.request.Context()) // the simulator's muxes overwrite the original's values
	restRoutes.ServeHTTP(&match, routed)
	c.pathValue = routed.PathValue
	return match.route(c)
}

// checked is the route for a call that needs only its rule.
func checked(rule func(*restCall)) restRoute {
	return func(c *restCall) error {
		rule(c)
		return c.forward()
	}
}

// forward has the simulator answer, if the caller has what is needed.
func (c *restCall) forward() error {
	if err := c.check(); err != nil {
		return err
	}
	c.service.upstream.Materialize(c.namedVMs()...)
	c.reply = c.service.record(c.request)
	return nil
}

// namedVMs are those on which the call is judged, and the one that its path may end in.
func (c *restCall) namedVMs() (refs []wire.Ref) {
	add := func(e *entity.Entity) {
		if e != nil && e.Kind == entity.VirtualMachine {
			refs = append(refs, wire.RefOf(e))
		}
	}
	add(treeOf(c).ByID(path.Base(c.request.URL.Path)))
	for _, need := range c.needs {
		add(need.Entity)
	}
	return refs
}

// forwardAndEdit is forward for a call whose successful reply must be changed.
func forwardAndEdit[T any](c *restCall, edit func(*T)) error {
	if err := c.forward(); err != nil || c.reply.Code != http.StatusOK {
		return err
	}
	if c.reply.Body.Len() == 0 { // how some handlers say it
		return vapi.NotFound("object")
	}
	var value T
	if err := json.NewDecoder(c.reply.Body).Decode(&value); err != nil {
		return err
	}
	edit(&value)
	c.reply.Body.Reset()
	return json.NewEncoder(c.reply.Body).Encode(value)
}

// bodyAs reads the body as the simulator will. One that does not fit is refused once the call is checked.
func bodyAs[T any](c *restCall) (body T) {
	if err := json.NewDecoder(bytes.NewReader(c.raw)).Decode(&body); err != nil {
		c.refusal = vapi.InvalidArgument("The body does not fit this operation: %v.", err)
	}
	return body
}

// checkID refuses to create what no path could name.
func (c *restCall) checkID(field, id string) {
	if c.refusal == nil && (id == "" || id == "." || id == ".." || strings.Contains(id, "/")) {
		c.refusal = vapi.InvalidArgument("The field '%s' needs a name without a slash, other than '.' and '..'.", field)
	}
}

// readOrWrite chooses a privilege by the HTTP method, which is all that these services go by.
func (c *restCall) readOrWrite(read, write string) string {
	if c.request.Method == http.MethodGet {
		return read
	}
	return write
}

// cluster returns the cluster with this id. The simulator takes any text for one, and that is judged on the root.
func (c *restCall) cluster(id string) *entity.Entity {
	return c.judgedAs(entity.ClusterComputeResource, id)
}

func (c *restCall) judgedAs(kind entity.Kind, id string) *entity.Entity {
	if e := treeOf(c).ByID(id); e != nil && e.Kind == kind {
		return e
	}
	return treeOf(c).Root()
}

func (c *restCall) onCluster(id, privilege string) {
	c.needs = append(c.needs, need(c.cluster(id), privilege))
}

func (c *restCall) hidesCluster(id string) bool { return !c.Can(c.cluster(id), reading) }

// asReader is for a list from which the caller gets only what it may read.
func (c *restCall) asReader() { c.needs = append(c.needs, needSomewhere(c, reading)) }

// noSuchOperation keeps from the simulator the rest of a path that the guard serves itself.
func noSuchOperation(c *restCall) error {
	c.asAdmin()
	c.refusal = vapi.NotFound("operation")
	return c.check()
}

// onCertificateAuthority guards a service that signs with the server's TLS key.
func onCertificateAuthority(c *restCall) error {
	if path.Base(c.request.URL.Path) == "get-root" {
		readOrAdmin(c)
	} else if err := c.RequireAdmin(); err != nil {
		return forbidden(denial(c, err))
	}
	return c.forward()
}
