package conformance

import (
	"testing"

	"github.com/vmware/govmomi/view"
)

func (c *caller) listView(paths ...string) *view.ListView {
	c.t.Helper()
	list, err := view.NewManager(c.Client.Client).CreateListView(c.t.Context(), c.srv.refs(paths...))
	must(c.t, err)
	return list
}

func TestAWatcherFollowsAListView(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		list := admin.listView(web)
		w := admin.watch(namesFrom(list.Reference(), "ManagedEntity", follow("ListView", "view")))
		w.sees("at first", srv.enters(web, "name", "web"))

		unresolved, err := list.Add(t.Context(), append(srv.refs(web, prod), missingVM))
		must(t, err)
		equal(t, "unresolved", unresolved, []ref{missingVM})
		sameSet(t, "view", admin.links(list.Reference(), "view"), []string{web, prod})
		w.sees("after adding", srv.enters(prod, "name", "prod"))

		must(t, errorOf(list.Remove(t.Context(), srv.refs(web))))
		w.sees("after removing", leaves(srv.ref(web)))
		must(t, errorOf(list.Reset(t.Context(), srv.refs(db))))
		w.sees("after a reset", leaves(srv.ref(prod)), srv.enters(db, "name", "db"))

		srv.admin().lacks(list.Reference())
		must(t, list.Destroy(t.Context()))
		admin.lacks(list.Reference())
	})
}

func TestAListViewHoldsOnlyWhatItsOwnerMaySee(t *testing.T) {
	eachServer(t, site(bobOnWeb, user(bob, west, readOnly)), func(t *testing.T, srv *server) {
		c, hidden := srv.as(bob), srv.refs(db)
		list, denied := c.listView(web, west), srv.denied(db, systemView)
		faults(t, "CreateListView", errorOf(view.NewManager(c.Client.Client).CreateListView(t.Context(), hidden)), denied)
		faults(t, "ModifyListView", errorOf(list.Add(t.Context(), hidden)), denied)
		faults(t, "ResetListView", errorOf(list.Reset(t.Context(), hidden)), denied)

		must(t, srv.admin().remove(bobOnWeb))
		equal(t, "view", c.links(list.Reference(), "view"), []string{west})
	})
}
