package conformance

import (
	"testing"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

const (
	manageAccounts = "Host.Local.ManageUserGroups"

	erin    = `VSPHERE.LOCAL\erin`    // in no lab
	testers = `VSPHERE.LOCAL\testers` // in no lab
)

func (c *caller) accounts() *object.HostAccountManager {
	return object.NewHostAccountManager(c.Client.Client, *c.ServiceContent.AccountManager)
}

func (c *caller) createUser(name, password string) error {
	return c.accounts().Create(c.t.Context(), &types.HostAccountSpec{Id: name, Password: password})
}

func (c *caller) setPassword(name, password string) error {
	return c.accounts().Update(c.t.Context(), &types.HostAccountSpec{Id: name, Password: password})
}

func (c *caller) removeUser(name string) error { return c.accounts().Remove(c.t.Context(), name) }

func (c *caller) changePassword(name, from, to string) error {
	return errorOf(methods.ChangePassword(c.t.Context(), c,
		&types.ChangePassword{This: c.accounts().Reference(), User: name, OldPassword: from, NewPassword: to}))
}

func (c *caller) createGroup(name string) error {
	return errorOf(methods.CreateGroup(c.t.Context(), c, &types.CreateGroup{This: c.accounts().Reference(), Group: &types.HostAccountSpec{Id: name}}))
}

func (c *caller) removeGroup(name string) error {
	return errorOf(methods.RemoveGroup(c.t.Context(), c, &types.RemoveGroup{This: c.accounts().Reference(), GroupName: name}))
}

func (c *caller) join(member, group string) error {
	return errorOf(methods.AssignUserToGroup(c.t.Context(), c, &types.AssignUserToGroup{This: c.accounts().Reference(), User: member, Group: group}))
}

func (c *caller) leave(member, group string) error {
	return errorOf(methods.UnassignUserFromGroup(c.t.Context(), c,
		&types.UnassignUserFromGroup{This: c.accounts().Reference(), User: member, Group: group}))
}

// accountKeeper returns a login of bob, who may manage accounts and do nothing else.
func (s *server) accountKeeper() *caller {
	s.t.Helper()
	s.admin().equip(on(manageAccounts, root), need{})
	return s.as(bob)
}

func TestAnAccountFromCreationToRemoval(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, c := srv.admin(), srv.stranger()
		must(t, admin.createUser("erin@vsphere.local", "first <&>"))
		must(t, admin.createGroup("testers"))
		must(t, admin.set(group(testers, web, readOnly), user(erin, web, starter)))
		must(t, admin.accounts().Update(t.Context(), &types.HostAccountSpec{Id: erin, Description: "Erin of QA"}))
		must(t, c.login(erin, "first <&>"))
		equal(t, "the login's names", []string{c.session().UserName, c.session().FullName}, []string{erin, "Erin of QA"})

		must(t, admin.setPassword(erin, "second"))
		faults(t, "the old password", srv.stranger().login(erin, "first <&>"), types.InvalidLogin{})
		must(t, srv.stranger().login(erin, "second"))

		must(t, admin.removeUser(erin))
		faults(t, "the removed user's login", c.ping(), notLoggedIn)
		faults(t, "the removed user's password", srv.stranger().login(erin, "second"), types.InvalidLogin{})
		srv.hasPermissions(group(testers, web, readOnly))
		must(t, admin.removeGroup(testers))
		srv.hasPermissions()
	})
}

func TestChangePasswordNeedsOnlyTheOldOne(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c := srv.stranger()
		faults(t, "a wrong password", c.changePassword(bob, "wrong", "new"), types.InvalidLogin{})
		faults(t, "an administrator's guess", srv.admin().changePassword(bob, "wrong", "new"), types.InvalidLogin{})
		faults(t, "an unknown user", c.changePassword(nobody, "wrong", "new"), types.InvalidLogin{})
		faults(t, "a user that has no password", c.changePassword(carol, "", "new"), types.InvalidLogin{})
		faults(t, "an empty password", c.changePassword(bob, "bob-secret", ""), invalidArgument)

		must(t, c.changePassword(bob, "bob-secret", "new"))
		faults(t, "the old password", c.login(bob, "bob-secret"), types.InvalidLogin{})
		must(t, c.login(bob, "new"))
	})
}

