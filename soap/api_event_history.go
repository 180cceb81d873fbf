package soap

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

const (
	defaultEventPage = 10
	maxEventPage     = 1000
)

// A eventCollector is an EventHistoryCollector: a filter and a position in the log.
type eventCollector struct {
	filter *types.EventFilterSpec

	mu       sync.Mutex
	pageSize int
	position int32 // the key of the last event behind the reader
}

func (*eventCollector) Class() string { return "EventHistoryCollector" }

func (c *call) queryEvents(req *types.QueryEvents) (*types.QueryEventsResponse, error) {
	if err := c.checkEventFilter(&req.Filter); err != nil {
		return nil, err
	}
	limit := min(cmp.Or(int(req.Filter.MaxCount), maxEventPage), maxEventPage)
	return &types.QueryEventsResponse{Returnval: c.latestEvents(&req.Filter, limit)}, nil
}

func (c *call) createEventCollector(req *types.CreateCollectorForEvents) (*types.CreateCollectorForEventsResponse, error) {
	if err := c.checkEventFilter(&req.Filter); err != nil {
		return nil, err
	}
	ref, err := c.session.Add(&eventCollector{filter: &req.Filter, pageSize: defaultEventPage})
	return &types.CreateCollectorForEventsResponse{Returnval: ref}, err
}

func (c *call) destroyEventCollector(*types.DestroyCollector) (*types.DestroyCollectorResponse, error) {
	c.session.Remove(c.this.Ref.Value)
	return new(types.DestroyCollectorResponse), nil
}

// withEventCollector runs use on the receiver, locked, if count is a legal size for a page.
func (c *call) withEventCollector(count int32, use func(*eventCollector)) error {
	if count < 0 || count > maxEventPage {
		return wire.InvalidArgument("maxCount")
	}
	h := c.this.Data.(*eventCollector)
	h.mu.Lock()
	defer h.mu.Unlock()
	use(h)
	return nil
}

func (c *call) setHistoryPageSize(req *types.SetCollectorPageSize) (*types.SetCollectorPageSizeResponse, error) {
	defer c.session.Changed.Fire()
	return new(types.SetCollectorPageSizeResponse), c.withEventCollector(req.MaxCount, func(h *eventCollector) { h.pageSize = int(req.MaxCount) })
}

func (c *call) rewindHistory(*types.RewindCollector) (*types.RewindCollectorResponse, error) {
	return new(types.RewindCollectorResponse), c.withEventCollector(0, func(h *eventCollector) { h.position = 0 })
}

// resetHistory moves to just before the latest page.
func (c *call) resetHistory(*types.ResetCollector) (*types.ResetCollectorResponse, error) {
	return new(types.ResetCollectorResponse), c.withEventCollector(0, func(h *eventCollector) {
		h.position = 0
		if page := c.latestEvents(h.filter, h.pageSize+1); len(page) > h.pageSize {
			h.position = page[h.pageSize].GetEvent().Key
		}
	})
}

func (c *call) readNextEvents(req *types.ReadNextEvents) (*types.ReadNextEventsResponse, error) {
	var page []types.BaseEvent
	err := c.withEventCollector(req.MaxCount, func(h *eventCollector) {
		for _, e := range c.server.events.all() {
			if key := e.GetEvent().Key; key > h.position && len(page) < int(req.MaxCount) {
				page, h.position = c.appendEvent(page, e, h.filter), key
			}
		}
	})
	return &types.ReadNextEventsResponse{Returnval: page}, err
}

func (c *call) readPreviousEvents(req *types.ReadPreviousEvents) (*types.ReadPreviousEventsResponse, error) {
	var page []types.BaseEvent
	err := c.withEventCollector(req.MaxCount, func(h *eventCollector) {
		if page = c.eventsUpTo(h.position, h.filter, int(req.MaxCount)); len(page) > 0 {
			h.position = page[len(page)-1].GetEvent().Key - 1
		}
	})
	return &types.ReadPreviousEventsResponse{Returnval: page}, err
}

func (c *call) latestEvents(filter *types.EventFilterSpec, limit int) []types.BaseEvent {
	return c.eventsUpTo(math.MaxInt32, filter, limit)
}

