package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

func TestEntityPermissions(t *testing.T) {
	var (
		onEast      = user(bob, east, readOnly)
		onEastOnly  = user(carol, east, starter).only()
		overridden  = user(alice, prod, starter)
		onProdOnly  = group(audit, prod, starter).only()
		onCluster   = group(ops, cluster, stopper)
		onSolo      = user(alice, solo, stopper).only()
		onWeb       = user(alice, web, suspender).only()
		onDB        = user(dave, db, starter).only()
		everywhere  = user(dave, root, readOnly) // as the global permission is reported
		onSpares    = user(bob, spares, operator)
		permissions = []grant{onEast, onEastOnly, overridden, onProdOnly, onCluster, onSolo, onWeb, onDB, onSpares, user(dave, global, readOnly)}
	)
	eachServer(t, site(permissions...), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for path, c := range map[string]struct{ own, above []grant }{
			root:        {own: withBuiltins(everywhere)},
			west:        {above: withBuiltins(everywhere)},
			east:        {[]grant{onEast, onEastOnly}, withBuiltins(everywhere)},
			prod:        {[]grant{overridden, onProdOnly}, withBuiltins(everywhere, onEast)},
			web:         {[]grant{onWeb}, withBuiltins(everywhere, onEast, overridden, onCluster)},
			template:    {above: withBuiltins(everywhere, onEast, overridden)},
			clusterHost: {above: withBuiltins(everywhere, onEast, onCluster)},

			// Members report their owner's permissions, under the owner.
			vmFolder:    {[]grant{onEast, onEastOnly}, withBuiltins(everywhere)},
			clusterPool: {[]grant{onCluster}, withBuiltins(everywhere, onEast)},
			soloHost:    {[]grant{onSolo}, withBuiltins(everywhere, onEast)},
			secondary:   {[]grant{onDB}, withBuiltins(everywhere, onEast, overridden, onCluster)},
		} {
			sameSet(t, "defined on "+path, admin.entityPermissions(path, false), c.own)
			sameSet(t, "inherited by "+path, admin.entityPermissions(path, true), append(c.own, c.above...))
			list := property[types.ArrayOfPermission](admin, srv.ref(path), "permission")
			sameSet(t, "permission property of "+path, admin.grants(list.Permission, nil), c.own)
		}
	})
}

func TestRolePermissions(t *testing.T) {
	onProd, onCluster := user(alice, prod, starter), group(ops, cluster, starter).only()
	eachServer(t, site(onProd, onCluster, user(dave, global, starter), user(bob, prod, stopper)), func(t *testing.T, srv *server) {
		admin := srv.admin()
		sameSet(t, "a custom role", admin.rolePermissions(starter), []grant{onProd, onCluster, user(dave, root, starter)})
		sameSet(t, "Admin", admin.rolePermissions(adminRole), withBuiltins())
		sameSet(t, "an unused role", admin.rolePermissions(operator), nil)
		faults(t, "an unknown role", errorOf(admin.manager().RetrieveRolePermissions(t.Context(), unknownRole)), notFound)
	})
}

func TestListingsLeaveOutInvisibleEntities(t *testing.T) {
	var (
		own        = user(alice, prod, readOnly)
		below      = user(bob, web, starter)
		onAncestor = user(carol, east, starter)
		hidden     = []grant{user(alice, db, noAccess), user(bob, db, starter), user(bob, staging, starter), user(bob, west, starter)}
	)
	eachServer(t, site(append(hidden, own, below, onAncestor)...), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		sameSet(t, "all permissions", c.allPermissions(), withBuiltins(own, below, onAncestor))
		sameSet(t, "one role's permissions", c.rolePermissions(starter), []grant{below, onAncestor})
	})
}

// vCenter's order is not known, so a client can count only on vauthz's being steady.
func TestAListOfPermissionsKeepsItsOrderWhileNothingChanges(t *testing.T) {
	grants := []grant{user(carol, web, starter), group(ops, prod, starter), user(alice, web, starter), user(bob, east, starter), user(dave, db, starter)}
	eachServer(t, site(grants...), func(t *testing.T, srv *server) {
		admin := srv.admin()
		lists := func() [][]grant {
			return [][]grant{admin.allPermissions(), admin.rolePermissions(starter), admin.entityPermissions(web, true)}
		}
		first := lists()
		sameSet(t, "the role's permissions", first[1], grants)
		for range 5 {
			equal(t, "the lists, read again", lists(), first)
		}
	})
}
