package conformance

import (
	"testing"
	"time"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

func (c *caller) namesOfVMs(container string) types.PropertyFilterSpec {
	return namesFrom(c.view(container, true, "VirtualMachine"), "VirtualMachine", follow("ContainerView", "view"))
}

func TestUpdatesCarryWhatChangedSinceAVersion(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, folder := srv.admin(), srv.ref(staging)
		w := admin.watch(propertiesOf(folder, "name", "parent"))
		everything := srv.enters(staging, "name", "staging")
		everything.Changes["parent"] = srv.ref(vmFolder)
		w.sees("at first", everything)
		first := w.version

		admin.do(rename(prod, "live"))
		equal(t, "after a change elsewhere", w.poll(), nil)
		admin.do(rename(staging, "trial"))
		admin.do(rename(vmFolder+"/trial", "qa"))
		w.sees("after two renames", modified(folder, "name", "qa"))
		if first == "" || w.version == first {
			t.Errorf("the versions are %q, then %q", first, w.version)
		}

		for _, w.version = range []string{"no such version", "0", "-1", "+1", "987654"} {
			faults(t, "version "+w.version, errorOf(w.waitFor(atOnce)), types.InvalidCollectorVersion{})
		}
		w.version, everything.Changes["name"] = "", "qa"
		w.sees("on starting over", everything)
	})
}

func TestFiltersComeAndGo(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		w := admin.watch()
		first := w.filter(propertiesOf(srv.ref(staging), "name"))
		w.sees("the first filter", srv.enters(staging, "name", "staging"))
		second := w.filter(propertiesOf(srv.ref(prod), "name"))
		set := w.poll()
		equal(t, "the second filter", updatesIn(set), []update{srv.enters(prod, "name", "prod")})
		equal(t, "the filter named", set.FilterSet[0].Filter, second)

		must(t, errorOf(methods.DestroyPropertyFilter(t.Context(), w, &types.DestroyPropertyFilter{This: first})))
		admin.do(rename(staging, "qa"))
		w.sees("a destroyed filter")
		faults(t, "a filter on nothing", errorOf(w.createFilter(propertiesOf(missingVM, "name"))), missingVMFault)
		faults(t, "a filter on no property", errorOf(w.createFilter(propertiesOf(srv.ref(web), "nope"))), types.InvalidProperty{Name: "nope"})
		equal(t, "the collector's filters", w.links(w.collector, "filter"), []string{second.String()})

		must(t, w.destroyCollector())
		w.lacks(w.collector, second)
	})
}

func (w *watcher) destroyCollector() error {
	return errorOf(methods.DestroyPropertyCollector(w.t.Context(), w, &types.DestroyPropertyCollector{This: w.collector}))
}

// lacks requires objects not to exist for the caller.
func (c *caller) lacks(objects ...ref) {
	c.t.Helper()
	for _, r := range objects {
		faults(c.t, "reading "+r.Type, errorOf(c.retrieve(propertiesOf(r))), types.ManagedObjectNotFound{Obj: r})
	}
}

func TestCollectorsShareNothing(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		owner, other := srv.admin(), srv.admin()
		watchers := map[string]*watcher{
			web: owner.watch(), db: owner.watch(),
			cart:    {caller: owner, collector: owner.ServiceContent.PropertyCollector},
			scratch: {caller: other, collector: other.ServiceContent.PropertyCollector},
		}
		for path, w := range watchers {
			w.filter(propertiesOf(srv.ref(path), "effectiveRole"))
		}
		for path, w := range watchers {
			w.sees("the watcher of "+path, srv.enters(path, "effectiveRole", roleIDs(adminRole)))
		}
		borrowed := watcher{caller: other, collector: watchers[web].collector}
		faults(t, "another login's collector", errorOf(borrowed.waitFor(atOnce)), types.ManagedObjectNotFound{Obj: borrowed.collector})
	})
}

func TestLongUpdatesAreTruncated(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		w := admin.watch(admin.namesOfVMs(prod), admin.namesOfVMs(staging))
		var got []update
		for _, truncated := range []bool{true, false} {
			set, err := w.waitFor(types.WaitOptions{MaxObjectUpdates: 2, MaxWaitSeconds: atOnce.MaxWaitSeconds})
			must(t, err)
			equal(t, "updates in one reply", len(updatesIn(set)), 2)
			equal(t, "truncated", set.Truncated != nil && *set.Truncated, truncated)
			got = append(got, updatesIn(set)...)
		}
		sameSet(t, "the two replies", got, []update{
			srv.enters(web, "name", "web"), srv.enters(db, "name", "db"),
			srv.enters(template, "name", "template"), srv.enters(scratch, "name", "scratch"),
		})
		w.sees("after them")
		faults(t, "a negative limit", errorOf(w.waitFor(types.WaitOptions{MaxObjectUpdates: -1})), invalidArgument)
		faults(t, "a negative time", errorOf(w.waitFor(types.WaitOptions{MaxWaitSeconds: new(int32(-1))})), invalidArgument)
	})
}

