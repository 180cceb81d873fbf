package soap

import (
	"cmp"
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file reads a backend's objects.

// findSimulated completes o, whose ref is not in the tree.
func (c *call) findSimulated(o object) (object, error) {
	found, ok := c.server.backend.Find(c.backendSession(), o.Ref)
	if !ok {
		return object{}, wire.ObjectNotFound(o.Ref)
	}
	o.Class, o.Own, o.Simulated = wire.ClassOrBare(o.Ref.Type), found.Private, true
	o.AuthzEntity = cmp.Or(c.tree().ByID(found.Owner), o.AuthzEntity)
	if found.Owner == "" && o.Own && o.Ref.Type == "Task" {
		info, _ := c.Property(o.Ref, "info").(types.TaskInfo)
		o.Own = hasEntity(&info)
	}
	if found.Owner == "" && !o.Own && c.outlivesHidden(o.Ref) {
		return object{}, wire.ObjectNotFound(o.Ref)
	}
	return o, nil
}

// hasEntity is false for a manager's task, which even its starter reads through the root folder.
func hasEntity(task *types.TaskInfo) bool { return task.Entity != nil && isEntity(*task.Entity) }

// outlivesHidden reports whether an object without an owner had one that the caller could not see.
func (c *call) outlivesHidden(ref wire.Ref) bool {
	if c.seesAll() {
		return false
	}
	if ref.Type == "Task" {
		info, _ := c.Property(ref, "info").(types.TaskInfo)
		if info.Entity == nil {
			return false
		}
		ref = *info.Entity
	}
	switch ref.Type {
	case "VirtualMachineSnapshot":
		ref, _ = c.Property(ref, "vm").(wire.Ref)
	case "Alarm":
		info, _ := c.Property(ref, "info").(types.AlarmInfo)
		ref = info.Entity
	}
	return isEntity(ref) && c.tree().ByID(ref.Value) == nil && !c.saw(ref.Value)
}

// treeProperties are the shape of the tree, and what depends on who asks. They
// come from the engine on either server.
var treeProperties = []string{
	"name", "parent", "permission", "effectiveRole", "recentTask", "childEntity",
	"vmFolder", "hostFolder", "datastoreFolder", "networkFolder", "resourcePool", "owner", "parentVApp", "parentFolder", "portgroup",
}

func fromTree(o object, property string) bool {
	switch {
	case o.Entity == nil:
		return property == "recentTask" && o.Ref.Type == "TaskManager"
	case property == "vm":
		return o.Entity.Kind.IsPool() || o.Entity.Kind == entity.HostSystem || o.Entity.Kind == entity.Datastore || o.Entity.Kind.IsNetwork()
	case property == "host":
		return o.Entity.Kind.IsCompute()
	case property == "datastore" || property == "network":
		return o.Entity.Kind == entity.Datacenter
	}
	return slices.Contains(treeProperties, property)
}

// simulatedProperty returns a property of the backend's, less what the caller may not see.
func (c *call) simulatedProperty(o object, name string) types.AnyType {
	switch value := withoutHiddenNames(c, c.Property(o.Ref, name)).(type) {
	case []wire.Ref:
		if o.Class.Is("VirtualMachine") { // its datastores and networks are references, not children
			return value
		}
		return c.visibleAmong(value)
	case types.TaskInfo:
		if c.server.config.Record && !hasEntity(&value) && c.startedTask(&value) { // it may be awaited through a view, and so not be noted
			_ = c.Require(authz.Need{Entity: o.AuthzEntity, Privileges: []string{authz.SystemRead}})
		}
		return corrected(c, value)
	case []types.TaskInfo:
		return corrected(c, c.readableTasks(value))
	case []types.AlarmState:
		return corrected(c, value)
	case types.HostConfigManager:
		value.AccountManager = serviceContent.AccountManager
		return value
	case types.DVPortgroupConfigInfo:
		if s := value.DistributedVirtualSwitch; s != nil && !c.canRead(*s) {
			value.DistributedVirtualSwitch = nil
		} else if s != nil && o.Entity != nil && o.Entity.Switch != 0 {
			value.DistributedVirtualSwitch = c.refOf(o.Entity.Switch)
		}
		return value
	case types.BaseDVSConfigInfo:
		members := value.GetDVSConfigInfo().Host
		for i, member := range members {
			if host := member.Config.Host; host != nil && !c.canRead(*host) {
				members[i].Config.Host = nil
			}
		}
		return value
	default:
		return value
	}
}

// canRead reports whether an object exists and the caller may read it.
func (c *call) canRead(ref wire.Ref) bool {
	o, err := c.Find(ref)
	return err == nil && (o.Own || c.Can(o.AuthzEntity, authz.SystemRead))
}

func (c *call) readableTasks(tasks []types.TaskInfo) []types.TaskInfo {
	return slices.DeleteFunc(tasks, func(info types.TaskInfo) bool { return !c.canRead(info.Task) })
}
