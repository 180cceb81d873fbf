package conformance

import (
	"strconv"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

// seesSince is sees for a client that knows an earlier version.
func (w *watcher) seesSince(version, what string, want ...update) {
	w.t.Helper()
	w.version = version
	w.sees(what, want...)
}

func TestAnEarlierVersionGivesAllThatChangedSinceIt(t *testing.T) {
	eachServer(t, site(), func(_ *testing.T, srv *server) {
		admin, folder := srv.admin(), srv.ref(staging)
		w := admin.watch(propertiesOf(folder, "name", "parent"))
		w.poll()
		first, renamed, moved := w.version, modified(folder, "name", "qa"), modified(folder, "parent", srv.ref(prod))

		admin.do(rename(staging, "qa"))
		w.sees("the reply that is lost", renamed)
		second := w.version
		w.seesSince(first, "the repeated call", renamed)
		w.sees("the call after it")

		admin.do(moveToFolder(prod, vmFolder+"/qa"))
		w.sees("a later change", moved)
		both := modified(folder, "name", "qa")
		both.Changes["parent"] = srv.ref(prod)
		w.seesSince(first, "from the first version", both)
		w.seesSince(second, "from the second version", moved)

		newest := w.version
		admin.do(rename(prod+"/qa", "staging"))
		admin.do(moveToFolder(vmFolder, prod+"/staging"))
		w.seesSince(first, "when all is as it was")
		back := modified(folder, "name", "staging")
		back.Changes["parent"] = srv.ref(vmFolder)
		w.seesSince(newest, "from the newest version, after that", back)
	})
}

func TestARepeatedVersionBringsBackEntriesLeavesAndMissingObjects(t *testing.T) {
	eachServer(t, site(user(bob, prod, readOnly)), func(t *testing.T, srv *server) {
		admin, c := srv.admin(), srv.as(bob)
		w := c.watch(c.namesOfVMs(root))
		w.poll()
		first := w.version

		absent := propertiesOf(missingVM, "name")
		absent.ReportMissingObjectsInResults = new(true)
		w.filter(absent)
		must(t, admin.set(user(bob, scratch, readOnly)))
		must(t, admin.set(user(bob, web, noAccess)))
		admin.do(rename(web, "hidden"))
		for _, what := range []string{"the lost reply", "the repeated call"} {
			w.version = first
			set := w.poll()
			sameSet(t, what, updatesIn(set), []update{srv.enters(scratch, "name", "scratch"), leaves(srv.ref(prod + "/hidden"))})
			equal(t, what+": missing objects", len(set.FilterSet[len(set.FilterSet)-1].MissingSet), 1)
		}
		equal(t, "the call after it", w.poll(), nil)
	})
}

func TestATruncatedVersionServesOnlyWhileItIsTheNewest(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		w := admin.watch(admin.namesOfVMs(prod))
		must(t, errorOf(w.waitFor(types.WaitOptions{MaxObjectUpdates: 1})))
		truncated := w.version
		equal(t, "the rest", len(updatesIn(w.poll())), 2)
		w.version = truncated
		faults(t, "going back to it", errorOf(w.waitFor(atOnce)), types.InvalidCollectorVersion{})
	})
}

func TestAFilterRemembers256ObjectUpdates(t *testing.T) {
	standalone(t, site(), func(t *testing.T, srv *server) {
		admin, folder := srv.admin(), srv.ref(staging)
		w := admin.caughtUp(folder, "name")
		var versions []string
		for i := range 257 {
			versions = append(versions, w.version)
			must(t, errorOf(rename(srv.path(folder), strconv.Itoa(i))(admin)))
			w.poll()
		}
		w.version = versions[0]
		faults(t, "257 updates ago", errorOf(w.waitFor(atOnce)), types.InvalidCollectorVersion{})
		w.seesSince(versions[1], "256 updates ago", modified(folder, "name", "256"))
	})
}