// eventsUpTo returns, newest first, the matching events up to a key.
func (c *call) eventsUpTo(key int32, filter *types.EventFilterSpec, limit int) []types.BaseEvent {
	var page []types.BaseEvent
	for _, e := range slices.Backward(c.server.events.all()) {
		if len(page) >= limit {
			break
		}
		if e.GetEvent().Key <= key {
			page = c.appendEvent(page, e, filter)
		}
	}
	return page
}

func (c *call) appendEvent(page []types.BaseEvent, e event, filter *types.EventFilterSpec) []types.BaseEvent {
	if c.eventMatches(e, filter) {
		if shown := c.readable(e); shown != nil {
			return append(page, shown)
		}
	}
	return page
}

func (c *call) checkEventFilter(f *types.EventFilterSpec) error {
	switch {
	case f.Alarm != nil || f.ScheduledTask != nil || len(f.Tag) > 0:
		return wire.NotSupported("events cannot be filtered by alarm, scheduled task or tag")
	case f.MaxCount < 0:
		return wire.InvalidArgument("maxCount")
	case f.Entity == nil:
		return nil
	case !slices.Contains(f.Entity.Recursion.Values(), f.Entity.Recursion):
		return wire.InvalidArgument("recursion")
	}
	_, err := c.entity(f.Entity.Entity, "entity")
	return err
}

func (c *call) eventMatches(e event, f *types.EventFilterSpec) bool {
	common, kind := e.GetEvent(), reflect.TypeOf(e.BaseEvent).Elem()
	isKind := func(name string) bool { return eventIs(e.BaseEvent, name) }
	switch {
	case len(f.Type)+len(f.EventTypeId) > 0 && !slices.ContainsFunc(f.Type, isKind) && !slices.ContainsFunc(f.EventTypeId, isKind),
		len(f.Category) > 0 && !slices.Contains(f.Category, cmp.Or(eventCategories[kind.Name()], "info")),
		f.EventChainId != 0 && f.EventChainId != common.ChainId,
		f.Time != nil && f.Time.BeginTime != nil && common.CreatedTime.Before(*f.Time.BeginTime),
		f.Time != nil && f.Time.EndTime != nil && common.CreatedTime.After(*f.Time.EndTime),
		f.UserName != nil && !c.matchesUser(f.UserName, common.UserName):
		return false
	}
	return f.Entity == nil || c.eventWithin(e, f.Entity)
}

func eventIs(e types.BaseEvent, name string) bool {
	if extended, ok := e.(*types.EventEx); ok && extended.EventTypeId == name {
		return true
	}
	name = strings.TrimPrefix(name, "vim.event.")
	kind := reflect.TypeOf(e).Elem()
	base, found := kind.FieldByName(name)
	return kind.Name() == name || found && base.Anonymous
}

func (c *call) matchesUser(f *types.EventFilterSpecByUsername, user string) bool {
	if user == "" {
		return f.SystemUser
	}
	return len(f.UserList) == 0 || slices.ContainsFunc(f.UserList, func(name string) bool {
		return strings.EqualFold(c.state.Canonical(authz.User(name)).Name, user)
	})
}

// eventWithin goes by the event's subject, and by the other entities that it names and the caller sees.
func (c *call) eventWithin(e event, f *types.EventFilterSpecByEntity) bool {
	return c.entityWithin(e.about, f) || slices.ContainsFunc(argumentsOf(e.GetEvent()), func(ref *wire.Ref) bool {
		named := wire.EntityOf(c.tree(), *ref)
		return named != nil && c.canView(named) && c.entityWithin(ref, f)
	})
}

func (c *call) entityWithin(about *wire.Ref, f *types.EventFilterSpecByEntity) bool {
	scope, on := wire.EntityOf(c.tree(), f.Entity), c.authzEntityOf(about)
	switch {
	case scope == nil:
		return about != nil && about.Value == f.Entity.Value
	case f.Recursion == types.EventFilterSpecRecursionOptionAll:
		return c.tree().Reaches(scope, on) || on.Host == scope.Key
	case f.Recursion == types.EventFilterSpecRecursionOptionChildren:
		return on.Parent == scope.Key || on.Pool == scope.Key
	}
	return on == scope && (about == nil || about.Value == scope.ID)
}

var eventCollectorProperties = getters{
	"filter": ofData(func(_ *call, h *eventCollector) types.AnyType { return h.filter }),
	"latestPage": ofData(func(c *call, h *eventCollector) types.AnyType {
		h.mu.Lock()
		defer h.mu.Unlock()
		return c.latestEvents(h.filter, h.pageSize)
	}),
}
