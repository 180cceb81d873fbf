package conformance

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/invsvc"
	"github.com/vauthz/vauthz/internal/restapi"
)

// Whatever the outsider has no right to know has "hidden" in its name.
const outsiderLab = `
users: [{name: outsider, password: pw}, {name: reader, password: pw}, {name: overseer, password: pw}, {name: hidden-user}]
roles: [{name: unused, id: 77, privileges: [Folder.Create]}]
inventory:
  - {path: /elsewhere, type: Datacenter}
  - {path: /hidden, type: Datacenter}
  - {path: /hidden/host/hidden-cluster, type: ClusterComputeResource}
  - {path: /hidden/host/hidden-cluster/hidden-host, type: HostSystem}
  - {path: /hidden/host/hidden-cluster/Resources/hidden-pool, type: ResourcePool}
  - {path: /hidden/datastore/hidden-disk, type: Datastore}
  - {path: /hidden/network/hidden-lan, type: Network}
  - {path: /hidden/vm/hidden-folder, type: Folder}
  - {path: /hidden/vm/hidden-vm, type: VirtualMachine, pool: /hidden/host/hidden-cluster/Resources, host: /hidden/host/hidden-cluster/hidden-host}
permissions:
  - {entity: /elsewhere, user: outsider, role: Admin}
  - {entity: /, user: reader, role: ReadOnly}
  - {entity: global, user: overseer, role: ReadOnly}
  - {entity: global, user: hidden-user, role: NoAccess}
  - {entity: /hidden/vm/hidden-vm, user: hidden-user, role: NoAccess}
`

// lesserUsers are in order of what they hold. The first has not logged in.
var lesserUsers = []string{"", "outsider", "reader", "overseer"}

// A routeRow aims a route at what is hidden.
type routeRow struct {
	admits string // the first of lesserUsers who may call it, or none
	send   func(*allRounder) apiReply
	shows  bool // an admitted reader finds a hidden name in the reply
}

