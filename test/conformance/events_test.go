package conformance

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/vmware/govmomi/event"
	"github.com/vmware/govmomi/vim25/types"
)

func ofType(names ...string) types.EventFilterSpec { return types.EventFilterSpec{EventTypeId: names} }

var (
	roleEvents       = ofType("RoleAddedEvent", "RoleUpdatedEvent", "RoleRemovedEvent")
	permissionEvents = ofType("PermissionAddedEvent", "PermissionUpdatedEvent", "PermissionRemovedEvent")
	loginEvents      = ofType("UserLoginSessionEvent", "UserLogoutSessionEvent", "SessionTerminatedEvent")
)

// events returns the oldest first.
func (c *caller) events(filter types.EventFilterSpec) []types.BaseEvent {
	c.t.Helper()
	events, err := event.NewManager(c.Client.Client).QueryEvents(c.t.Context(), filter)
	must(c.t, err)
	slices.SortFunc(events, func(a, b types.BaseEvent) int { return cmp.Compare(a.GetEvent().Key, b.GetEvent().Key) })
	return events
}

// logged requires these to be all the events that match. Texts are compared only where want has one.
func (c *caller) logged(filter types.EventFilterSpec, want ...types.BaseEvent) {
	c.t.Helper()
	got := c.events(filter)
	for i, e := range got[:min(len(got), len(want))] {
		common := e.GetEvent()
		if common.FullFormattedMessage == "" {
			c.t.Errorf("a %T has no text", e)
		}
		if want[i].GetEvent().FullFormattedMessage == "" {
			common.FullFormattedMessage = ""
		}
	}
	equal(c.t, "events", got, want,
		cmpopts.IgnoreFields(types.Event{}, "Key", "ChainId"),
		cmpopts.IgnoreFields(types.UserLoginSessionEvent{}, "UserAgent"),
		cmpopts.IgnoreFields(types.UserLogoutSessionEvent{}, "UserAgent", "CallCount"),
		cmpopts.SortSlices(strings.Compare))
}

func (s *server) eventBy(name string) types.Event {
	return types.Event{UserName: name, CreatedTime: s.now()}
}

// subjects names each event by its role, by the entity of its permission, or else by its user.
func (s *server) subjects(events []types.BaseEvent) []string {
	var names []string
	for _, e := range events {
		switch e := e.(type) {
		case types.BaseRoleEvent:
			names = append(names, e.GetRoleEvent().Role.Name)
		case types.BasePermissionEvent:
			names = append(names, s.path(e.GetPermissionEvent().Entity.Entity))
		default:
			names = append(names, e.GetEvent().UserName)
		}
	}
	return names
}

func TestRoleEvents(t *testing.T) {
	eachServer(t, site(user(alice, root, adminRole)), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		id, err := c.addRole("first", powerOn, suspend)
		must(t, err)
		faults(t, "a refused change", errorOf(c.addRole("first")), types.AlreadyExists{Name: "first"})
		must(t, c.updateRole(id, "second", powerOff, suspend))
		must(t, c.removeRole(id, true))

		about := func(name string) types.RoleEvent {
			e := types.RoleEvent{Role: types.RoleEventArgument{RoleId: id, Name: name}}
			e.Event = srv.eventBy(alice)
			return e
		}
		c.logged(roleEvents,
			&types.RoleAddedEvent{RoleEvent: about("first"), PrivilegeList: withSystem(powerOn, suspend)},
			&types.RoleUpdatedEvent{
				RoleEvent: about("second"), PrivilegeList: withSystem(powerOff, suspend),
				PrevRoleName: "first", PrivilegesAdded: []string{powerOff}, PrivilegesRemoved: []string{powerOn},
			},
			&types.RoleRemovedEvent{RoleEvent: about("second")})
	})
}