// caughtUp returns a watcher of one property that has had its first update.
func (c *caller) caughtUp(object ref, name string) *watcher {
	c.t.Helper()
	w := c.watch(propertiesOf(object, name))
	equal(c.t, "the number of first updates", len(updatesIn(w.poll())), 1)
	return w
}

func TestAWaitTimesOutWithNothing(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		w, start := srv.admin().caughtUp(srv.ref(web), "name"), time.Now()
		set, err := w.waitFor(types.WaitOptions{MaxWaitSeconds: new(int32(1))})
		must(t, err)
		equal(t, "the updates", set, nil)
		equal(t, "it waited for its second", time.Since(start) >= time.Second, true)
		w.sees("the same version again")
	})
}

func TestAChangeEndsAWait(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		w := srv.as(bob).caughtUp(srv.ref(web), "runtime.powerState")
		done := w.block()
		srv.admin().do(turnOff(web))
		result := <-done
		must(t, result.err)
		equal(t, "the updates", updatesIn(result.set), []update{modified(srv.ref(web), "runtime.powerState", poweredOff)})
	})
}

func TestAWaitCanBeCancelled(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		w := srv.admin().caughtUp(srv.ref(staging), "name")
		cancel := func() {
			must(t, errorOf(methods.CancelWaitForUpdates(t.Context(), w, &types.CancelWaitForUpdates{This: w.collector})))
		}
		done := w.block()
		for len(done) == 0 { // a call is counted just before it starts to wait
			cancel()
		}
		faults(t, "the wait", (<-done).err, types.RequestCanceled{})

		cancel()
		w.do(rename(staging, "qa"))
		w.sees("the next wait", modified(srv.ref(vmFolder+"/qa"), "name", "qa"))
	})
}

func TestAWaitEndsWithItsLoginOrCollector(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*watcher) error{
		"logout":      func(w *watcher) error { return w.SessionManager.Logout(w.t.Context()) },
		"termination": func(w *watcher) error { return w.srv.admin().terminate(w.session().Key) },
		"removal":     func(w *watcher) error { return w.srv.admin().removeUser(bob) },
		"destruction": (*watcher).destroyCollector,
	} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
				w := srv.as(bob).caughtUp(srv.ref(web), "name")
				done := w.block()
				must(t, end(w))
				// A call is counted just before its user and its receiver are looked up.
				err := (<-done).err
				if early := name == "removal" && fault.Is(err, new(types.NotAuthenticated)) ||
					name == "destruction" && fault.Is(err, new(types.ManagedObjectNotFound)); !early {
					faults(t, "the wait", err, types.RequestCanceled{})
				}
			})
		})
	}
}

func TestALoginTakesItsObjectsWithIt(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		for name, end := range map[string]func(*caller){
			"logout": func(c *caller) { must(t, c.SessionManager.Logout(t.Context())) },
			"expiry": func(*caller) { srv.wait(idleLimit + time.Second) },
		} {
			c, spec := srv.as(bob), propertiesOf(srv.ref(web), "name")
			private, shared := c.watch(), watcher{caller: c, collector: c.ServiceContent.PropertyCollector}
			owned := []ref{
				private.collector, private.filter(spec), shared.filter(spec),
				c.view(root, true), c.listView(web).Reference(), c.history(types.EventFilterSpec{}).Reference(),
			}
			end(c)
			faults(t, "a wait after "+name, errorOf(shared.waitFor(atOnce)), notLoggedIn)
			must(t, c.login(bob, "bob-secret"))
			c.lacks(owned...)
			equal(t, "the shared collector's filters after "+name, c.links(shared.collector, "filter"), nil)
		}
	})
}

func roleIDs(ids ...int32) types.ArrayOfInt { return types.ArrayOfInt{Int: ids} }

