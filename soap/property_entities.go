package soap

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the properties that tell the shape of the tree and who may do what in it.

func ofEntity[T any](get func(*call, *entity.Entity) T) getter {
	return func(c *call, o object) types.AnyType { return get(c, o.Entity) }
}

var entityProperties = getters{
	"name":          ofEntity(func(_ *call, e *entity.Entity) string { return e.Name }),
	"parent":        ofEntity((*call).parent),
	"effectiveRole": ofEntity((*call).effectiveRole),
	"permission": ofEntity(func(c *call, e *entity.Entity) []types.Permission {
		return c.wirePermissions(c.ownPermissions(e))
	}),
	"recentTask":    ofEntity((*call).recentTasks),
	"overallStatus": constant(types.ManagedEntityStatusGreen),
	"configStatus":  constant(types.ManagedEntityStatusGreen),
}

// parent differs from Entity.Parent around vApps.
func (c *call) parent(e *entity.Entity) *wire.Ref {
	switch {
	case e.Kind == entity.VirtualApp && e.Pool != 0:
		return c.refOf(e.Pool)
	case e.Kind == entity.VirtualMachine && c.parentVApp(e) != nil:
		return nil
	}
	return c.refOf(e.Parent)
}

func (c *call) parentVApp(e *entity.Entity) *wire.Ref { return c.parentOfKind(e, entity.VirtualApp) }

func (c *call) parentOfKind(e *entity.Entity, kind entity.Kind) *wire.Ref {
	if parent := c.tree().Get(e.Parent); parent != nil && parent.Kind == kind {
		return new(wire.RefOf(parent))
	}
	return nil
}

func (c *call) effectiveRole(e *entity.Entity) []int32 {
	var ids []int32
	for _, role := range c.subject.Roles(e) {
		ids = append(ids, int32(role))
	}
	return ids
}

func children(match func(entity.Kind) bool) getter {
	return ofEntity(func(c *call, e *entity.Entity) []wire.Ref { return c.visibleRefs(c.tree().Children(e), match) })
}

// members lists children and, after them, entities that refer to this one.
func members(match func(entity.Kind) bool) getter {
	return ofEntity(func(c *call, e *entity.Entity) []wire.Ref {
		return append(c.visibleRefs(c.tree().Children(e), match), c.visibleRefs(c.tree().Referrers(e), match)...)
	})
}

// inDatacenter lists what lies under one of the folders of the entity's
// datacenter. Every host is taken to reach all of its datacenter's storage and networks.
func inDatacenter(folder string, match func(entity.Kind) bool) getter {
	return ofEntity(func(c *call, e *entity.Entity) []wire.Ref { return c.underFolder(e, folder, match) })
}

func (c *call) underFolder(e *entity.Entity, folder string, match func(entity.Kind) bool) []wire.Ref {
	tree := c.tree()
	return c.visibleRefs(tree.Subtree(tree.Child(tree.Datacenter(e), folder)), match)
}

var (
	datacenterDatastores = inDatacenter("datastore", is(entity.Datastore))
	datacenterNetworks   = inDatacenter("network", entity.Kind.IsNetwork)
)

var folderProperties = getters{
	"childEntity": children(anyKind),
	"childType": ofEntity(func(c *call, e *entity.Entity) []string {
		// vCenter lists base types only.
		var names []string
		for _, kind := range c.tree().ChildKinds(e) {
			if !slices.ContainsFunc(names, wire.ClassOf(string(kind)).Is) || kind == entity.StoragePod {
				names = append(names, string(kind))
			}
		}
		return names
	}),
}

var datacenterProperties = getters{
	"vmFolder":        datacenterFolder("vm"),
	"hostFolder":      datacenterFolder("host"),
	"datastoreFolder": datacenterFolder("datastore"),
	"networkFolder":   datacenterFolder("network"),
	"datastore":       datacenterDatastores,
	"network":         datacenterNetworks,
	"configuration":   constant(types.DatacenterConfigInfo{}),
}

func datacenterFolder(name string) getter {
	return ofEntity(func(c *call, e *entity.Entity) wire.Ref { return wire.RefOf(c.tree().Child(e, name)) })
}

var computeProperties = getters{
	"host":      children(is(entity.HostSystem)),
	"datastore": datacenterDatastores,
	"network":   datacenterNetworks,
	"resourcePool": ofEntity(func(c *call, e *entity.Entity) *wire.Ref {
		if pool := c.tree().RootPool(e); pool != nil {
			return new(wire.RefOf(pool))
		}
		return nil
	}),
	"summary": ofEntity((*call).computeSummary),
}

