package bridge

import (
	"cmp"
	"slices"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// The simulator keeps a few members of each spec and drops the rest, so a tool that
// compares what it asked for with what it reads never comes to rest. This file keeps the rest.

// A completion finishes the work of a call that has succeeded. It gets the result of the call, or of its task.
type completion func(result types.AnyType)

// completionOf returns what a call will leave undone, or nil. A caller's own types are left alone.
func (b *Bridge) completionOf(request wire.Request) completion {
	this := b.registry.Get(request.This)
	switch req := request.Body.(type) {
	case *types.CreateVM_Task:
		return onCreated(b, func(vm *simulator.VirtualMachine) { b.configureMachine(vm, &req.Config) })
	case *types.CreateChildVM_Task:
		return onCreated(b, func(vm *simulator.VirtualMachine) { b.configureMachine(vm, &req.Config) })
	case *types.ReconfigVM_Task:
		return on(this, func(vm *simulator.VirtualMachine) { b.configureMachine(vm, &req.Spec) })
	case *types.CloneVM_Task:
		if source, ok := this.(*simulator.VirtualMachine); ok {
			return onCreated(b, func(vm *simulator.VirtualMachine) { b.configureClone(vm, source, &req.Spec) })
		}
	case *types.CreateClusterEx:
		return onCreated(b, func(c *simulator.ClusterComputeResource) { configureCluster(c, &req.Spec) })
	case *types.ReconfigureComputeResource_Task:
		return on(this, func(c *simulator.ClusterComputeResource) { configureCluster(c, req.Spec.(*types.ClusterConfigSpecEx)) })
	case *types.ConfigureStorageDrsForPod_Task:
		return on(b.registry.Get(req.Pod), func(pod *simulator.StoragePod) { configurePod(pod, req.Spec.PodConfigSpec) })
	case *types.CreateDVS_Task:
		return onCreated(b, func(s *simulator.DistributedVirtualSwitch) { b.configureNewSwitch(s, req.Spec.ConfigSpec) })
	case *types.ReconfigureDvs_Task:
		return on(this, func(s *simulator.DistributedVirtualSwitch) { configureSwitch(s, req.Spec) })
	case *types.ReconfigureDVPortgroup_Task:
		if portgroup, ok := this.(*simulator.DistributedVirtualPortgroup); ok {
			config := clone(portgroup.Config) // the simulator clears what the spec leaves out
			return func(types.AnyType) {
				overlay(&config, &req.Spec, "ConfigVersion")
				portgroup.Config = config
			}
		}
	case *types.AddVirtualSwitch:
		return on(this, func(s *simulator.HostNetworkSystem) { configureHostSwitch(s, req.Spec) })
	case *types.AddPortGroup:
		return on(this, computePolicy)
	case *types.CreateVirtualDisk_Task:
		return func(types.AnyType) { b.noteDiskType(req) }
	case *types.SearchDatastore_Task, *types.SearchDatastoreSubFolders_Task:
		if query := diskQueryOf(req); query != nil {
			return func(result types.AnyType) { b.describeDisks(result, query) }
		}
	}
	if request.Method == "QueryVirtualDiskInfo_Task" {
		return func(result types.AnyType) { b.correctDiskTypes(request.Body, result) }
	}
	return nil
}

// on completes a call by changing an object, if that is a T.
func on[T any](object any, change func(T)) completion {
	return func(types.AnyType) {
		if o, ok := object.(T); ok {
			change(o)
		}
	}
}

// onCreated completes a call by changing the object that it has made, if that is a T.
func onCreated[T any](b *Bridge, change func(T)) completion {
	return func(result types.AnyType) {
		ref, _ := result.(wire.Ref)
		on(b.registry.Get(ref), change)(result)
	}
}

// complete runs a completion, unless the call's task has failed.
func (b *Bridge) complete(call *pendingCall, finish completion, response types.AnyType) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = b.watcher.survive(call, call.method.Name, cause)
		}
	}()
	result, _ := wire.Parameter(response, "returnval")
	ref, _ := result.(wire.Ref)
	if task, ok := b.registry.Get(ref).(*simulator.Task); !ok {
		finish(result)
	} else if task.Info.State == types.TaskInfoStateSuccess {
		finish(task.Info.Result)
	}
	return nil
}