func TestAWatcherSeesPermissionsChange(t *testing.T) {
	eachServer(t, site(user(bob, prod, readOnly)), func(t *testing.T, srv *server) {
		admin, vm := srv.admin(), srv.ref(web)
		list, effective := srv.as(bob).caughtUp(vm, "permission"), srv.as(bob).caughtUp(vm, "effectiveRole")
		holds := func(grants ...grant) update {
			held := permissions(grants)
			for i := range held {
				held[i].Entity = &vm
			}
			return modified(vm, "permission", types.ArrayOfPermission{Permission: held})
		}

		must(t, admin.set(user(bob, prod, starter)))
		list.sees("permission, after a change above")
		effective.sees("effectiveRole, after a change above", modified(vm, "effectiveRole", roleIDs(starter)))

		forOps := group(ops, web, stopper)
		must(t, admin.set(forOps))
		list.sees("permission, after a grant to others", holds(forOps))
		effective.sees("effectiveRole, after a grant to others")

		must(t, admin.join(bob, ops))
		effective.sees("effectiveRole, after joining them", modified(vm, "effectiveRole", roleIDs(stopper)))

		must(t, admin.remove(forOps))
		list.sees("permission, after the removal", holds())
		effective.sees("effectiveRole, after the removal", modified(vm, "effectiveRole", roleIDs(starter)))
	})
}

func TestAWatcherSeesRolesChange(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		admin := srv.admin()
		w := srv.as(bob).caughtUp(admin.manager().Reference(), "roleList")
		next := func(id int32) *types.AuthorizationRole {
			updates := updatesIn(w.poll())
			if len(updates) != 1 {
				t.Fatalf("got the updates %v, want one", updates)
			}
			return object.AuthorizationRoleList(updates[0].Changes["roleList"].(types.ArrayOfAuthorizationRole).AuthorizationRole).ById(id)
		}
		id, err := admin.addRole("new", powerOn)
		must(t, err)
		sameSet(t, "the added role", next(id).Privilege, withSystem(powerOn))
		must(t, admin.updateRole(id, "new", powerOff))
		sameSet(t, "the updated role", next(id).Privilege, withSystem(powerOff))
		must(t, admin.removeRole(id, true))
		equal(t, "the removed role", next(id), nil)
	})
}

func TestObjectsEnterAndLeaveWithRightsAndEdits(t *testing.T) {
	eachServer(t, roomySite(bobOnWeb), func(t *testing.T, srv *server) {
		admin, c := srv.admin(), srv.as(bob)
		w := c.watch(c.namesOfVMs(root))
		w.sees("at first", srv.enters(web, "name", "web"))

		must(t, admin.set(user(bob, retired, readOnly)))
		w.sees("after a grant", srv.enters(legacy, "name", "legacy"))
		must(t, admin.remove(bobOnWeb))
		w.sees("after a removal", leaves(srv.ref(web)))
		admin.do(rename(web, "hidden"))
		admin.do(createVM(prod, goldPool, "unseen"))
		w.sees("after edits out of sight")

		created := admin.do(createVM(retired, goldPool, "new"))
		w.sees("after a creation", srv.enters(retired+"/new", "name", "new"))
		admin.do(destroy(retired + "/new"))
		w.sees("after a destruction", leaves(created))
		admin.do(moveToFolder(staging, legacy))
		w.sees("after a move out of sight", leaves(srv.ref(staging+"/legacy")))
	})
}

func TestAWatchedPropertyIsWithheldWhileItIsDenied(t *testing.T) {
	eachServer(t, site(bobOnWeb, user(bob, west, readOnly)), func(t *testing.T, srv *server) {
		admin, vm := srv.admin(), srv.ref(web)
		w := srv.as(bob).caughtUp(vm, "runtime.powerState")
		must(t, admin.remove(bobOnWeb))
		w.sees("after the removal", update{Kind: types.ObjectUpdateKindModify, Object: vm, Denied: []string{"runtime.powerState"}})
		admin.do(turnOff(web))
		w.sees("while it is denied")
		must(t, admin.set(bobOnWeb))
		w.sees("after the grant", modified(vm, "runtime.powerState", poweredOff))
	})
}

func TestTheFirstUpdateAssignsNothingToAnUnsetProperty(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		set := srv.admin().watch(propertiesOf(srv.ref(web), "parentVApp", "snapshot")).poll()
		equal(t, "the first update", set.FilterSet[0].ObjectSet[0].ChangeSet, []types.PropertyChange{
			{Name: "parentVApp", Op: types.PropertyChangeOpAssign}, {Name: "snapshot", Op: types.PropertyChangeOpAssign},
		})
	})
}
