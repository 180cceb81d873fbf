package conformance

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/vmware/govmomi/event"
	"github.com/vmware/govmomi/vim25/types"
)

func (c *caller) history(filter types.EventFilterSpec) *event.HistoryCollector {
	c.t.Helper()
	history, err := event.NewManager(c.Client.Client).CreateCollectorForEvents(c.t.Context(), filter)
	must(c.t, err)
	return history
}

func (c *caller) page(events []types.BaseEvent, err error) []string {
	c.t.Helper()
	must(c.t, err)
	return c.srv.subjects(events)
}

func (c *caller) addRoles(names ...string) {
	c.t.Helper()
	for _, name := range names {
		must(c.t, errorOf(c.addRole(name)))
	}
}

func TestAnEventCollectorScrolls(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, ctx := srv.admin(), t.Context()
		admin.addRoles("a", "b", "c", "d", "e")
		history := admin.history(roleEvents)
		next := func(count int32) string { return strings.Join(admin.page(history.ReadNextEvents(ctx, count)), "") }
		previous := func(count int32) string { return strings.Join(admin.page(history.ReadPreviousEvents(ctx, count)), "") }

		equal(t, "forwards", []string{next(2), next(2), next(2), next(2)}, []string{"ab", "cd", "e", ""})
		admin.addRoles("f")
		equal(t, "a later event", next(2), "f")

		must(t, history.SetPageSize(ctx, 2))
		sameSet(t, "latestPage", admin.page(history.LatestPage(ctx)), []string{"e", "f"})
		must(t, history.Reset(ctx))
		equal(t, "backwards from the latest page", []string{previous(3), previous(3), previous(3)}, []string{"dcb", "a", ""})
		must(t, history.Reset(ctx))
		equal(t, "forwards after a reset", next(9), "ef")
		must(t, history.Rewind(ctx))
		equal(t, "forwards after a rewind", next(9), "abcdef")

		faults(t, "a negative page size", history.SetPageSize(ctx, -1), invalidArgument)
		faults(t, "a negative count", errorOf(history.ReadNextEvents(ctx, -1)), invalidArgument)
		srv.admin().lacks(history.Reference())
		must(t, history.Destroy(ctx))
		admin.lacks(history.Reference())
	})
}

func TestAWatcherFollowsTheLatestPage(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		admin, reader := srv.admin(), srv.as(bob)
		w := reader.caughtUp(reader.history(permissionEvents).Reference(), "latestPage")
		done := w.block()
		must(t, admin.set(user(dave, db, readOnly)))
		must(t, admin.set(user(dave, web, readOnly)))
		result := <-done
		must(t, result.err)
		var got []string
		for _, u := range updatesIn(result.set) {
			got = append(got, srv.subjects(u.Changes["latestPage"].(types.ArrayOfEvent).Event)...)
		}
		equal(t, "the page", got, []string{web})
	})
}

func TestTheLogKeepsTheNewestTenThousandEvents(t *testing.T) {
	const users, rounds = 303, 33 // 9,999 events
	var crowd strings.Builder
	grants := make([]grant, users)
	for i := range grants {
		grants[i] = user("user"+strconv.Itoa(i), web, readOnly)
		crowd.WriteString("  - {name: " + grants[i].Principal + "}\n")
	}
	eachServer(t, strings.Replace(site(), accounts, accounts+crowd.String(), 1), func(t *testing.T, srv *server) {
		admin, grants := srv.admin(), slices.Clone(grants)
		admin.addRoles("oldest")
		for range rounds {
			for i := range grants {
				grants[i].Propagate = !grants[i].Propagate
			}
			must(t, admin.set(grants...))
		}
		oldest := func() []string {
			return admin.page(admin.history(types.EventFilterSpec{}).ReadNextEvents(t.Context(), 1))
		}
		equal(t, "the first of 10,000", oldest(), []string{"oldest"})
		admin.addRoles("newest")
		equal(t, "the first after one more", oldest(), []string{web})
		equal(t, "role events", srv.subjects(admin.events(roleEvents)), []string{"newest"})
	})
}
