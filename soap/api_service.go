package soap

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// managers holds the objects that exist once. Some clients assume their ids.
var managers = map[wire.Ref]bool{}

func manager(kind, id string) *wire.Ref {
	ref := wire.Ref{Type: kind, Value: id}
	managers[ref] = true
	return &ref
}

var _ = manager("ServiceInstance", "ServiceInstance")

var serviceContent = types.ServiceContent{
	RootFolder:           wire.Ref{Type: string(entity.Folder), Value: entity.RootID},
	PropertyCollector:    *manager("PropertyCollector", "propertyCollector"),
	ViewManager:          manager("ViewManager", "ViewManager"),
	Setting:              manager("OptionManager", "VpxSettings"),
	UserDirectory:        manager("UserDirectory", "UserDirectory"),
	SessionManager:       manager("SessionManager", "SessionManager"),
	AuthorizationManager: manager("AuthorizationManager", "AuthorizationManager"),
	AccountManager:       manager("HostLocalAccountManager", "AccountManager"),
	EventManager:         manager("EventManager", "EventManager"),
	TaskManager:          manager("TaskManager", "TaskManager"),
	SearchIndex:          manager("SearchIndex", "SearchIndex"),
	About:                wire.About,
}

func (c *call) content() types.ServiceContent {
	content := c.server.content
	content.About = wire.AboutVersion(content.About, c.state.APIVersion())
	return content
}

func (c *call) retrieveServiceContent(*types.RetrieveServiceContent) (*types.RetrieveServiceContentResponse, error) {
	return &types.RetrieveServiceContentResponse{Returnval: c.content()}, nil
}

func (c *call) currentTime(*types.CurrentTime) (*types.CurrentTimeResponse, error) {
	return &types.CurrentTimeResponse{Returnval: c.server.config.Now()}, nil
}

var serviceProperties = getters{
	"content":     func(c *call, _ object) types.AnyType { return c.content() },
	"serverClock": func(c *call, _ object) types.AnyType { return c.server.config.Now() },
	"capability":  func(*call, object) types.AnyType { return types.Capability{MultiHostSupported: true} },
}