func TestPermissionEvents(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin, forOps := srv.admin(), group(ops, web, starter).only()
		must(t, admin.set(user("bob", root, adminRole)))
		must(t, admin.set(forOps))
		faults(t, "a refused change", admin.set(group(ops, web, unknownRole)), notFound)
		must(t, admin.set(group(ops, web, stopper)))
		must(t, admin.remove(forOps))

		about := func(g grant, entityName, text string) types.PermissionEvent {
			e := types.PermissionEvent{Principal: g.Principal, Group: g.Group}
			e.Event, e.Entity.Entity, e.Entity.Name = srv.eventBy(administrator), srv.ref(g.Entity), entityName
			e.FullFormattedMessage = text
			return e
		}
		role := func(id int32) types.RoleEventArgument { return types.RoleEventArgument{RoleId: id, Name: roleName(id)} }
		admin.logged(permissionEvents,
			&types.PermissionAddedEvent{Role: role(adminRole), Propagate: true, PermissionEvent: about(user(bob, root, adminRole), "Datacenters",
				`Permission created for VSPHERE.LOCAL\bob on Datacenters, role is Administrator, propagation is Enabled`)},
			&types.PermissionAddedEvent{PermissionEvent: about(forOps, "web", ""), Role: role(starter)},
			&types.PermissionUpdatedEvent{
				PermissionEvent: about(forOps, "web", ""), Role: role(stopper), Propagate: true, PrevRole: new(role(starter)), PrevPropagate: new(false),
			},
			&types.PermissionRemovedEvent{PermissionEvent: about(forOps, "web", `Permission rule removed for VSPHERE.LOCAL\ops on web`)})
	})
}

func TestLoginEvents(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		admin := srv.admin()
		srv.wait(time.Minute)
		start, ip := srv.now(), srv.URL().Hostname()
		faults(t, "a wrong password", srv.stranger().login(bob, "wrong"), types.InvalidLogin{})
		faults(t, "no permission", srv.stranger().login(alice, alicePassword), srv.denied(root, systemView))
		leaving, ousted := srv.as(bob), srv.as(bob)
		first, second := leaving.session(), ousted.session()
		must(t, leaving.SessionManager.Logout(t.Context()))
		must(t, admin.terminate(second.Key))

		by := func(name string) types.SessionEvent { return types.SessionEvent{Event: srv.eventBy(name)} }
		admin.logged(types.EventFilterSpec{Time: &types.EventFilterSpecByTime{BeginTime: &start}},
			&types.BadUsernameSessionEvent{SessionEvent: by(bob), IpAddress: ip},
			&types.NoAccessUserEvent{SessionEvent: by(alice), IpAddress: ip},
			&types.UserLoginSessionEvent{SessionEvent: by(bob), IpAddress: ip, Locale: first.Locale, SessionId: first.Key},
			&types.UserLoginSessionEvent{SessionEvent: by(bob), IpAddress: ip, Locale: second.Locale, SessionId: second.Key},
			&types.UserLogoutSessionEvent{SessionEvent: by(bob), IpAddress: ip, SessionId: first.Key, LoginTime: &start},
			&types.SessionTerminatedEvent{SessionEvent: by(administrator), SessionId: second.Key, TerminatedUsername: bob})
	})
}

func TestAPasswordTypedAsAUserNameIsNotLogged(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		faults(t, "Login", srv.stranger().login("bob-secret", "bob"), types.InvalidLogin{})
		events := srv.admin().events(ofType("BadUsernameSessionEvent"))
		if len(events) != 1 || strings.Contains(fmt.Sprint(events[0]), "bob-secret") {
			t.Errorf("got events by %q, want one without the password", srv.subjects(events))
		}
	})
}

