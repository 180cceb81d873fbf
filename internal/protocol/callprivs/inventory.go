package callprivs

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

func destroy(s *requirements, _ types.AnyType) {
	// For datastores and networks the reference asks only for System.Read. The
	// privileges of the older Destroy methods keep read-only users from succeeding.
	switch kind := s.this.Kind; {
	case kind == entity.Datastore:
		s.needWithParent(s.this, "Datastore.Delete")
	case kind == entity.Network || kind == entity.OpaqueNetwork:
		s.needWithParent(s.this, "Network.Delete")
	case len(s.rule.onThis) == 0:
		s.needAdmin(s.this)
	default:
		s.need(s.tree.Get(s.this.Parent), s.rule.onThis...)
		s.destroyContents()
	}
}

const (
	deleteVM   = "VirtualMachine.Inventory.Delete"
	deleteVApp = "VApp.Delete"
)

// destroyContents adds what is deleted with the receiver, or handed to its parent.
func (s *requirements) destroyContents() {
	switch kind := s.this.Kind; {
	case kind == entity.ResourcePool:
		for vm := range s.tree.Referrers(s.this) {
			if vm.Kind == entity.VirtualMachine {
				s.needOnEach([]*entity.Entity{vm, s.tree.Get(s.this.Parent)}, assignVM)
			}
		}
	case kind == entity.VirtualApp:
		for e := range s.tree.Subtree(s.this) {
			s.needIf(e.Kind == entity.VirtualApp, e, deleteVApp)
		}
	case kind == entity.Folder && s.tree.Datacenter(s.this) != nil: // one that holds datacenters only forgets their VMs
		for e := range s.tree.Subtree(s.this) {
			s.needIf(e.Kind == entity.VirtualApp, e, deleteVApp)
			if e.Kind == entity.VirtualMachine {
				s.needOnEach([]*entity.Entity{e, s.this}, deleteVM)
			}
		}
	}
}

func rename(s *requirements, _ types.AnyType) {
	switch kind := s.this.Kind; {
	case kind == entity.Network || kind == entity.OpaqueNetwork: // as in destroy
		s.need(s.this, "Network.Config")
	case len(s.rule.onThis) == 0:
		s.needAdmin(s.this)
	}
}

func unregisterAndDestroy(s *requirements, _ types.AnyType) {
	for e := range s.tree.Subtree(s.this) {
		switch e.Kind {
		case entity.VirtualMachine:
			s.needWithParent(e, deleteVM)
		case entity.VirtualApp:
			s.needWithParent(e, deleteVApp)
		}
	}
}

var movePrivileges = map[entity.Kind]string{
	entity.Folder:                         "Folder.Move",
	entity.StoragePod:                     "Folder.Move",
	entity.Datacenter:                     "Datacenter.Move",
	entity.ClusterComputeResource:         "Host.Inventory.MoveCluster",
	entity.ComputeResource:                "Host.Inventory.MoveCluster",
	entity.VirtualMachine:                 "VirtualMachine.Inventory.Move",
	entity.VirtualApp:                     "VApp.Move",
	entity.ResourcePool:                   "Resource.MovePool",
	entity.Datastore:                      "Datastore.Move",
	entity.Network:                        "Network.Move",
	entity.OpaqueNetwork:                  "Network.Move",
	entity.DistributedVirtualPortgroup:    "Network.Move",
	entity.DistributedVirtualSwitch:       "DVSwitch.Move",
	entity.VmwareDistributedVirtualSwitch: "DVSwitch.Move",
}

func moveIntoFolder(s *requirements, r *types.MoveIntoFolder_Task) {
	for _, e := range s.locateAll(r.List) {
		if e.Kind == entity.HostSystem {
			s.need(e, "Host.Inventory.MoveHost")
			s.need(s.tree.Get(e.Parent), editCluster)
			s.need(s.this, "Host.Inventory.AddStandaloneHost")
			continue
		}
		s.needWithParent(e, movePrivileges[e.Kind])
		s.need(s.this, movePrivileges[e.Kind])
	}
}

// leaveCompute adds the old compute resource of hosts that move into a cluster.
func (s *requirements) leaveCompute(hosts ...wire.Ref) {
	for _, host := range s.locateAll(hosts) {
		s.need(s.tree.Get(host.Parent), editCluster)
	}
}

func moveIntoPool(s *requirements, r *types.MoveIntoResourcePool) {
	for _, e := range s.locateAll(r.List) {
		switch e.Kind {
		case entity.VirtualMachine:
			privilege := assignVM
			if s.this.Kind == entity.VirtualApp {
				privilege = assignVMToVApp
			}
			s.needOnEach([]*entity.Entity{e, s.this}, privilege)
		case entity.VirtualApp:
			s.need(e, "VApp.Move")
			s.need(s.poolOf(e), "VApp.Move")
			s.assign(s.this, "Resource.AssignVAppToPool", "VApp.AssignVApp")
		default:
			s.needWithParent(e, "Resource.MovePool")
			s.assign(s.this, "Resource.MovePool", "VApp.AssignResourcePool")
		}
	}
}

// assign needs one privilege if the target is a pool and another if it is a vApp.
func (s *requirements) assign(target *entity.Entity, onPool, onVApp string) {
	if target != nil && target.Kind == entity.VirtualApp {
		s.need(target, onVApp)
	} else {
		s.need(target, onPool)
	}
}

// poolOf returns the pool or vApp that holds a VM, vApp or pool.
func (s *requirements) poolOf(e *entity.Entity) *entity.Entity {
	if e.Pool != 0 {
		return s.tree.Get(e.Pool)
	}
	return s.tree.Get(e.Parent)
}

// configureResources adds what changing the allocations of a VM, pool or vApp needs.
func (s *requirements) configureResources(e *entity.Entity) {
	switch {
	case e == nil:
	case e.Kind == entity.VirtualMachine:
		s.need(e, vmConfig+"Resource")
	case e.Kind == entity.VirtualApp:
		s.needOnEach([]*entity.Entity{e, s.poolOf(e)}, "VApp.ResourceConfig")
	default:
		s.needWithParent(e, "Resource.EditPool")
	}
}

func updateChildResources(s *requirements, r *types.UpdateChildResourceConfiguration) {
	s.need(s.this, authz.SystemView)
	for _, spec := range r.Spec {
		s.configureResources(s.locateOptional(spec.Entity))
	}
}

func destroyChildren(s *requirements, _ types.AnyType) {
	for pool := range s.tree.Subtree(s.this) {
		s.needIf(pool.Kind.IsPool() && (pool == s.this || pool.Parent == s.this.Key), pool, "Resource.DeletePool")
		if pool == s.this {
			continue
		}
		for displaced := range s.tree.Referrers(pool) {
			privilege := assignVM
			if displaced.Kind == entity.VirtualApp {
				privilege = "Resource.AssignVAppToPool"
			}
			s.needOnEach([]*entity.Entity{displaced, s.this}, privilege)
		}
	}
}
