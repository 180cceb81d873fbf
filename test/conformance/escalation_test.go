package conformance

import "testing"

func TestGrantingNeedsEveryPrivilegeOfTheRole(t *testing.T) {
	own := user(alice, prod, delegate)
	eachServer(t, site(own), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		for method, write := range c.writers() {
			faults(t, method+" lacking one", write(user(bob, web, stopper)), srv.denied(web, powerOff))
			faults(t, method+" lacking two of three", write(user(bob, web, operator)), srv.denied(web, powerOff, suspend))
			faults(t, method+" for herself", write(user(alice, prod, stopper)), srv.denied(prod, powerOff))
		}
		srv.hasPermissions(own)

		allowed := []grant{user(bob, web, starter), user(carol, web, noAccess), user(dave, web, delegate)}
		must(t, c.set(allowed...))
		srv.hasPermissions(append(allowed, own)...)
	})
}

func TestEscalationIsJudgedOnTheTarget(t *testing.T) {
	eachServer(t, site(user(alice, root, adminRole), group(ops, web, delegate)), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		faults(t, "where she is narrowed", c.set(group(ops, web, stopper)), srv.denied(web, powerOff))
		must(t, c.set(group(ops, db, stopper)))
	})
}

func TestTakingAPermissionAwayNeedsEveryPrivilegeOfItsRole(t *testing.T) {
	own, stronger, weaker := user(alice, prod, delegate), user(bob, web, stopper), user(bob, db, starter)
	eachServer(t, site(own, stronger, weaker), func(t *testing.T, srv *server) {
		c, denial := srv.as(alice), srv.denied(web, powerOff)
		faults(t, "Remove", c.remove(stronger), denial)
		faults(t, "overwriting", c.set(user(bob, web, readOnly)), denial)
		faults(t, "Reset to nothing", c.resetOn(srv.ref(web)), denial)
		must(t, c.remove(weaker))
		srv.hasPermissions(own, stronger)
	})
}

func TestADeniedEntryKeepsThoseBeforeIt(t *testing.T) {
	own, first := user(alice, prod, delegate), user(bob, web, starter)
	eachServer(t, site(own), func(t *testing.T, srv *server) {
		err := srv.as(alice).set(first, user(carol, web, stopper), user(dave, web, starter))
		faults(t, "Set", err, srv.denied(web, powerOff))
		srv.hasPermissions(own, first)
	})
}

func TestRightsAreThoseAtTheStartOfTheCall(t *testing.T) {
	eachServer(t, site(user(alice, prod, delegate)), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		list := []grant{user(alice, prod, readOnly), user(bob, prod, starter)}
		must(t, c.set(list...))
		srv.hasPermissions(list...)
		faults(t, "the next call", c.set(user(carol, prod, readOnly)), srv.denied(prod, modifyPermissions))
	})
}

func TestRoleChangesAreJudgedOnTheRoot(t *testing.T) {
	eachServer(t, site(user(alice, root, roleEditor), user(alice, east, adminRole), user(bob, prod, starter)), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		before := c.roles()
		faults(t, "Update", c.updateRole(starter, "starter", powerOn, powerOff, suspend), srv.denied(root, powerOff, suspend))
		faults(t, "Merge into a stronger role", c.merge(starter, stopper), srv.denied(root, powerOff))
		faults(t, "Merge from a stronger role", c.merge(stopper, starter), srv.denied(root, powerOff))
		faults(t, "Merge lacking some of each", c.merge(stopper, suspender), srv.denied(root, powerOff, suspend))
		equal(t, "roleList", c.roles(), before)

		must(t, c.updateRole(stopper, "stopper", powerOn))
		must(t, c.merge(starter, stopper))
		sameSet(t, "the merged permissions", c.rolePermissions(stopper), []grant{user(bob, prod, stopper)})
	})
}

func TestAddingARoleIsNotEscalation(t *testing.T) {
	eachServer(t, site(user(alice, root, roleEditor)), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		id, err := c.addRole("stronger", powerOff)
		must(t, err)
		equal(t, "privileges", c.role(id).Privilege, withSystem(powerOff))
	})
}
