package conformance

import (
	"fmt"
	"slices"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

func TestAddedRoleGetsTheSystemPrivileges(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for name, c := range map[string]struct{ given, want []string }{
			"empty":    {nil, withSystem()},
			"unsorted": {[]string{powerOn, powerOff}, withSystem(powerOff, powerOn)},
			"repeats":  {[]string{powerOn, systemRead, powerOn}, withSystem(powerOn)},
		} {
			id, err := admin.addRole(name, c.given...)
			must(t, err)
			role := admin.role(id)
			equal(t, "name", role.Name, name)
			equal(t, "label", role.Info.GetDescription().Label, name)
			equal(t, name+": system", role.System, false)
			equal(t, name+": privileges", role.Privilege, c.want)
		}
	})
}

func TestRoleIDsAreNeverZeroNorReused(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		taken := []int32{0}
		for _, role := range admin.roles() {
			taken = append(taken, role.RoleId)
		}
		for range 3 {
			id, err := admin.addRole("fleeting")
			must(t, err)
			if slices.Contains(taken, id) {
				t.Errorf("the new role has id %d, one of %v", id, taken)
			}
			taken = append(taken, id)
			must(t, admin.removeRole(id, true))
		}
	})
}

func TestRoleNamesAreCaseSensitive(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		id, err := admin.addRole("Starter")
		must(t, err)
		equal(t, "names", []string{admin.role(id).Name, admin.role(starter).Name}, []string{"Starter", "starter"})
	})
}

func TestUpdateRole(t *testing.T) {
	for name, c := range map[string]struct {
		id          int32
		newName     string
		given, want []string
	}{
		"replaces the privileges":         {starter, "starter", []string{powerOff}, withSystem(powerOff)},
		"renames and replaces":            {starter, "other", []string{suspend}, withSystem(suspend)},
		"only renames without privileges": {starter, "other", nil, withSystem(powerOn)},
		"changes a role with negative id": {suspender, "other", []string{powerOn}, withSystem(powerOn)},
		"changes a sample role":           {9, "other", []string{powerOn}, withSystem(powerOn)},
	} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, site(), func(t *testing.T, srv *server) {
				admin := srv.admin()
				must(t, admin.updateRole(c.id, c.newName, c.given...))
				role := admin.role(c.id)
				equal(t, "name", role.Name, c.newName)
				equal(t, "system", role.System, false)
				equal(t, "privileges", role.Privilege, c.want)
			})
		})
	}
}

func TestRefusedRoleChangesChangeNothing(t *testing.T) {
	used := user(alice, prod, starter)
	eachServer(t, site(used), func(t *testing.T, srv *server) {
		admin := srv.admin()
		before := admin.roles()

		faults(t, "add a taken name", errorOf(admin.addRole("starter")), types.AlreadyExists{Name: "starter"})
		faults(t, "add a system role's name", errorOf(admin.addRole("Admin")), types.AlreadyExists{Name: "Admin"})
		faults(t, "add an empty name", errorOf(admin.addRole("")), types.InvalidName{})
		faults(t, "add an unknown privilege", errorOf(admin.addRole("new", powerOn, "No.Such")), types.InvalidArgument{InvalidProperty: "privIds"})

		faults(t, "update an unknown role", admin.updateRole(unknownRole, "new"), notFound)
		faults(t, "update to an unknown privilege", admin.updateRole(starter, "new", powerOff, "No.Such"), notFound)
		faults(t, "update to an empty name", admin.updateRole(starter, "", powerOff), types.InvalidName{})
		faults(t, "update to a taken name", admin.updateRole(starter, "stopper", powerOff), types.AlreadyExists{Name: "stopper"})

		faults(t, "remove an unknown role", admin.removeRole(unknownRole, false), notFound)
		faults(t, "remove a role in use", admin.removeRole(starter, true), types.RemoveFailed{})

		for id := int32(-8); id < 0; id++ {
			faults(t, fmt.Sprint("update system role ", id), admin.updateRole(id, "new", powerOn), invalidArgument)
			faults(t, fmt.Sprint("remove system role ", id), admin.removeRole(id, false), invalidArgument)
		}
		equal(t, "roleList", admin.roles(), before)
		srv.hasPermissions(used)
	})
}

func TestRemovedRoleIsGone(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for _, id := range []int32{starter, suspender, 9} {
			must(t, admin.removeRole(id, true))
			equal(t, "the removed role", admin.roles().ById(id), nil)
			faults(t, "granting it", admin.set(user(alice, prod, id)), notFound)
		}
	})
}

func TestRemovingAUsedRoleRemovesItsPermissions(t *testing.T) {
	kept := user(bob, prod, stopper)
	eachServer(t, site(user(alice, prod, starter), group(ops, cluster, starter), user(dave, global, starter), kept), func(t *testing.T, srv *server) {
		must(t, srv.admin().removeRole(starter, false))
		srv.hasPermissions(kept)
		faults(t, "login with nothing left", srv.stranger().login(alice, alicePassword), srv.denied(root, systemView))
	})
}

func TestMergeMovesEveryPermissionAndKeepsTheRole(t *testing.T) {
	other := user(bob, prod, suspender)
	eachServer(t, site(user(alice, prod, starter), group(ops, cluster, starter).only(), other), func(t *testing.T, srv *server) {
		admin := srv.admin()
		must(t, admin.merge(starter, stopper))
		srv.hasPermissions(user(alice, prod, stopper), group(ops, cluster, stopper).only(), other)
		equal(t, "the source role", admin.role(starter).Name, "starter")
	})
}

func TestMergeTakesSystemRoles(t *testing.T) {
	eachServer(t, site(user(alice, prod, readOnly)), func(t *testing.T, srv *server) {
		must(t, srv.admin().merge(readOnly, adminRole))
		srv.hasPermissions(user(alice, prod, adminRole))
	})
}

func TestRefusedMergeChangesNothing(t *testing.T) {
	used := user(alice, prod, starter)
	eachServer(t, site(used), func(t *testing.T, srv *server) {
		admin := srv.admin()
		faults(t, "from an unknown role", admin.merge(unknownRole, stopper), notFound)
		faults(t, "into an unknown role", admin.merge(starter, unknownRole), notFound)
		faults(t, "into View", admin.merge(starter, viewRole), invalidArgument)
		faults(t, "into Anonymous", admin.merge(starter, anonymousRole), invalidArgument)
		faults(t, "into itself", admin.merge(starter, starter), invalidArgument)
		faults(t, "from Admin", admin.merge(adminRole, starter), minimumAdmin)
		srv.hasPermissions(used)
	})
}

func TestFreshServersGiveTheSameRoleIDs(t *testing.T) {
	t.Parallel()
	var ids []int32
	for _, backend := range backends {
		id, err := backend.start(t, site()).admin().addRole("new")
		must(t, err)
		ids = append(ids, id)
	}
	equal(t, "the second server's id", ids[1], ids[0])
}
