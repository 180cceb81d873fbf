package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

// guarded has, for each method, a call that succeeds for one who holds the
// privilege on the entity. A privilege on the manager is judged on the root.
var guarded = map[string]struct {
	privilege, on string
	call          func(c *caller) error
}{
	"AddAuthorizationRole":    {modifyRoles, root, func(c *caller) error { return errorOf(c.addRole("new")) }},
	"UpdateAuthorizationRole": {modifyRoles, root, func(c *caller) error { return c.updateRole(starter, "new") }},
	"RemoveAuthorizationRole": {modifyRoles, root, func(c *caller) error { return c.removeRole(starter, true) }},
	"MergePermissions":        {reassignRoles, root, func(c *caller) error { return c.merge(readOnly, noAccess) }},
	"SetEntityPermissions":    {modifyPermissions, web, func(c *caller) error { return c.set(user(carol, web, readOnly)) }},
	"ResetEntityPermissions":  {modifyPermissions, web, func(c *caller) error { return c.resetOn(c.srv.ref(web)) }},
	"RemoveEntityPermission":  {modifyPermissions, web, func(c *caller) error { return c.remove(bobOnWeb) }},
	"RetrieveEntityPermissions": {systemRead, web, func(c *caller) error {
		return errorOf(c.manager().RetrieveEntityPermissions(c.t.Context(), c.srv.ref(web), false))
	}},
	"RetrieveAllPermissions": {systemView, root, func(c *caller) error {
		return errorOf(c.manager().RetrieveAllPermissions(c.t.Context()))
	}},
	"RetrieveRolePermissions": {systemView, root, func(c *caller) error {
		return errorOf(c.manager().RetrieveRolePermissions(c.t.Context(), starter))
	}},
	"HasPrivilegeOnEntity": {systemRead, web, func(c *caller) error {
		return errorOf(c.sessionHas("any", c.srv.ref(web), powerOn))
	}},
	"HasPrivilegeOnEntities": {systemRead, web, func(c *caller) error {
		return errorOf(c.sessionHasOnEach("any", c.srv.refs(web), powerOn))
	}},
	"HasUserPrivilegeOnEntities": {systemView, web, func(c *caller) error {
		return errorOf(c.userHasOnEach(bob, c.srv.refs(web), powerOn))
	}},
	"FetchUserPrivilegeOnEntities": {systemView, web, func(c *caller) error {
		return errorOf(c.userPrivileges(bob, c.srv.refs(web)))
	}},
	"CurrentTime": {systemView, root, func(c *caller) error { return errorOf(methods.GetCurrentTime(c.t.Context(), c)) }},
	"TerminateSession": {terminateSession, root, func(c *caller) error {
		return c.SessionManager.TerminateSession(c.t.Context(), []string{c.srv.as(bob).session().Key})
	}},
	"FindByInventoryPath": {systemView, root, func(c *caller) error { return errorOf(c.findByPath("east")) }},
	"CreateContainerView": {systemView, prod, func(c *caller) error { return errorOf(c.createView(c.srv.ref(prod), true)) }},
}

var bobOnWeb = user(bob, web, readOnly)

func TestEachMethodNeedsALogin(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		stranger := srv.stranger()
		for method, g := range guarded {
			faults(t, method, g.call(stranger), notLoggedIn)
		}
		srv.hasPermissions(bobOnWeb)
	})
}

func TestEachMethodNeedsItsPrivilegeAndNoOther(t *testing.T) {
	for method, g := range guarded {
		t.Run(method, func(t *testing.T) {
			foothold := user(alice, west, adminRole)
			eachServer(t, site(bobOnWeb, foothold), func(t *testing.T, srv *server) {
				admin, c := srv.admin(), srv.as(alice)
				if g.on == root && g.privilege == systemView { // which any permission gives
					must(t, admin.remove(foothold))
				}
				roles, grants := admin.roles(), admin.allPermissions()
				faults(t, "without "+g.privilege, g.call(c), srv.denied(g.on, g.privilege))
				equal(t, "roleList after the denial", admin.roles(), roles)
				sameSet(t, "permissions after the denial", admin.allPermissions(), grants)

				least, err := admin.addRole("least", g.privilege)
				must(t, err)
				must(t, admin.set(user(alice, g.on, least).only()))
				must(t, g.call(c))
			})
		})
	}
}

func TestViewIsEnoughOnlyForTheUserQueries(t *testing.T) {
	eachServer(t, site(user(alice, web, readOnly)), func(t *testing.T, srv *server) {
		c, entities := srv.as(alice), srv.refs(web, prod)
		key, denial := c.session().Key, srv.denied(prod, systemRead)
		must(t, errorOf(c.userHasOnEach(alice, entities, powerOn)))
		must(t, errorOf(c.userPrivileges(alice, entities)))
		faults(t, "HasPrivilegeOnEntity", errorOf(c.sessionHas(key, srv.ref(prod), powerOn)), denial)
		faults(t, "HasPrivilegeOnEntities", errorOf(c.sessionHasOnEach(key, entities, powerOn)), denial)
		faults(t, "RetrieveEntityPermissions", errorOf(c.manager().RetrieveEntityPermissions(t.Context(), srv.ref(prod), false)), denial)
	})
}

func TestADenialNamesEveryEntityAtFault(t *testing.T) {
	eachServer(t, site(user(alice, web, readOnly)), func(t *testing.T, srv *server) {
		c, entities := srv.as(alice), srv.refs(web, db, scratch)
		want := srv.denied(db, systemView)
		want.MissingPrivileges = append(want.MissingPrivileges,
			types.NoPermissionEntityPrivileges{Entity: srv.ref(scratch), PrivilegeIds: []string{systemView}})
		faults(t, "HasUserPrivilegeOnEntities", errorOf(c.userHasOnEach(alice, entities, powerOn)), want)
		faults(t, "FetchUserPrivilegeOnEntities", errorOf(c.userPrivileges(alice, entities)), want)
	})
}

func TestChangesReachLiveSessionsAtOnce(t *testing.T) {
	eachServer(t, site(user(bob, west, readOnly), group(ops, prod, stopper)), func(t *testing.T, srv *server) {
		admin, key := srv.admin(), srv.as(bob).session().Key
		holds := func(after string, want ...bool) {
			t.Helper()
			got, err := admin.sessionHas(key, srv.ref(web), powerOn, powerOff, suspend)
			must(t, err)
			equal(t, "after "+after, got, want)
		}
		holds("login", false, false, false)
		must(t, admin.set(user(bob, web, starter)))
		holds("a new permission", true, false, false)
		must(t, admin.updateRole(starter, "starter", suspend))
		holds("a role update", false, false, true)
		must(t, admin.remove(user(bob, web, starter)))
		holds("the permission's removal", false, false, false)
		srv.update(func(tx *authz.Tx) error { return tx.JoinGroup(authz.User(bob), oncall) })
		holds("joining a group", false, true, false)
		srv.update(func(tx *authz.Tx) error { return tx.LeaveGroup(authz.User(bob), oncall) })
		holds("leaving it", false, false, false)
	})
}

func TestTheSessionChecksNeedViewOnTheRoot(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c, want := srv.as(bob), srv.denied(root, systemView)
		must(t, srv.admin().remove(bobOnWeb))
		want.MissingPrivileges = append(want.MissingPrivileges, srv.denied(web, systemRead).MissingPrivileges...)
		for _, method := range []string{"HasPrivilegeOnEntity", "HasPrivilegeOnEntities"} {
			faults(t, method, guarded[method].call(c), want)
		}
	})
}
