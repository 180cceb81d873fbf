package bridge

import (
	"reflect"
	"slices"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file gives the simulator's distributed switches what clients expect of vCenter's.

// kindInTree returns the kind for an entity that the simulator has made. A new switch gets vCenter's
// type, which clients check, unless Go code has the model and would look it up there by the simulator's.
func (b *Bridge) kindInTree(kind entity.Kind) entity.Kind {
	if kind.IsSwitch() && !b.shared {
		return entity.VmwareDistributedVirtualSwitch
	}
	return kind
}

// withSwitchDefaults fills in the members of a switch's config that vCenter never leaves out.
func withSwitchDefaults(s *simulator.DistributedVirtualSwitch, value types.AnyType) types.AnyType {
	config, ok := value.(*types.VMwareDVSConfigInfo)
	if !ok {
		return value
	}
	if policy, _ := config.UplinkPortPolicy.(*types.DVSNameArrayUplinkPortPolicy); policy == nil || len(policy.UplinkPortName) == 0 {
		config.UplinkPortPolicy = &types.DVSNameArrayUplinkPortPolicy{UplinkPortName: []string{"uplink1", "uplink2", "uplink3", "uplink4"}}
	}
	ports := &types.VMwareDVSPortSetting{
		Vlan: new(types.VmwareDistributedVirtualSwitchVlanIdSpec),
		UplinkTeamingPolicy: &types.VmwareUplinkPortTeamingPolicy{UplinkPortOrder: &types.VMwareUplinkPortOrderPolicy{
			ActiveUplinkPort: config.UplinkPortPolicy.(*types.DVSNameArrayUplinkPortPolicy).UplinkPortName,
		}},
	}
	config.DefaultPortConfig = portSettingOver(ports, config.DefaultPortConfig)
	if s.Summary.ProductInfo != nil {
		config.ProductInfo = *s.Summary.ProductInfo
	}
	exclude(&config.Host, func(m types.DistributedVirtualSwitchHostMember) bool {
		return m.Config.Host == nil || !slices.Contains(s.Summary.HostMember, *m.Config.Host)
	})
	return config
}

// withInheritedPorts gives a port group's config the port settings of its switch, where it has none of its own.
func (b *Bridge) withInheritedPorts(value types.AnyType) types.AnyType {
	config, ok := value.(types.DVPortgroupConfigInfo)
	if !ok || config.DistributedVirtualSwitch == nil {
		return value
	}
	if s, ok := b.registry.Get(*config.DistributedVirtualSwitch).(*simulator.DistributedVirtualSwitch); ok {
		if parent, ok := withSwitchDefaults(s, clone(s.Config)).(*types.VMwareDVSConfigInfo); ok {
			markInherited(reflect.ValueOf(parent.DefaultPortConfig))
			config.DefaultPortConfig = portSettingOver(parent.DefaultPortConfig, config.DefaultPortConfig)
		}
	}
	return config
}

func markInherited(setting reflect.Value) {
	if setting = pointee(setting); setting.Kind() != reflect.Struct || !setting.CanSet() {
		return
	}
	if policy, ok := reflect.TypeAssert[*types.InheritablePolicy](setting.Addr()); ok {
		policy.Inherited = true
	}
	for _, member := range setting.Fields() {
		markInherited(member)
	}
}

// portSettingOver lays own, which may be nil, over base.
func portSettingOver(base, own types.BaseDVPortSetting) types.BaseDVPortSetting {
	if own != nil {
		overlay(base, own)
	}
	return base
}

// configureNewSwitch also joins the spec's hosts, which the simulator does only in a reconfigure.
func (b *Bridge) configureNewSwitch(s *simulator.DistributedVirtualSwitch, spec types.BaseDVSConfigSpec) {
	var hosts []*simulator.HostSystem
	for _, member := range spec.GetDVSConfigSpec().Host {
		host, ok := b.registry.Get(member.Host).(*simulator.HostSystem)
		if ok && member.Operation == string(types.ConfigSpecOperationAdd) && b.enclosingDatacenter(host) == b.enclosingDatacenter(s) && !slices.Contains(hosts, host) {
			hosts = append(hosts, host)
		}
	}
	b.attach(hosts, append([]wire.Ref{s.Self}, s.Portgroup...))
	configureSwitch(s, spec)
}

func configureSwitch(s *simulator.DistributedVirtualSwitch, spec types.BaseDVSConfigSpec) {
	overlay(s.Config, spec, "Name", "ConfigVersion")
	config := s.Config.GetDVSConfigInfo()
	s.Summary.Description = config.Description
	for _, change := range spec.GetDVSConfigSpec().Host {
		exclude(&config.Host, func(m types.DistributedVirtualSwitchHostMember) bool {
			return m.Config.Host != nil && *m.Config.Host == change.Host
		})
		if slices.Contains(s.Summary.HostMember, change.Host) {
			member := types.DistributedVirtualSwitchHostMember{Status: string(types.DistributedVirtualSwitchHostMemberHostComponentStateUp)}
			member.Config.Host, member.Config.Backing = &change.Host, new(types.DistributedVirtualSwitchHostMemberPnicBacking)
			overlay(&member.Config, &change)
			config.Host = append(config.Host, member)
		}
	}
	vmwareSpec, isVMwareSpec := spec.(*types.VMwareDVSConfigSpec)
	if vmware, ok := s.Config.(*types.VMwareDVSConfigInfo); ok && isVMwareSpec {
		for _, change := range vmwareSpec.PvlanConfigSpec {
			exclude(&vmware.PvlanConfig, func(e types.VMwareDVSPvlanMapEntry) bool {
				return e.SecondaryVlanId == change.PvlanEntry.SecondaryVlanId
			})
			if change.Operation != string(types.ConfigSpecOperationRemove) {
				vmware.PvlanConfig = append(vmware.PvlanConfig, change.PvlanEntry)
			}
		}
	}
}

// A fullSwitch has methods that the simulator's lacks.
type fullSwitch struct {
	*simulator.DistributedVirtualSwitch
	watcher *watcher
}

// CreateDVPortgroupTask adds one port group, which is its result.
func (s *fullSwitch) CreateDVPortgroupTask(ctx *simulator.Context, req *types.CreateDVPortgroup_Task) soap.HasFault {
	add := &types.AddDVPortgroup_Task{This: req.This, Spec: []types.DVPortgroupConfigSpec{req.Spec}}
	task := s.AddDVPortgroupTask(ctx, add).(*methods.AddDVPortgroup_TaskBody).Res.Returnval
	s.watcher.onSuccess(task, func(info *types.TaskInfo) { info.Result = s.Portgroup[len(s.Portgroup)-1] })
	return &methods.CreateDVPortgroup_TaskBody{Res: &types.CreateDVPortgroup_TaskResponse{Returnval: task}}
}

func (s *fullSwitch) EnableNetworkResourceManagement(req *types.EnableNetworkResourceManagement) soap.HasFault {
	s.Config.GetDVSConfigInfo().NetworkResourceManagementEnabled = req.Enable
	return &methods.EnableNetworkResourceManagementBody{Res: new(types.EnableNetworkResourceManagementResponse)}
}

type switchFinder struct {
	*simulator.DistributedVirtualSwitchManager
	tree *entity.Tree
}

// QueryDvsByUuid finds a switch of the tree, and so no stand-in.
func (m *switchFinder) QueryDvsByUuid(ctx *simulator.Context, req *types.QueryDvsByUuid) soap.HasFault { //nolint:revive // the method's name on the wire
	for _, object := range ctx.Map.All(string(entity.DistributedVirtualSwitch)) {
		if s, ok := object.(*simulator.DistributedVirtualSwitch); ok && s.Uuid == req.Uuid {
			if e := m.tree.ByID(s.Self.Value); e != nil {
				return &methods.QueryDvsByUuidBody{Res: &types.QueryDvsByUuidResponse{Returnval: new(wire.RefOf(e))}}
			}
		}
	}
	return &methods.QueryDvsByUuidBody{Fault_: simulator.Fault("", new(types.NotFound))}
}
