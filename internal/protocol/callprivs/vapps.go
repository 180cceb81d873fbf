package callprivs

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the settings of vApps, some of which VMs have too.

const (
	applicationConfig = "VApp.ApplicationConfig"
	instanceConfig    = "VApp.InstanceConfig"
)

// changeVAppOptions tells what a deployer sets from what the application's author does.
// current is nil if there are no options yet.
func (s *requirements) changeVAppOptions(spec *types.VmConfigSpec, current types.BaseVmConfigInfo, target *entity.Entity) {
	before := len(s.needs)
	for _, member := range wire.SetMembers(spec) {
		switch member {
		case "property":
			for _, change := range spec.Property {
				s.changeProperty(change, current, target)
			}
		case "ipAssignment":
			ip := spec.IpAssignment
			s.needIf(ip.IpAllocationPolicy != "" || ip.IpProtocol != "", target, instanceConfig)
			s.needIf(len(ip.SupportedAllocationScheme)+len(ip.SupportedIpProtocol) > 0, target, applicationConfig)
		default:
			s.need(target, applicationConfig)
		}
	}
	s.needIf(len(s.needs) == before, target, applicationConfig)
}

func (s *requirements) changeProperty(change types.VAppPropertySpec, current types.BaseVmConfigInfo, target *entity.Entity) {
	if change.Info == nil || change.Operation == types.ArrayUpdateOperationRemove {
		s.need(target, applicationConfig)
		return
	}
	was, exists := propertyIn(current, change.Info.Key)
	// Clients repeat parts of the definition when they set the value.
	redefines := slices.ContainsFunc(wire.SetMembers(change.Info), func(member string) bool {
		old, _ := wire.Parameter(&was, member)
		given, _ := wire.Parameter(change.Info, member)
		return member != "value" && differ(old, given)
	})
	defines := redefines || !exists || change.Operation == types.ArrayUpdateOperationAdd
	s.needIf(defines, target, applicationConfig)
	s.needIf(!defines || change.Info.Value != "", target, instanceConfig)
}

func propertyIn(options types.BaseVmConfigInfo, key int32) (types.VAppPropertyInfo, bool) {
	if options != nil {
		for _, property := range options.GetVmConfigInfo().Property {
			if property.Key == key {
				return property, true
			}
		}
	}
	return types.VAppPropertyInfo{}, false
}

func updateVApp(s *requirements, r *types.UpdateVAppConfig) {
	spec := &r.Spec
	s.needIf(spec.Annotation != "", s.this, "VApp.Rename")
	s.needIf(spec.InstanceUuid != "" || spec.ManagedBy != nil || len(spec.EntityConfig) > 0, s.this, applicationConfig)
	if len(s.needs) == 0 || len(wire.SetMembers(&spec.VmConfigSpec)) > 0 {
		current, _ := s.resolver.Property(wire.RefOf(s.this), "vAppConfig").(types.VAppConfigInfo)
		s.changeVAppOptions(&spec.VmConfigSpec, &current, s.this)
	}
}

func linkChildren(s *requirements, r *types.UpdateLinkedChildren) {
	s.need(s.this, authz.SystemView)
	for _, link := range r.AddChangeSet {
		if e := s.locate(link.Key); e != nil {
			s.leaveVApp(e)
			s.needIf(e.Kind == entity.VirtualApp, s.this, "VApp.AssignVApp")
			s.needIf(e.Kind != entity.VirtualApp, s.this, assignVMToVApp)
		}
	}
	for _, e := range s.locateAll(r.RemoveSet) {
		s.leaveVApp(e)
	}
}

// leaveVApp adds a VM or vApp whose link changes, and the vApp that holds it, if any.
func (s *requirements) leaveVApp(e *entity.Entity) {
	privilege := assignVMToVApp
	if e.Kind == entity.VirtualApp {
		privilege = "VApp.Move"
	}
	s.need(e, privilege)
	holder := s.poolOf(e)
	s.needIf(holder != nil && holder.Kind == entity.VirtualApp, holder, privilege)
}