var hostProperties = getters{
	"vm":            members(is(entity.VirtualMachine)),
	"datastore":     datacenterDatastores,
	"network":       datacenterNetworks,
	"runtime":       constant(hostRuntime),
	"configManager": constant(types.HostConfigManager{AccountManager: serviceContent.AccountManager}),
	"summary":       ofEntity((*call).hostSummary),
}

var poolProperties = getters{
	"resourcePool": members(entity.Kind.IsPool),
	"vm":           members(is(entity.VirtualMachine)),
	"owner": ofEntity(func(c *call, e *entity.Entity) *wire.Ref {
		if compute := c.tree().Compute(e); compute != nil {
			return new(wire.RefOf(compute))
		}
		return nil
	}),
}

var vAppProperties = getters{
	"parentFolder": ofEntity(func(c *call, e *entity.Entity) *wire.Ref { return c.parentOfKind(e, entity.Folder) }),
	"parentVApp":   ofEntity((*call).parentVApp),
}

var vmProperties = getters{
	"parentVApp": ofEntity((*call).parentVApp),
	"resourcePool": ofEntity(func(c *call, e *entity.Entity) *wire.Ref {
		if e.Pool == 0 {
			return c.parentVApp(e)
		}
		if !c.canView(c.tree().Get(e.Pool)) {
			return nil
		}
		return c.refOf(e.Pool)
	}),
	"datastore":            ofEntity((*call).vmDatastores),
	"network":              ofEntity((*call).vmNetworks),
	"runtime":              ofEntity((*call).vmRuntime),
	"config":               ofEntity((*call).vmConfig),
	"summary":              ofEntity((*call).vmSummary),
	"guestHeartbeatStatus": constant(types.ManagedEntityStatusGray),
}

// A VM's datastores and networks are references, not children, so all are listed.
func (c *call) vmDatastores(vm *entity.Entity) []wire.Ref {
	return c.distinctRefs(vm.Config.Unpack().Datastores)
}
func (c *call) vmNetworks(vm *entity.Entity) []wire.Ref {
	return c.distinctRefs(vm.Config.Unpack().Networks)
}

func (c *call) distinctRefs(keys []entity.Key) []wire.Ref {
	var refs []wire.Ref
	for i, key := range keys {
		if !slices.Contains(keys[:i], key) {
			refs = append(refs, *c.refOf(key))
		}
	}
	return refs
}

// attachedTo is Property for the standalone server, whose VMs have no other hardware.
func (c *call) attachedTo(ref wire.Ref, property string) types.AnyType {
	switch vm := c.tree().ByID(ref.Value); {
	case vm == nil || vm.Kind != entity.VirtualMachine:
	case property == "datastore":
		return c.vmDatastores(vm)
	case property == "network":
		return c.vmNetworks(vm)
	}
	return nil
}

var attachedVMs = ofEntity(func(c *call, e *entity.Entity) []wire.Ref { return c.visibleRefs(c.tree().Attached(e), anyKind) })

var storagePodProperties = getters{
	"summary": ofEntity(func(_ *call, e *entity.Entity) types.StoragePodSummary { return types.StoragePodSummary{Name: e.Name} }),
}

var datastoreProperties = getters{
	"summary": ofEntity(datastoreSummary),
	"info":    ofEntity(datastoreInfo),
	"browser": ofEntity(browserOf),
	"vm":      attachedVMs,
}

var networkProperties = getters{
	"summary": ofEntity(networkSummary),
	"vm":      attachedVMs,
	"host":    inDatacenter("host", is(entity.HostSystem)),
}

var portgroupProperties = getters{
	"key": ofEntity(func(_ *call, e *entity.Entity) string { return e.ID }),
	"config": ofEntity(func(c *call, e *entity.Entity) types.DVPortgroupConfigInfo {
		config := types.DVPortgroupConfigInfo{Key: e.ID, Name: e.Name, Type: "earlyBinding", Policy: new(types.DVPortgroupPolicy)}
		if e.NSX {
			config.BackingType = string(types.DistributedVirtualPortgroupBackingTypeNsx)
		}
		if c.Can(c.tree().Get(e.Switch), authz.SystemRead) {
			config.DistributedVirtualSwitch = c.refOf(e.Switch)
		}
		return config
	}),
}

var switchProperties = getters{
	"portgroup": members(anyKind),
	"uuid":      ofEntity(func(_ *call, e *entity.Entity) string { return e.UUID() }),
}
