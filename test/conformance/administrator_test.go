package conformance

import (
	"errors"
	"testing"

	"github.com/vauthz/vauthz/authz"
)

func TestTheLastAdminPermissionStays(t *testing.T) {
	last := user(administrator, root, adminRole)
	for name, others := range map[string][]grant{
		"alone":                              nil,
		"beside one that does not propagate": {user(alice, root, adminRole).only()},
		"beside a global one":                {user(alice, global, adminRole)},
		"beside one below the root":          {user(alice, east, adminRole)},
	} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, site(others...), func(t *testing.T, srv *server) {
				admin := srv.admin()
				must(t, admin.remove(group(administrators, root, adminRole)))
				before := admin.allPermissions()

				faults(t, "Remove", admin.remove(last), minimumAdmin)
				for method, write := range admin.writers() {
					faults(t, method+" to another role", write(user(administrator, root, readOnly)), minimumAdmin)
					faults(t, method+" without propagation", write(last.only()), minimumAdmin)
				}
				err := srv.Update(func(tx *authz.Tx) error { return tx.RemoveAccount(authz.User(administrator)) })
				if !errors.Is(err, authz.ErrMinimumAdmin) {
					t.Errorf("deleting the user: got %v, want %v", err, authz.ErrMinimumAdmin)
				}
				sameSet(t, "all permissions", admin.allPermissions(), before)

				faults(t, "Reset to nothing", admin.resetOn(srv.ref(root)), minimumAdmin)
				equal(t, "privileges left", len(admin.held(administrator, west)), 482)
			})
		})
	}
}

// Reset can do this only because its removals come last, and because the
// caller keeps its rights until the call ends.
func TestResetHandsTheRootToAnotherAdministrator(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		heir := user(alice, root, adminRole)
		must(t, srv.admin().reset(heir))
		sameSet(t, "all permissions", srv.as(alice).allPermissions(), []grant{heir})
	})
}

func TestAResetThatFailsInItsRemovalsKeepsItsUpdates(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, added := srv.admin(), user(alice, root, readOnly)
		must(t, admin.remove(group(administrators, root, adminRole)))
		faults(t, "Reset", admin.reset(added), minimumAdmin)
		sameSet(t, "all permissions", admin.allPermissions(), []grant{user(administrator, root, adminRole), added})
	})
}

func TestARootAdministratorGetsNoFurtherPermission(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		for method, write := range srv.admin().writers() {
			faults(t, method+" for the user", write(user(administrator, prod, readOnly)), minimumAdmin)
			faults(t, method+" for the group", write(group(administrators, web, adminRole)), minimumAdmin)
		}
		srv.hasPermissions()
	})
}

func TestOnlyThePrincipalOnTheRootIsProtected(t *testing.T) {
	eachServer(t, site(group(ops, root, adminRole), user(bob, global, adminRole)), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for _, name := range []string{alice, bob} {
			must(t, admin.set(user(name, web, readOnly)))
			sameSet(t, "the privileges of "+name, admin.held(name, web), withSystem())
		}
	})
}

func TestALabCanAllowFurtherPermissions(t *testing.T) {
	eachServer(t, site()+"allowAdminOverride: true\n", func(t *testing.T, srv *server) {
		admin := srv.admin()
		must(t, admin.set(group(administrators, web, suspender)))
		sameSet(t, "privileges on the VM", admin.held(administrator, web), withSystem(suspend))
		faults(t, "emptying the root", admin.resetOn(srv.ref(root)), minimumAdmin)
	})
}
