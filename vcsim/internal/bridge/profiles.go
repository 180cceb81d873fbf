package bridge

import (
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file remembers the storage policies that specs give to VMs and disks, which the simulator forgets.

// vmHome stands for a VM's own files where the key of a disk is asked for.
const vmHome int32 = 0

// StoragePolicy returns the id of the policy of a VM's disk, or of its home if disk is zero, or "".
func (b *Bridge) StoragePolicy(vmID string, disk int32) string {
	b.objects.RLock()
	defer b.objects.RUnlock()
	return b.profiles[wire.Ref{Type: string(entity.VirtualMachine), Value: vmID}][disk]
}

func (b *Bridge) assignProfiles(vm *simulator.VirtualMachine, home []types.BaseVirtualMachineProfileSpec, changes []types.BaseVirtualDeviceConfigSpec) {
	b.assignProfile(vm, vmHome, home)
	for _, change := range changes {
		spec := change.GetVirtualDeviceConfigSpec()
		if disk, ok := spec.Device.(*types.VirtualDisk); ok { // the simulator has given a new one its key
			b.assignProfile(vm, disk.Key, spec.Profile)
		}
	}
	for key := range b.profiles[vm.Self] {
		if key != vmHome && object.VirtualDeviceList(vm.Config.Hardware.Device).FindByKey(key) == nil {
			delete(b.profiles[vm.Self], key)
		}
	}
}

// assignProfile changes nothing if there are no specs. One that names no policy takes the old one away.
func (b *Bridge) assignProfile(vm *simulator.VirtualMachine, key int32, specs []types.BaseVirtualMachineProfileSpec) {
	for _, spec := range specs {
		defined, ok := spec.(*types.VirtualMachineDefinedProfileSpec)
		if !ok {
			delete(b.profiles[vm.Self], key)
			continue
		}
		if b.profiles[vm.Self] == nil {
			b.profiles[vm.Self] = map[int32]string{}
		}
		b.profiles[vm.Self][key] = defined.ProfileId
	}
}
