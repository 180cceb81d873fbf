package soap

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/session"
)

// maxEvents is how many events stay readable.
const maxEvents = 10_000

// An event never changes once it is in the log.
type event struct {
	types.BaseEvent
	about *wire.Ref // nil for the whole server
	// simulatedKey is the key that a simulator gave it, and by which its alarms know it.
	simulatedKey int32
}

type eventLog struct {
	mu      sync.Mutex
	events  []event // ascending by key
	lastKey int32
	past    inventoryPast // of the entities that they are about
}

func (l *eventLog) all() []event {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.events)
}

// post adds an event, giving it its key, time, user and message.
func (s *Server) post(e event, user, message string) {
	s.past() // the entity may be gone by the time the event is read
	l, common := &s.events, e.GetEvent()
	l.mu.Lock()
	l.lastKey++
	common.Key, common.ChainId, common.CreatedTime = l.lastKey, l.lastKey, s.config.Now()
	common.UserName, common.FullFormattedMessage = user, message
	l.events = append(newest(l.events, maxEvents-1), e)
	l.mu.Unlock()
	s.taskOrEventAdded.Fire()
}

// postChanges raises the events for what a call did to roles and permissions.
func (c *call) postChanges(after *authz.State) {
	c.server.noteWrite(c.state, after)
	changes := authz.Diff(c.state, after)
	for _, change := range changes.Permissions {
		c.postPermissionChange(after, change.Before, change.After)
	}
	for _, change := range changes.Roles {
		e, message := roleEvent(change.Before, change.After)
		c.server.post(event{BaseEvent: e}, c.subject.Account().Principal.Name, message)
	}
}

func (c *call) postPermissionChange(state *authz.State, before, after *authz.Permission) {
	p := before
	if after != nil {
		p = after
	}
	on := state.EntityOrRoot(p.Entity)
	if on == nil { // it went with its entity
		return
	}
	subject := types.PermissionEvent{Principal: p.Principal.Name, Group: p.Principal.Group}
	subject.Entity.Name, subject.Entity.Entity = on.Name, wire.RefOf(on)
	e, message := types.BaseEvent(&types.PermissionRemovedEvent{PermissionEvent: subject}),
		fmt.Sprintf("Permission rule removed for %s on %s", subject.Principal, on.Name)
	if after != nil {
		role, verb, propagation := state.Role(p.Role), "created", "Disabled"
		e = &types.PermissionAddedEvent{PermissionEvent: subject, Role: roleArgument(role), Propagate: p.Propagate}
		if before != nil {
			verb, e = "changed", &types.PermissionUpdatedEvent{
				PermissionEvent: subject, Role: roleArgument(role), Propagate: p.Propagate,
				PrevRole: new(roleArgument(c.state.Role(before.Role))), PrevPropagate: &before.Propagate,
			}
		}
		if p.Propagate {
			propagation = "Enabled"
		}
		message = fmt.Sprintf("Permission %s for %s on %s, role is %s, propagation is %s",
			verb, subject.Principal, on.Name, role.Label, propagation)
	}
	c.server.post(event{BaseEvent: e, about: &subject.Entity.Entity}, c.subject.Account().Principal.Name, message)
}

func roleEvent(before, after *authz.Role) (e types.BaseEvent, message string) {
	if after == nil {
		return &types.RoleRemovedEvent{RoleEvent: types.RoleEvent{Role: roleArgument(before)}}, "Role " + before.Name + " removed"
	}
	subject := types.RoleEvent{Role: roleArgument(after)}
	if before == nil {
		return &types.RoleAddedEvent{RoleEvent: subject, PrivilegeList: after.Privileges}, "Role " + after.Name + " created"
	}
	return &types.RoleUpdatedEvent{
		RoleEvent: subject, PrivilegeList: after.Privileges, PrevRoleName: before.Name,
		PrivilegesAdded: without(after.Privileges, before.Privileges), PrivilegesRemoved: without(before.Privileges, after.Privileges),
	}, "Role " + after.Name + " changed"
}

func roleArgument(r *authz.Role) types.RoleEventArgument {
	return types.RoleEventArgument{RoleId: int32(r.ID), Name: r.Name}
}

func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(s string) bool { return slices.Contains(others, s) })
}

// readable returns an event as the caller may see it, or nil. That takes
// System.Read on its entity, unless it is the caller's own.
func (c *call) readable(e event) types.BaseEvent {
	on := c.authzEntityOf(e.about)
	if c.Can(on, authz.SystemRead) || e.GetEvent().UserName == c.session.User.Name && c.canView(on) {
		return withoutHiddenNames(c, c.withoutKeys(e.BaseEvent))
	}
	return nil
}

// withoutKeys hides session keys from those who may not list sessions.
func (c *call) withoutKeys(e types.BaseEvent) types.BaseEvent {
	if _, ok := e.(types.BaseSessionEvent); !ok || c.subject.Can(c.tree().Root(), "Sessions.TerminateSession") {
		return e
	}
	hidden := reflect.New(reflect.TypeOf(e).Elem())
	hidden.Elem().Set(reflect.ValueOf(e).Elem())
	if key := hidden.Elem().FieldByName("SessionId"); key.IsValid() && key.String() != c.session.Info.Key {
		key.SetString("")
	}
	return hidden.Interface().(types.BaseEvent)
}

// eventCategories has the category of each event that the server raises.
var eventCategories = map[string]string{
	"PermissionAddedEvent": "info", "PermissionUpdatedEvent": "info", "PermissionRemovedEvent": "info",
	"RoleAddedEvent": "info", "RoleUpdatedEvent": "info", "RoleRemovedEvent": "info",
	"UserLoginSessionEvent": "info", "UserLogoutSessionEvent": "info", "SessionTerminatedEvent": "info",
	"BadUsernameSessionEvent": "error", "NoAccessUserEvent": "error",
}

var eventDescription = sync.OnceValue(func() types.EventDescription {
	var d types.EventDescription
	for _, category := range []string{"info", "warning", "error", "user"} {
		d.Category = append(d.Category, describeID(category))
	}
	for _, name := range slices.Sorted(maps.Keys(eventCategories)) {
		d.EventInfo = append(d.EventInfo,
			types.EventDescriptionEventDetail{Key: name, Category: eventCategories[name], Description: words(name), FullFormat: words(name)})
	}
	return d
})

var eventManagerProperties = getters{
	"description": func(c *call, o object) types.AnyType {
		d := eventDescription()
		if simulated, ok := c.Property(o.Ref, "description").(types.EventDescription); ok {
			d.EventInfo = slices.Concat(simulated.EventInfo, d.EventInfo)
		}
		return d
	},
	"maxCollector": constant(int32(session.MaxObjects)),
	"latestEvent": func(c *call, _ object) types.AnyType {
		if latest := c.latestEvents(new(types.EventFilterSpec), 1); len(latest) > 0 {
			return latest[0]
		}
		return nil
	},
}