// notSettings are the members of a VM's config that say which VM it is, or that reach files,
// other VMs or the machine. The simulator alone writes them, within what package vet allows.
var notSettings = []string{
	"Name", "Uuid", "InstanceUuid", "LocationId", "CreateDate", "ChangeVersion", "Version", "GuestId",
	"NpivNodeWorldWideName", "NpivPortWorldWideName", "Files", "ExtraConfig", "FtInfo", "RepConfig", "ManagedBy",
}

func (b *Bridge) configureMachine(vm *simulator.VirtualMachine, spec *types.VirtualMachineConfigSpec) {
	overlay(vm.Config, spec, notSettings...)
	overlay(&vm.Config.Hardware, spec)
	if spec.PowerOpInfo != nil {
		overlay(&vm.Config.DefaultPowerOps, spec.PowerOpInfo)
	}
	if spec.VAppConfig != nil && vm.Config.VAppConfig != nil {
		overlay(vm.Config.VAppConfig, spec.VAppConfig)
	}
	if removed := spec.VAppConfigRemoved; removed != nil && *removed {
		vm.Config.VAppConfig = nil
	}
	vm.Summary.Config.Annotation = vm.Config.Annotation
	b.assignProfiles(vm, spec.VmProfile, spec.DeviceChange)
}

// configureClone gives a clone its source's settings, and then those of the request.
func (b *Bridge) configureClone(vm, source *simulator.VirtualMachine, request *types.VirtualMachineCloneSpec) {
	inherited := types.VirtualMachineConfigSpec{PowerOpInfo: &source.Config.DefaultPowerOps, Flags: &source.Config.Flags}
	overlay(&inherited, source.Config, notSettings...)
	overlay(&inherited, &source.Config.Hardware)
	vm.Config.VAppConfig = clone(source.Config.VAppConfig)
	b.configureMachine(vm, &inherited)
	b.assignProfiles(vm, request.Location.Profile, request.Location.DeviceChange)
	for _, disk := range request.Location.Disk {
		b.assignProfile(vm, disk.DiskId, disk.Profile)
	}
	spec := cmp.Or(request.Config, new(types.VirtualMachineConfigSpec))
	b.configureMachine(vm, spec)
	if id := spec.GuestId; slices.Contains(simulator.GuestID, types.VirtualMachineGuestOsIdentifier(id)) {
		vm.Config.GuestId, vm.Summary.Config.GuestId, vm.Summary.Guest.GuestId = id, id, id
		vm.Config.GuestFullName, vm.Summary.Config.GuestFullName = id, id
	}
}

func configureCluster(cluster *simulator.ClusterComputeResource, spec *types.ClusterConfigSpecEx) {
	config := cluster.ConfigurationEx.(*types.ClusterConfigInfoEx)
	overlay(config, spec)
	if spec.DpmConfig != nil {
		config.DpmConfigInfo = cmp.Or(config.DpmConfigInfo, new(types.ClusterDpmConfigInfo))
		overlay(config.DpmConfigInfo, spec.DpmConfig)
	}
}

func configurePod(pod *simulator.StoragePod, spec *types.StorageDrsPodConfigSpec) {
	if spec == nil {
		return
	}
	config := &pod.PodStorageDrsEntry.StorageDrsConfig.PodConfig
	overlay(config, spec)
	for _, change := range spec.Option {
		key, _ := change.RemoveKey.(string)
		if change.Option != nil {
			key = change.Option.GetOptionValue().Key
		}
		exclude(&config.Option, func(o types.BaseOptionValue) bool { return o.GetOptionValue().Key == key })
		if change.Option != nil && change.Operation != types.ArrayUpdateOperationRemove {
			config.Option = append(config.Option, change.Option)
		}
	}
}
