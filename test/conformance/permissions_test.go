package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

const nobody = `VSPHERE.LOCAL\nobody`

func TestSetAndResetWorkThroughTheirListInOrder(t *testing.T) {
	var (
		oldAlice = user(alice, prod, starter)
		oldOps   = group(ops, prod, starter)
		newAlice = user(alice, prod, stopper).only()
		newBob   = user(bob, prod, suspender)
	)
	for name, c := range map[string]struct {
		given                []grant
		fault                any
		afterSet, afterReset []grant
	}{
		"a new principal": {
			given: []grant{newBob}, afterSet: []grant{oldAlice, oldOps, newBob}, afterReset: []grant{newBob},
		},
		"a principal that has a permission": {
			given: []grant{newAlice}, afterSet: []grant{newAlice, oldOps}, afterReset: []grant{newAlice},
		},
		"a principal given twice": {
			given:    []grant{user(alice, prod, operator), newBob, newAlice},
			afterSet: []grant{newAlice, oldOps, newBob}, afterReset: []grant{newAlice, newBob},
		},
		"an empty list": {afterSet: []grant{oldAlice, oldOps}},
		"a failure in the middle": {
			given:    []grant{newBob, user(nobody, prod, starter), newAlice},
			fault:    types.UserNotFound{Principal: nobody},
			afterSet: []grant{oldAlice, oldOps, newBob}, afterReset: []grant{oldAlice, oldOps, newBob},
		},
	} {
		run := func(write func(*caller, ref, ...grant) error, want []grant) func(*testing.T) {
			return func(t *testing.T) {
				eachServer(t, site(oldAlice, oldOps), func(t *testing.T, srv *server) {
					if err := write(srv.admin(), srv.ref(prod), c.given...); c.fault != nil {
						faults(t, "the call", err, c.fault)
					} else {
						must(t, err)
					}
					srv.hasPermissions(want...)
				})
			}
		}
		t.Run("Set "+name, run((*caller).setOn, c.afterSet))
		t.Run("Reset "+name, run((*caller).resetOn, c.afterReset))
	}
}

func TestRefusedPermissionChangesChangeNothing(t *testing.T) {
	old := user(alice, prod, starter)
	eachServer(t, site(old), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for method, write := range admin.writers() {
			faults(t, method+" for an unknown user", write(user(nobody, prod, starter)), types.UserNotFound{Principal: nobody})
			faults(t, method+" for an unknown domain", write(user(`OTHER\alice`, prod, starter)), types.UserNotFound{Principal: `OTHER\alice`})
			faults(t, method+" for a user as a group", write(group(bob, prod, starter)), types.UserNotFound{Principal: bob})
			faults(t, method+" for a group as a user", write(user(ops, prod, starter)), types.UserNotFound{Principal: ops})
			faults(t, method+" an unknown role", write(user(bob, prod, unknownRole)), notFound)
			faults(t, method+" View", write(user(bob, prod, viewRole)), invalidArgument)
			faults(t, method+" Anonymous", write(user(bob, prod, anonymousRole)), invalidArgument)
		}
		faults(t, "Remove for another user", admin.remove(user(bob, prod, starter)), notFound)
		faults(t, "Remove for an unknown user", admin.remove(user(nobody, prod, starter)), notFound)
		faults(t, "Remove for a user as a group", admin.remove(group(alice, prod, starter)), notFound)
		faults(t, "Remove where it is only inherited", admin.remove(user(alice, web, starter)), notFound)
		srv.hasPermissions(old)
	})
}

func TestMissingEntityIsManagedObjectNotFound(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		key, mixed := admin.session().Key, []ref{srv.ref(web), missingVM}
		for method, err := range map[string]error{
			"SetEntityPermissions":         admin.setOn(missingVM, user(bob, web, starter)),
			"ResetEntityPermissions":       admin.resetOn(missingVM),
			"RemoveEntityPermission":       admin.manager().RemoveEntityPermission(t.Context(), missingVM, bob, false),
			"RetrieveEntityPermissions":    errorOf(admin.manager().RetrieveEntityPermissions(t.Context(), missingVM, true)),
			"HasPrivilegeOnEntity":         errorOf(admin.sessionHas(key, missingVM, powerOn)),
			"HasPrivilegeOnEntities":       errorOf(admin.sessionHasOnEach(key, mixed, powerOn)),
			"HasUserPrivilegeOnEntities":   errorOf(admin.userHasOnEach(alice, mixed, powerOn)),
			"FetchUserPrivilegeOnEntities": errorOf(admin.userPrivileges(alice, mixed)),
		} {
			faults(t, method, err, missingVMFault)
		}
		mistyped := ref{Type: "Datastore", Value: srv.ref(web).Value}
		faults(t, "a VM's id with another type", admin.setOn(mistyped, user(bob, web, starter)), types.ManagedObjectNotFound{Obj: mistyped})
	})
}

func TestSetIgnoresTheEntityInsideAPermission(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		want := user(alice, web, starter)
		list := permissions([]grant{want})
		list[0].Entity = new(srv.ref(root))
		must(t, srv.admin().manager().SetEntityPermissions(t.Context(), srv.ref(web), list))
		srv.hasPermissions(want)
	})
}

func TestRemoveTakesOnePermission(t *testing.T) {
	gone, kept := user(alice, prod, starter), []grant{user(alice, web, starter), group(ops, prod, starter)}
	eachServer(t, site(append(kept, gone)...), func(t *testing.T, srv *server) {
		must(t, srv.admin().remove(gone))
		srv.hasPermissions(kept...)
	})
}

func TestEveryOrdinaryEntityHoldsPermissions(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for _, path := range []string{
			root, east, prod, cluster, clusterHost, goldPool, solo, web, template, shop, cart,
			pod, datastore, network, dvSwitch, portgroup,
		} {
			g := user(alice, path, starter)
			must(t, admin.set(g))
			srv.hasPermissions(g)
			must(t, admin.remove(g))
		}
		srv.hasPermissions()
	})
}

func TestComplexEntityMembersHoldNoPermissions(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for _, path := range []string{vmFolder, hostFolder, datastoreFolder, networkFolder, clusterPool, soloPool, soloHost, secondary} {
			g := user(alice, path, starter)
			faults(t, "Set on "+path, admin.set(g), invalidEntity)
			faults(t, "Reset on "+path, admin.reset(g), invalidEntity)
			faults(t, "empty Reset on "+path, admin.resetOn(srv.ref(path)), invalidEntity)
			faults(t, "Remove on "+path, admin.remove(g), invalidEntity)
		}
		srv.hasPermissions()
	})
}

func TestGlobalPermissionsCannotBeChangedOverSOAP(t *testing.T) {
	eachServer(t, site(user(alice, global, starter)), func(t *testing.T, srv *server) {
		admin, reported := srv.admin(), user(alice, root, starter)
		faults(t, "Remove", admin.remove(reported), notFound)
		must(t, admin.set(user(alice, root, stopper)))
		srv.hasPermissions(reported, user(alice, root, stopper))
		must(t, admin.reset(withBuiltins()...))
		srv.hasPermissions(reported)
	})
}

func TestPermissionsGoWithTheirEntity(t *testing.T) {
	kept := user(alice, prod, starter)
	eachServer(t, site(kept, user(bob, scratch, starter)), func(_ *testing.T, srv *server) {
		srv.update(func(tx *authz.Tx) error { return tx.RemoveEntity(tx.Tree().Find(scratch).Key) })
		srv.hasPermissions(kept)
	})
}