func routeRows(srv *server) map[string]routeRow {
	const none, hiddenUser = "none", `VSPHERE.LOCAL\hidden-user`
	onVM, globally := user(hiddenUser, "/hidden/vm/hidden-vm", noAccess), user(hiddenUser, global, noAccess)
	promotion := user(`VSPHERE.LOCAL\outsider`, global, readOnly)
	permission := "/permissions/" + srv.apiAdmin().permissionID(onVM)
	rest := func(call string, body ...string) func(*allRounder) apiReply {
		return func(c *allRounder) apiReply { return c.send(call, body...) }
	}
	rows := map[string]routeRow{}
	for pattern, row := range map[string]routeRow{
		"GET /privilege-checks/latest":       {admits: none},
		"POST /privilege-checks?action=list": {admits: none},
		"GET /roles":                         {admits: "reader"},
		"POST /roles":                        {admits: none, send: rest("POST /roles", `{"name": "new", "description": "", "privileges": []}`)},
		"GET /roles/{id}":                    {admits: "reader", send: rest("GET /roles/77")},
		"PATCH /roles/{id}":                  {admits: none, send: rest("PATCH /roles/77", `{"description": "mine"}`)},
		"DELETE /roles/{id}":                 {admits: none, send: rest("DELETE /roles/77")},
		"POST /permissions?action=list":      {admits: "outsider", shows: true},
		"POST /permissions":                  {admits: none, send: rest("POST /permissions", srv.apiPermission(user(`NEW\user`, onVM.Entity, readOnly)))},
		"GET /permissions/{id}":              {admits: "reader", send: rest("GET " + permission), shows: true},
		"PATCH /permissions/{id}":            {admits: none, send: rest("PATCH "+permission, `{"is_propagating": false}`)},
		"DELETE /permissions/{id}":           {admits: none, send: rest("DELETE " + permission)},
		"GET /privileges":                    {admits: "reader"},
		"GET /privileges/{id}":               {admits: "reader", send: rest("GET /privileges/System.Read")},
	} {
		if row.send == nil {
			row.send = rest(pattern)
		}
		rows[strings.Replace(pattern, " ", " "+authorizationAPI, 1)] = row
	}
	for list := range strings.FieldsSeq("vm host datastore datacenter folder cluster network resource-pool") {
		for _, call := range []string{"GET /api/vcenter/" + list, "GET /rest/vcenter/" + list} {
			rows[call] = routeRow{"outsider", rest(call), true}
		}
	}

	for call, row := range map[string]routeRow{
		"POST ":                     {admits: none, send: rest("POST "+olderPermissionAPI, promotion.asCreateSpec())},
		"GET ":                      {"overseer", rest("GET " + olderPermissionAPI), true},
		"POST ?~action=list-detail": {"overseer", rest("POST " + olderPermissionAPI + "?~action=list-detail"), true},
		"GET /{id}":                 {"overseer", rest("GET " + globally.olderPath()), true},
		"DELETE /{id}":              {admits: none, send: rest("DELETE " + globally.olderPath())},
	} {
		rows[strings.Replace(call, " ", " "+olderPermissionAPI, 1)] = row
	}
	for method, m := range map[string]struct {
		admits, field, value string
		shows, hasSOAP       bool
	}{
		"AddGlobalAccessControlList": {none, "permissions", promotion.asPermissions(), false, true},
		"RemoveGlobalAccess":         {none, "principals", globally.asPrincipals(), false, true},
		"GetGlobalAccessControlList": {admits: "overseer", shows: true, hasSOAP: true},
		"GetAllPermissions":          {admits: "overseer", shows: true},
		"GetRoles":                   {admits: "overseer"},
		"GetUserGlobalPrivileges":    {admits: "overseer", field: "userName", value: hiddenUser},
	} {
		method = "AuthorizationService." + method
		rows["MOB "+method] = routeRow{m.admits, func(c *allRounder) apiReply { return c.overMOB(method, m.field, m.value) }, m.shows}
		if m.hasSOAP {
			rows["SOAP "+method] = routeRow{m.admits, func(c *allRounder) apiReply { return c.overInventoryService(method, m.value) }, m.shows}
		}
	}
	return rows
}

func TestEveryRouteAgainstLesserUsers(t *testing.T) {
	eachServer(t, outsiderLab, func(t *testing.T, srv *server) {
		rows, tree := routeRows(srv), srv.State().Tree()
		sameSet(t, "the routes that have rows", // logging in is how each visitor begins
			append(slices.Collect(maps.Keys(rows)), "SOAP InventoryServiceLogin", "SOAP InventoryServiceLogout"),
			append(restapi.Operations(), invsvc.Operations()...))
		secrets := []string{"hidden"}
		for e := range tree.Subtree(tree.Find("/hidden")) {
			secrets = append(secrets, `"`+e.ID+`"`)
		}
		for rank, name := range lesserUsers {
			visitor := srv.allRounder(name, "pw")
			for route, row := range rows {
				want := ruledDenied
				if name == "" {
					want = ruledUnloggedIn
				} else if slices.Contains(lesserUsers[:rank+1], row.admits) {
					want = ruledDone
				}
				before := srv.State()
				reply := row.send(visitor)
				if got := reply.ruling(); got != want {
					t.Errorf("%q calls %s: %s, want %s: %.300s", name, route, got, want, reply.body)
				}
				if srv.State() != before {
					t.Errorf("%q changed the state with %s", name, route)
				}
				text := strings.Replace(reply.body, `type="hidden"`, "", 1) // the MOB's nonce
				learns := slices.ContainsFunc(secrets, func(secret string) bool { return strings.Contains(text, secret) })
				if mayLearn := want == ruledDone && name != "outsider" && row.shows; learns != mayLearn {
					t.Errorf("%q calls %s and learns of what is hidden: %t, want %t: %.2000s", name, route, learns, mayLearn, reply.body)
				}
			}
		}
	})
}
