package conformance

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/event"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

func (s *server) apiObject(path string) string {
	if path == global {
		return `{"type": "GlobalAcl", "id": "GlobalAcl"}`
	}
	return fmt.Sprintf(`{"type": %q, "id": %q}`, s.ref(path).Type, s.ref(path).Value)
}

func apiPrincipal(g grant) string {
	domain, name, _ := strings.Cut(g.Principal, `\`)
	return fmt.Sprintf(`{"type": %q, "name": %q, "domain": %q}`, map[bool]string{false: "USER", true: "GROUP"}[g.Group], name, domain)
}

func (s *server) apiPermission(g grant) string {
	return fmt.Sprintf(`{"object": %s, "principal": %s, "role": "%d", "propagating": %t}`, s.apiObject(g.Entity), apiPrincipal(g), g.Role, g.Propagate)
}

func (c *apiClient) permissionID(g grant) string {
	c.t.Helper()
	filter := fmt.Sprintf(`{"filter": {"objects": [%s], "principals": [%s]}}`, c.srv.apiObject(g.Entity), apiPrincipal(g))
	return c.send("POST /permissions?action=list", filter).all("permission")[0]
}

func TestAPermissionFromCreationToRemovalOverREST(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api, admin := srv.apiAdmin(), srv.admin()
		for _, g := range []grant{user(bob, prod, starter), group(builders, global, stopper)} {
			id := api.send("POST /permissions", strings.Replace(srv.apiPermission(g), `"Folder"`, `"ManagedEntity"`, 1)).created()
			api.send("GET /permissions/" + id).gives(srv.apiPermission(g))
			again := g
			again.Role = readOnly
			message := api.send("POST /permissions", srv.apiPermission(again)).fails("ALREADY_EXISTS")
			equal(t, "vCenter's message id", message.ID == "com.vmware.vcenter.authorization.permissions.already_exists_global", g.Entity == global)

			api.send("PATCH /permissions/"+id, `{"role": "-2"}`).is(http.StatusNoContent)
			api.send("PATCH /permissions/"+id, `{"is_propagating": false}`).is(http.StatusNoContent)
			api.send("GET /permissions/" + id).gives(srv.apiPermission(again.only()))
			equal(t, "the id in a list", api.permissionID(g), id)
			again.Entity = strings.Replace(g.Entity, global, root, 1)
			equal(t, "SOAP has it", slices.Contains(admin.allPermissions(), again.only()), true)

			api.send("DELETE /permissions/" + id).is(http.StatusNoContent)
			api.send("DELETE /permissions/" + id).fails("NOT_FOUND")
			api.send("GET /permissions/" + id).fails("NOT_FOUND")
		}
		srv.hasPermissions()
		events, err := event.NewManager(admin.Client.Client).QueryEvents(t.Context(), types.EventFilterSpec{Type: []string{"PermissionEvent"}})
		must(t, err)
		equal(t, "the events", len(events), 2*4)
		equal(t, "their user", events[0].GetEvent().UserName, administrator)
	})
}

func TestRESTGrantsToAPrincipalThatItDoesNotKnow(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		spec := `{"object": ` + srv.apiObject(prod) + `, "principal": {"type": "USER", "name": "bob"}, "role": "-2", "propagating": true}`
		srv.apiAdmin().send("POST /permissions", spec).created()
		srv.hasPermissions(user(`LOCALOS\bob`, prod, readOnly))
		sameSet(t, "the privileges of the default domain's bob", srv.admin().held(bob, prod), nil)
	})
}

func TestRefusedRESTPermissionChangesChangeNothing(t *testing.T) {
	onWeb, onGlobal := user(bob, web, stopper), user(dave, global, readOnly)
	eachServer(t, site(user(alice, root, delegate), user(alice, staging, noAccess), user(bob, staging, readOnly), onWeb, onGlobal), func(t *testing.T, srv *server) {
		api, limited := srv.apiAdmin(), srv.apiAs(alice, alicePassword)
		api.send("DELETE /permissions/" + api.permissionID(group(administrators, root, adminRole))).is(http.StatusNoContent)
		before, last := srv.State(), "/permissions/"+api.permissionID(user(administrator, root, adminRole))
		api.send("DELETE " + last).fails("RESOURCE_BUSY")
		api.send("PATCH "+last, `{"is_propagating": false}`).fails("RESOURCE_BUSY")
		api.send("PATCH "+last, `{"propagating": false}`).fails("INVALID_ARGUMENT")
		api.send("PATCH "+last, `{"role": "31337"}`).fails("INVALID_ARGUMENT")
		api.send("GET /permissions").fails("NOT_FOUND")
		api.send("GET /permissions/nonsense").fails("NOT_FOUND")
		good := srv.apiPermission(user(`NEW\nobody`, prod, starter))
		for _, spec := range []string{
			srv.apiPermission(user(bob, vmFolder, starter)), srv.apiPermission(user(bob, prod, viewRole)), srv.apiPermission(user(administrator, prod, readOnly)),
			strings.Replace(good, "201", "31337", 1), strings.Replace(good, "USER", "ROBOT", 1), strings.Replace(good, "Folder", "Datastore", 1),
			strings.Replace(good, "true", "null", 1), "",
		} {
			api.send("POST /permissions", spec).fails("INVALID_ARGUMENT")
		}

		for _, g := range []grant{user(`NEW\nobody`, prod, stopper), user(bob, global, starter), user(dave, staging, readOnly)} {
			limited.send("POST /permissions", srv.apiPermission(g)).fails("UNAUTHORIZED")
		}
		limited.send("DELETE /permissions/" + api.permissionID(onWeb)).fails("UNAUTHORIZED")
		limited.send("GET /permissions/" + api.permissionID(onGlobal)).fails("UNAUTHORIZED")
		limited.send("GET /permissions/" + api.permissionID(user(bob, staging, readOnly))).fails("UNAUTHORIZED")
		sameSet(t, "what is listed", limited.send("POST /permissions?action=list").all("permission"), []string{
			api.permissionID(user(administrator, root, adminRole)), api.permissionID(user(alice, root, delegate)), api.permissionID(onWeb),
		})
		equal(t, "the changes", authz.Diff(before, srv.State()), authz.Changes{})
	})
}

func TestARESTListOfPermissionsKeepsItsFilterFromPageToPage(t *testing.T) {
	eachServer(t, site(user(bob, web, starter), user(bob, db, starter), user(bob, prod, starter).only(), user(bob, west, stopper)), func(t *testing.T, srv *server) {
		api := srv.apiAdmin()
		const list, filter = "POST /permissions?action=list", `"filter": {"roles": ["201"], "is_propagating": true}`
		first, marker := api.send(list, `{`+filter+`, "iterate": {"page_size": 1}}`).page("permission")
		next := `"iterate": {"marker": "` + marker + `"}`
		sameSet(t, "both pages", append(first, api.send(list, "{"+next+"}").all("permission")...),
			[]string{api.permissionID(user(bob, web, starter)), api.permissionID(user(bob, db, starter))})
		api.send(list, "{"+filter+","+next+"}").fails("INVALID_ARGUMENT")
		api.send(list, `{"filter": {"objects": [{"type": "Folder", "id": "gone"}]}}`).gives(`{"items": []}`)
	})
}
