package soap

import (
	"reflect"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/collector"
)

// A getter returns a top-level property as the caller sees it. The caller's
// right to read it has been checked.
type getter func(*call, object) types.AnyType

// getters are those of one type, by property name.
type getters map[string]getter

// propertyTable has the getters by declaring type. Any other property of the API is unset.
var propertyTable map[string]getters

func init() {
	propertyTable = map[string]getters{
		"ServiceInstance":       serviceProperties,
		"SessionManager":        sessionProperties,
		"AuthorizationManager":  authorizationProperties,
		"UserDirectory":         directoryProperties,
		"OptionManager":         optionProperties,
		"ViewManager":           viewManagerProperties,
		"ContainerView":         containerViewProperties,
		"ListView":              listViewProperties,
		"PropertyCollector":     collectorProperties,
		"PropertyFilter":        filterProperties,
		"TaskManager":           taskManagerProperties,
		"Task":                  taskProperties,
		"EventManager":          eventManagerProperties,
		"EventHistoryCollector": eventCollectorProperties,
		browserClass:            browserProperties,

		"ManagedEntity":               entityProperties,
		"Folder":                      folderProperties,
		"StoragePod":                  storagePodProperties,
		"Datacenter":                  datacenterProperties,
		"ComputeResource":             computeProperties,
		"HostSystem":                  hostProperties,
		"ResourcePool":                poolProperties,
		"VirtualApp":                  vAppProperties,
		"VirtualMachine":              vmProperties,
		"Datastore":                   datastoreProperties,
		"Network":                     networkProperties,
		"DistributedVirtualPortgroup": portgroupProperties,
		"DistributedVirtualSwitch":    switchProperties,
	}
}

func constant(value types.AnyType) getter { return func(*call, object) types.AnyType { return value } }

func ofData[D any](get func(*call, D) types.AnyType) getter {
	return func(c *call, o object) types.AnyType { return get(c, o.Data.(D)) }
}

var gettersByProperty sync.Map // *wire.Property to getter

func getterOf(class *wire.Class, p *wire.Property) getter {
	get, ok := gettersByProperty.Load(p)
	if !ok {
		get = findGetter(class, p)
		gettersByProperty.Store(p, get)
	}
	return get.(getter)
}

func findGetter(class *wire.Class, p *wire.Property) getter {
	for _, declaring := range class.Lineage {
		if get := propertyTable[declaring][p.Name]; get != nil {
			return get
		}
	}
	if p.Type.Kind() == reflect.Slice { // an unset array reads as an empty one
		return constant(reflect.Zero(p.Type).Interface())
	}
	return constant(nil)
}

// MayRead reports whether the caller may read a property. A session's own objects hide nothing from it.
func (c *call) MayRead(o object, r *collector.PropertyReader) bool {
	return o.Own || c.Can(o.AuthzEntity, r.Privilege)
}

// Value reads a property that the caller may read. It is nil if unset.
func (c *call) Value(o object, r *collector.PropertyReader) types.AnyType {
	if o.Simulated && !fromTree(o, r.Path.Property.Name) {
		if value, ok := c.server.backend.Foreseen(o.Ref, r.Path.Text); ok {
			return value
		}
		return r.Path.InComplete(c.simulatedProperty(o, r.Path.Property.Name))
	}
	return r.Path.In(getterOf(o.Class, r.Path.Property)(c, o))
}

// ReadDenied is the fault for a property that the caller may not read.
func (c *call) ReadDenied(o object, r *collector.PropertyReader) *wire.Fault {
	if c.session == nil {
		return c.notAuthenticated(r.Privilege)
	}
	return wire.NewFault(noPermission(authz.Need{Entity: o.AuthzEntity, Privileges: []string{r.Privilege}}))
}
