package callprivs

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
)

const (
	assignVM       = "Resource.AssignVMToPool"
	assignVMToVApp = "VApp.AssignVM"
	allocateSpace  = "Datastore.AllocateSpace"
)

func createVM(s *requirements, r *types.CreateVM_Task) {
	s.newVM(&r.Config, s.this, s.locate(r.Pool), s.locateOptional(r.Host))
}

func createChildVM(s *requirements, r *types.CreateChildVM_Task) {
	s.assign(s.this, assignVM, assignVMToVApp)
	s.newVM(&r.Config, s.this, s.locateOptional(r.Host))
}

// newVM adds what the content of a new VM's spec needs, on the container that
// receives it and on the datastores and networks near any of the places.
func (s *requirements) newVM(spec *types.VirtualMachineConfigSpec, container *entity.Entity, places ...*entity.Entity) {
	places = append(places, container)
	s.onFiles(spec.Files, places...)
	s.needIf(len(spec.ExtraConfig) > 0, container, "VirtualMachine.Config.AdvancedConfig")
	s.needIf(spec.SwapPlacement != "", container, "VirtualMachine.Config.SwapPlacement")
	s.needIf(spec.ChangeTrackingEnabled != nil, container, "VirtualMachine.Config.ChangeTracking")
	if spec.Crypto != nil {
		s.need(container, "Cryptographer.EncryptNew")
		s.enableEncryption(s.hostAmong(places...))
	}
	for _, c := range spec.DeviceChange {
		change := c.GetVirtualDeviceConfigSpec()
		if change.Device == nil {
			continue
		}
		s.need(container, addPrivileges(change)...)
		s.onBacking(change, places...)
	}
}

// onFiles adds the datastores that receive a VM's own files.
func (s *requirements) onFiles(files *types.VirtualMachineFileInfo, places ...*entity.Entity) {
	if files == nil {
		return
	}
	for _, path := range []string{files.VmPathName, files.SnapshotDirectory, files.SuspendDirectory, files.LogDirectory} {
		if path != "" {
			s.onDatastorePath(path, allocateSpace, places...)
		}
	}
}

// addPrivileges returns what adding a device needs beyond the right to add devices.
func addPrivileges(change *types.VirtualDeviceConfigSpec) []string {
	switch {
	case passthroughPrivilege(change.Device) != "":
		return []string{passthroughPrivilege(change.Device)}
	case isDisk(change.Device) && CreatesFile(change):
		return []string{"VirtualMachine.Config.AddNewDisk"}
	case isDisk(change.Device):
		return []string{"VirtualMachine.Config.AddExistingDisk"}
	}
	return nil
}

// passthroughPrivilege returns the privilege for a device that exposes the host's own, or "".
func passthroughPrivilege(device types.BaseVirtualDevice) string {
	switch device.GetVirtualDevice().Backing.(type) {
	case *types.VirtualDiskRawDiskMappingVer1BackingInfo, types.BaseVirtualDiskRawDiskVer2BackingInfo,
		*types.VirtualSCSIPassthroughDeviceBackingInfo:
		return "VirtualMachine.Config.RawDevice"
	case *types.VirtualUSBUSBBackingInfo, *types.VirtualUSBRemoteHostBackingInfo:
		return "VirtualMachine.Config.HostUSBDevice"
	}
	return ""
}

// CreatesFile reports whether a device change makes a new file.
func CreatesFile(change *types.VirtualDeviceConfigSpec) bool {
	return change.FileOperation == types.VirtualDeviceConfigSpecFileOperationCreate ||
		change.FileOperation == types.VirtualDeviceConfigSpecFileOperationReplace
}

// onBacking adds the datastore that receives a new file, or the network that a card joins.
func (s *requirements) onBacking(change *types.VirtualDeviceConfigSpec, places ...*entity.Entity) {
	backing := change.Device.GetVirtualDevice().Backing
	if file, ok := backing.(types.BaseVirtualDeviceFileBackingInfo); ok && CreatesFile(change) {
		s.onFile(file.GetVirtualDeviceFileBackingInfo(), places...)
	}
	s.onNetwork(backing, places...)
}
