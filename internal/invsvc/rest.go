package invsvc

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const restPath = "/rest/com/vmware/cis/authz/permission"

type resource struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

var globalResource = resource{"PermissionFolder", "global-permission"}

type restPrincipal struct {
	Type  string `json:"type"`
	User  string `json:"user_name,omitempty"`
	Group string `json:"group_name,omitempty"`
}

func describePrincipal(p authz.Principal) restPrincipal {
	if p.Group {
		return restPrincipal{Type: "GROUP", Group: p.Name}
	}
	return restPrincipal{Type: "USER", User: p.Name}
}

type permissionSpec struct {
	Resource  resource      `json:"resource_id"`
	Principal restPrincipal `json:"principal"`
	Roles     []string      `json:"role_id"`
	Propagate *bool         `json:"propagate"`
}

type permissionInfo struct {
	ID string `json:"id"`
	permissionSpec
}

func describePermission(p authz.Permission) permissionInfo {
	return permissionInfo{permissionID(p.Principal), permissionSpec{globalResource, describePrincipal(p.Principal), []string{strconv.Itoa(int(p.Role))}, &p.Propagate}}
}

func permissionID(p authz.Principal) string {
	if p.Group {
		return "groupname=" + p.Name + ";doc=" + globalDocument
	}
	return "username=" + p.Name + ";doc=" + globalDocument
}

type restEndpoint struct{ front backend.Authenticator }

// A restCall is one request, from someone who is logged in.
type restCall struct {
	backend.Caller
	w       http.ResponseWriter
	request *http.Request
}

type restRoute struct {
	method, action string
	hasID          bool
}

var restRoutes = map[restRoute]func(restCall) error{
	{method: http.MethodPost}:                        restCall.create,
	{method: http.MethodGet}:                         restCall.listIDs,
	{method: http.MethodPost, action: "list-detail"}: restCall.listDetails,
	{method: http.MethodGet, hasID: true}:            restCall.get,
	{method: http.MethodDelete, hasID: true}:         restCall.delete,
}

func (e restEndpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	serve := restRoutes[restRoute{r.Method, r.URL.Query().Get("~action"), r.PathValue("id") != ""}]
	if serve == nil {
		vapi.NotFound("operation").Send(w, r)
		return
	}
	c := e.front.Caller(r, backend.AuthMethods{RESTSession: true}, r.Method+" "+r.Pattern)
	if c == nil {
		vapi.Unauthenticated(w, r)
	} else if err := serve(restCall{c, w, r}); err != nil {
		vapi.RefusalFor(err, c).Send(w, r)
	}
}

func (c restCall) create() error {
	var body struct {
		Spec permissionSpec `json:"create_spec"`
	}
	if err := vapi.ReadBody(c.w, c.request, &body); err != nil {
		return err
	}
	spec := body.Spec
	to := authz.Principal{Name: spec.Principal.User + spec.Principal.Group, Group: spec.Principal.Group != ""}
	switch {
	case spec.Resource != globalResource:
		return vapi.InvalidArgument("Only global permissions are served here: resource_id has the type %s and the id %s.", globalResource.Type, globalResource.ID)
	case to.Name == "" || spec.Principal != describePrincipal(to):
		return vapi.InvalidArgument("A principal is a USER with user_name, or a GROUP with group_name.")
	case len(spec.Roles) != 1 || spec.Propagate == nil:
		return vapi.InvalidArgument("A permission needs exactly one role_id, and propagate.")
	}
	err := c.ChangePermissions(authz.Global, func(tx *authz.Tx) (err error) {
		to, err = vapi.CreatePermission(tx, authz.Permission{Entity: authz.Global, Principal: to, Propagate: *spec.Propagate}, spec.Roles[0])
		return err
	})
	if err == nil {
		vapi.Reply(c.w, c.request, http.StatusOK, permissionID(to))
	}
	return err
}

func (c restCall) listIDs() error {
	return replyList(c, func(p authz.Permission) string { return permissionID(p.Principal) })
}

func (c restCall) listDetails() error { return replyList(c, describePermission) }

func replyList[T any](c restCall, describe func(authz.Permission) T) error {
	permissions, err := list(c)
	if err != nil {
		return err
	}
	items := make([]T, len(permissions))
	for i, p := range permissions {
		items[i] = describe(p)
	}
	vapi.Reply(c.w, c.request, http.StatusOK, items)
	return nil
}

// permissionInPath looks up the permission whose id the path has.
func (c restCall) permissionInPath(in *authz.State) (authz.Permission, error) {
	id := c.request.PathValue("id")
	kind, name, _ := strings.Cut(strings.TrimSuffix(id, ";doc="+globalDocument), "=")
	to := authz.Principal{Name: name, Group: kind == "id:groupname"}
	if p, exists := in.PermissionOf(authz.Global, to); exists && id == "id:"+permissionID(to) {
		return p, nil
	}
	return authz.Permission{}, vapi.NotFound("permission")
}

func (c restCall) get() error {
	state, err := read(c)
	if err != nil {
		return err
	}
	p, err := c.permissionInPath(state)
	if err == nil {
		vapi.Reply(c.w, c.request, http.StatusOK, describePermission(p))
	}
	return err
}

func (c restCall) delete() error {
	return c.ChangePermissions(authz.Global, func(tx *authz.Tx) error {
		p, err := c.permissionInPath(tx.Base())
		if err != nil {
			return err
		}
		return tx.RemovePermission(authz.Global, p.Principal)
	})
}