func TestRefusedAccountChangesChangeNothing(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, before, unknown := srv.admin(), srv.State(), types.UserNotFound{Principal: nobody}
		faults(t, "a second bob", admin.createUser(bob, "new"), types.AlreadyExists{Name: bob})
		faults(t, "a second ops", admin.createGroup(ops), types.AlreadyExists{Name: ops})
		faults(t, "a user with no name", admin.createUser("", "new"), types.InvalidName{})
		faults(t, "a group with no name", admin.createGroup(""), types.InvalidName{})
		faults(t, "updating nobody", admin.setPassword(nobody, "new"), unknown)
		faults(t, "removing no user", admin.removeUser(nobody), unknown)
		faults(t, "removing no group", admin.removeGroup(nobody), unknown)
		faults(t, "removing a group as a user", admin.removeUser(ops), types.UserNotFound{Principal: ops})
		faults(t, "nobody joining", admin.join(nobody, ops), unknown)
		faults(t, "joining no group", admin.join(bob, nobody), unknown)
		faults(t, "joining twice", admin.join(alice, ops), types.AlreadyExists{Name: alice})
		faults(t, "a group joining its member", admin.join(ops, oncall), invalidArgument)
		faults(t, "leaving no group", admin.leave(bob, nobody), unknown)
		faults(t, "leaving another's group", admin.leave(bob, ops), types.UserNotFound{Principal: bob})
		equal(t, "the state is as it was", srv.State() == before, true)
	})
}

func TestManagingAccountsNeedsItsPrivilegeOnTheRoot(t *testing.T) {
	eachServer(t, site(user(dave, east, adminRole)), func(t *testing.T, srv *server) {
		stranger, local, keeper := srv.stranger(), srv.as(dave), srv.accountKeeper()
		for name, call := range map[string]func(*caller) error{
			"CreateUser":            func(c *caller) error { return c.createUser(erin, "") },
			"UpdateUser":            func(c *caller) error { return c.setPassword(alice, "new") },
			"RemoveUser":            func(c *caller) error { return c.removeUser(carol) },
			"CreateGroup":           func(c *caller) error { return c.createGroup(testers) },
			"RemoveGroup":           func(c *caller) error { return c.removeGroup(oncall) },
			"AssignUserToGroup":     func(c *caller) error { return c.join(dave, audit) },
			"UnassignUserFromGroup": func(c *caller) error { return c.leave(alice, ops) },
		} {
			faults(t, name+" without a login", call(stranger), notLoggedIn)
			faults(t, name+" by a datacenter's administrator", call(local), srv.denied(root, manageAccounts))
			must(t, call(keeper))
		}
	})
}

func TestControllingAnAccountNeedsAllThatItHolds(t *testing.T) {
	t.Parallel()
	for name, call := range map[string]func(*caller) error{
		"setting a user's password":    func(c *caller) error { return c.setPassword(dave, "new") },
		"setting a member's password":  func(c *caller) error { return c.setPassword(carol, "new") },
		"removing a user":              func(c *caller) error { return c.removeUser(dave) },
		"removing a group":             func(c *caller) error { return c.removeGroup(ops) },
		"adding a member":              func(c *caller) error { return c.join(bob, ops) },
		"adding one to an inner group": func(c *caller) error { return c.join(bob, oncall) },
		"removing a member":            func(c *caller) error { return c.leave(alice, ops) },
	} {
		t.Run(name, func(t *testing.T) {
			grants := []grant{user(dave, web, operator), group(ops, web, operator), user(bob, web, starter), user(bob, db, operator)}
			eachServer(t, site(grants...), func(t *testing.T, srv *server) {
				keeper := srv.accountKeeper()
				before := srv.State()
				faults(t, "with part of the role", call(keeper), srv.denied(web, powerOff, suspend))
				equal(t, "the state is as it was", srv.State() == before, true)
				must(t, srv.admin().set(user(bob, web, operator)))
				must(t, call(keeper))
			})
		})
	}
}

func TestMembershipReachesLiveLoginsAtOnce(t *testing.T) {
	eachServer(t, site(user(bob, west, readOnly), group(ops, web, readOnly)), func(t *testing.T, srv *server) {
		admin, c, vm := srv.admin(), srv.as(bob), srv.ref(web)
		for _, leave := range []func() error{
			func() error { return admin.leave(bob, oncall) },
			func() error { return admin.removeGroup(oncall) },
		} {
			must(t, admin.join(bob, oncall))
			equal(t, "the name that a member reads", property[string](c, vm, "name"), "web")
			must(t, leave())
			c.withheld(vm, "name", web, systemView)
		}
	})
}

func TestTheLastAdministratorCannotBeRemoved(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		must(t, admin.removeGroup(administrators))
		faults(t, "the last user", admin.removeUser(administrator), minimumAdmin)

		must(t, admin.set(group(ops, root, adminRole)))
		must(t, admin.removeUser(administrator))
		heir := srv.as(alice)
		faults(t, "the last group", heir.removeGroup(ops), minimumAdmin)
		equal(t, "the permissions", heir.allPermissions(), []grant{group(ops, root, adminRole)})
	})
}