func TestReadersGetTheEventsOfWhatTheyMayRead(t *testing.T) {
	eachServer(t, site(bobOnWeb, user(alice, root, readOnly).only()), func(t *testing.T, srv *server) {
		admin, onWeb, onRoot := srv.admin(), srv.as(bob), srv.as(alice)
		must(t, errorOf(admin.addRole("new")))
		for _, path := range []string{web, db, prod, root} {
			must(t, admin.set(user(dave, path, readOnly)))
		}
		reads := func(what string, c *caller, want ...string) {
			t.Helper()
			var anything types.EventFilterSpec
			equal(t, what+": QueryEvents", srv.subjects(c.events(anything)), want)
			history := c.history(anything)
			sameSet(t, what+": latestPage", c.page(history.LatestPage(t.Context())), want)
			equal(t, what+": ReadNextEvents", c.page(history.ReadNextEvents(t.Context(), 100)), want)
			latest := property[types.PermissionAddedEvent](c, *c.ServiceContent.EventManager, "latestEvent")
			equal(t, what+": latestEvent", srv.path(latest.Entity.Entity), want[len(want)-1])
		}
		reads("a reader of one VM", onWeb, bob, web)
		reads("a reader of the root alone", onRoot, administrator, bob, alice, "new", root)

		must(t, admin.set(user(bob, db, readOnly)))
		must(t, admin.remove(bobOnWeb))
		reads("a reader moved to another VM", onWeb, bob, db, db)
		faults(t, "without a login", errorOf(event.NewManager(srv.stranger().Client.Client).QueryEvents(t.Context(), roleEvents)), notLoggedIn)
	})
}

func TestOthersLoginKeysNeedTerminateSession(t *testing.T) {
	eachServer(t, site(user(alice, root, sessionKeeper), user(bob, root, readOnly)), func(t *testing.T, srv *server) {
		keeper, reader, leaving, ousted := srv.as(alice), srv.as(bob), srv.admin(), srv.admin()
		kept, own, left, ended := keeper.session().Key, reader.session().Key, leaving.session().Key, ousted.session().Key
		must(t, leaving.SessionManager.Logout(t.Context()))
		must(t, keeper.terminate(ended))

		keysFor := func(c *caller) (keys []string) {
			for _, e := range c.events(loginEvents) {
				switch e := e.(type) {
				case *types.UserLoginSessionEvent:
					keys = append(keys, e.SessionId)
				case *types.UserLogoutSessionEvent:
					keys = append(keys, e.SessionId)
				case *types.SessionTerminatedEvent:
					keys = append(keys, e.SessionId)
				}
			}
			return keys
		}
		equal(t, "a reader's keys", keysFor(reader), []string{"", own, "", "", "", ""})
		equal(t, "a keeper's keys", keysFor(keeper), []string{kept, own, left, ended, left, ended})
	})
}

func TestEventFilters(t *testing.T) {
	eachServer(t, site(user(alice, root, adminRole)), func(t *testing.T, srv *server) {
		admin, other, start := srv.admin(), srv.as(alice), srv.now()
		for _, path := range []string{prod, web, cart} {
			must(t, admin.set(user(bob, path, readOnly)))
			srv.wait(time.Minute)
		}
		must(t, other.set(user(bob, west, readOnly)))

		under := func(path string, recursion types.EventFilterSpecRecursionOption) types.EventFilterSpec {
			return types.EventFilterSpec{Entity: &types.EventFilterSpecByEntity{Entity: srv.ref(path), Recursion: recursion}}
		}
		period := types.EventFilterSpecByTime{BeginTime: new(start.Add(time.Second)), EndTime: new(start.Add(150 * time.Second))}
		for name, c := range map[string]struct {
			filter types.EventFilterSpec
			want   []string
		}{
			"an entity":       {under(prod, "self"), []string{prod}},
			"its children":    {under(prod, "children"), []string{web}},
			"all below":       {under(east, "all"), []string{prod, web, cart}},
			"a type":          {ofType("UserLoginSessionEvent"), []string{administrator, alice}},
			"an unknown type": {ofType("NoSuchEvent"), nil},
			"a user":          {types.EventFilterSpec{UserName: &types.EventFilterSpecByUsername{UserList: []string{alice}}}, []string{alice, west}},
			"a period":        {types.EventFilterSpec{Time: &period}, []string{web, cart}},
			"a count":         {types.EventFilterSpec{MaxCount: 2}, []string{cart, west}},
		} {
			equal(t, name, srv.subjects(admin.events(c.filter)), c.want)
		}
	})
}
