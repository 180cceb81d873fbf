// Package restapi serves vCenter's REST API for roles, permissions, privileges,
// the privilege recorder and inventory lists. It only translates: every
// check and change is made by the caller that the SOAP server hands it.
package restapi

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const base = "/api/vcenter/authorization"

// A route is one operation. since is the first version that has it.
type route struct {
	pattern, action string
	since           authz.APIVersion
	serve           func(*call) error
}

var routes = []route{
	{"GET " + base + "/privilege-checks/latest", "", authz.VSphere8, (*call).latestCheck},
	{"POST " + base + "/privilege-checks", "list", authz.VSphere8, (*call).listChecks},

	{"GET " + base + "/roles", "", authz.VSphere9, (*call).listRoles},
	{"POST " + base + "/roles", "", authz.VSphere9, (*call).createRole},
	{"GET " + base + "/roles/{id}", "", authz.VSphere9, (*call).getRole},
	{"PATCH " + base + "/roles/{id}", "", authz.VSphere9, (*call).updateRole},
	{"DELETE " + base + "/roles/{id}", "", authz.VSphere9, (*call).deleteRole},

	{"POST " + base + "/permissions", "list", authz.VSphere9, (*call).listPermissions},
	{"POST " + base + "/permissions", "", authz.VSphere9, (*call).createPermission},
	{"GET " + base + "/permissions/{id}", "", authz.VSphere9, (*call).getPermission},
	{"PATCH " + base + "/permissions/{id}", "", authz.VSphere9, (*call).updatePermission},
	{"DELETE " + base + "/permissions/{id}", "", authz.VSphere9, (*call).deletePermission},

	{"GET " + base + "/privileges", "", authz.VSphere9, (*call).listPrivileges},
	{"GET " + base + "/privileges/{id}", "", authz.VSphere9, (*call).getPrivilege},
}

// Operations names every route, so that a test can prove that it has tried them all.
func Operations() (names []string) {
	for _, r := range append(inventoryRoutes(), routes...) {
		names = append(names, strings.TrimSuffix(r.pattern+"?action="+r.action, "?action="))
	}
	return names
}

// Register adds the routes to mux.
func Register(mux *http.ServeMux, front backend.Authenticator) {
	byPattern := map[string][]route{base + "/": nil}
	for _, r := range append(inventoryRoutes(), routes...) {
		byPattern[r.pattern] = append(byPattern[r.pattern], r)
	}
	for pattern, candidates := range byPattern {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			c := &call{w: w, request: r, front: front}
			if err := c.dispatch(candidates); err != nil {
				vapi.RefusalFor(err, c.Caller).Send(w, r)
			}
		})
	}
}

// A call is one request, from someone who is logged in.
type call struct {
	backend.Caller
	w       http.ResponseWriter
	request *http.Request
	front   backend.Authenticator
	query   url.Values
}

func (c *call) dispatch(candidates []route) (err error) {
	if c.query, err = url.ParseQuery(c.request.URL.RawQuery); err != nil {
		return vapi.InvalidArgument("The query is malformed: %v", err)
	}
	version := c.front.Engine().State().APIVersion()
	i := slices.IndexFunc(candidates, func(r route) bool { return r.action == c.query.Get("action") && (version == "" || version >= r.since) })
	if i < 0 {
		return vapi.NotFound("operation")
	}
	c.query.Del("action")
	if err := c.authenticate(); err != nil {
		return err
	}
	return candidates[i].serve(c)
}

// authenticate finds the caller in the current state.
func (c *call) authenticate() error {
	caller := c.front.Caller(c.request, backend.AuthMethods{RESTSession: true}, c.request.Pattern)
	if caller == nil {
		return vapi.ErrUnauthenticated
	}
	c.Caller = caller
	return nil
}

func (c *call) state() *authz.State { return c.Subject().State() }

func (c *call) requireOnRoot(privilege string) error {
	return c.Require(authz.Need{Entity: c.state().Tree().Root(), Privileges: []string{privilege}})
}

func reply[T any](c *call, status int, value T) error {
	vapi.Reply(c.w, c.request, status, value)
	return nil
}

// done answers a change that has no result.
func (c *call) done(err error) error {
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}
