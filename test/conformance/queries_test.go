package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

func TestQueriesAnswerInTheOrderAsked(t *testing.T) {
	eachServer(t, site(user(alice, web, starter), user(alice, db, stopper)), func(t *testing.T, srv *server) {
		admin, entities := srv.admin(), srv.refs(db, scratch, web, db)
		asked := []string{powerOn, "No.Such", powerOff, powerOn}
		want := []types.EntityPrivilege{
			availability(entities[0], asked, false, false, true, false),
			availability(entities[1], asked, false, false, false, false),
			availability(entities[2], asked, true, false, false, true),
			availability(entities[3], asked, false, false, true, false),
		}
		bySession, err := admin.sessionHasOnEach(srv.as(alice).session().Key, entities, asked...)
		must(t, err)
		equal(t, "HasPrivilegeOnEntities", bySession, want)

		byName, err := admin.userHasOnEach(alice, entities, asked...)
		must(t, err)
		equal(t, "HasUserPrivilegeOnEntities", byName, want)

		fetched, err := admin.userPrivileges(alice, entities)
		must(t, err)
		equal(t, "FetchUserPrivilegeOnEntities", fetched, []types.UserPrivilegeResult{
			{Entity: entities[0], Privileges: []string{systemAnonymous, systemView, systemRead, powerOff}},
			{Entity: entities[1]},
			{Entity: entities[2], Privileges: []string{systemAnonymous, systemView, systemRead, powerOn}},
			{Entity: entities[3], Privileges: []string{systemAnonymous, systemView, systemRead, powerOff}},
		})
	})
}

func TestFetchedPrivilegesAreInDefinitionOrder(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		held := srv.admin().held(administrator, root)
		if len(held) != 482 {
			t.Fatalf("an administrator holds %d privileges, want 482", len(held))
		}
		equal(t, "the first four", held[:4], []string{systemAnonymous, systemView, systemRead, "Global.ManageCustomFields"})
	})
}

func TestEvenAdminLacksAnUnknownPrivilege(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		got, err := admin.sessionHas(admin.session().Key, srv.ref(web), "No.Such", powerOn, "VirtualMachine.Interact")
		must(t, err)
		equal(t, "HasPrivilegeOnEntity", got, []bool{false, true, false})
	})
}

func TestAnUnknownSessionHoldsNothing(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, gone := srv.admin(), srv.admin()
		ended := gone.session().Key
		must(t, gone.SessionManager.Logout(t.Context()))
		asked := []string{systemView, powerOn}
		for name, key := range map[string]string{"made up": "no-such-key", "empty": "", "logged out": ended} {
			single, err := admin.sessionHas(key, srv.ref(web), asked...)
			must(t, err)
			equal(t, name, single, []bool{false, false})
			plural, err := admin.sessionHasOnEach(key, srv.refs(web), asked...)
			must(t, err)
			equal(t, name, plural, []types.EntityPrivilege{availability(srv.ref(web), asked, false, false)})
		}
	})
}

func TestUserQueriesNeedAKnownUserWithItsDomain(t *testing.T) {
	eachServer(t, site(group(ops, prod, starter), group(builders, prod, starter)), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for name, granted := range map[string]bool{
			alice:                 true,
			`vsphere.local\ALICE`: true,
			"Alice@vSphere.Local": true,
			"dave@corp":           true,
			carol:                 true, // through a nested group
			bob:                   false,
			"alice":               false,
			"alice@corp":          false,
			nobody:                false,
			"":                    false,
		} {
			got, err := admin.userHasOnEach(name, srv.refs(web), powerOn)
			must(t, err)
			equal(t, "the check for "+name, got, []types.EntityPrivilege{availability(srv.ref(web), []string{powerOn}, granted)})
			var want []string
			if granted {
				want = withSystem(powerOn)
			}
			sameSet(t, "the privileges of "+name, admin.held(name, web), want)
		}
	})
}

func TestObjectsOutsideTheTreeAreJudgedAtTheRoot(t *testing.T) {
	eachServer(t, site(user(alice, root, starter).only(), user(bob, east, starter)), func(t *testing.T, srv *server) {
		admin := srv.admin()
		manager := *admin.ServiceContent.SessionManager
		for name, granted := range map[string]bool{alice: true, bob: false} {
			got, err := admin.userHasOnEach(name, []ref{manager}, powerOn)
			must(t, err)
			equal(t, name, got, []types.EntityPrivilege{availability(manager, []string{powerOn}, granted)})
		}
	})
}

func TestPluralQueriesNeedAnEntity(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		faults(t, "HasPrivilegeOnEntities", errorOf(admin.sessionHasOnEach(admin.session().Key, nil, powerOn)), invalidArgument)
		faults(t, "HasUserPrivilegeOnEntities", errorOf(admin.userHasOnEach(alice, nil, powerOn)), invalidArgument)
		faults(t, "FetchUserPrivilegeOnEntities", errorOf(admin.userPrivileges(alice, nil)), invalidArgument)
	})
}
