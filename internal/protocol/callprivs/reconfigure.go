package callprivs

import (
	"bytes"
	"cmp"
	"reflect"
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

const vmConfig = "VirtualMachine.Config."

// settingPrivileges has the members of a config spec that need something other than Settings.
var settingPrivileges = map[string]string{
	"name":                         vmConfig + "Rename",
	"annotation":                   vmConfig + "Annotation",
	"numCPUs":                      vmConfig + "CPUCount",
	"numCoresPerSocket":            vmConfig + "CPUCount",
	"memoryMB":                     vmConfig + "Memory",
	"memoryHotAddEnabled":          vmConfig + "Memory",
	"cpuHotAddEnabled":             vmConfig + "CPUCount",
	"cpuHotRemoveEnabled":          vmConfig + "CPUCount",
	"latencySensitivity":           vmConfig + "Resource",
	"scheduledHardwareUpgradeInfo": vmConfig + "UpgradeVirtualHardware",
	"cpuAllocation":                vmConfig + "Resource",
	"memoryAllocation":             vmConfig + "Resource",
	"memoryReservationLockedToMax": vmConfig + "Resource",
	"cpuAffinity":                  vmConfig + "Resource",
	"memoryAffinity":               vmConfig + "Resource",
	"networkShaper":                vmConfig + "Resource",
	"extraConfig":                  vmConfig + "AdvancedConfig",
	"swapPlacement":                vmConfig + "SwapPlacement",
	"changeTrackingEnabled":        vmConfig + "ChangeTracking",
	"maxMksConnections":            vmConfig + "MksControl",
	"guestAutoLockEnabled":         vmConfig + "MksControl",
	"managedBy":                    vmConfig + "ManagedBy",
	"tagSpecs":                     "InventoryService.Tagging.ObjectAttachable",
}

func reconfigure(s *requirements, r *types.ReconfigVM_Task) {
	s.need(s.this, authz.SystemView) // there is no base privilege, but a stranger to the VM gets no task
	s.changeVM(&r.Spec, s.this, s.datastoresOf(s.this))
}

// changeVM adds what a config spec needs when applied to s.this, or to its clone.
// The privileges are needed on target, and homes receive the disks that name no datastore.
func (s *requirements) changeVM(spec *types.VirtualMachineConfigSpec, target *entity.Entity, homes []*entity.Entity) {
	for _, member := range wire.SetMembers(spec) {
		switch member {
		case "changeVersion":
		case "deviceChange":
			s.changeDevices(spec.DeviceChange, target, homes)
		case "crypto":
			s.changeEncryption(spec.Crypto, target)
		case "vAppConfig":
			s.changeVAppOptions(spec.VAppConfig.GetVmConfigSpec(), s.configOf(s.this).VAppConfig, target)
		case "vAppConfigRemoved":
			// Cluster API sets it in every clone, and OpenShift's published role for that has no vApp privilege but Import.
			s.needIf(target == s.this, target, applicationConfig)
			s.needIf(target != s.this, target, vmConfig+"Settings")
		default:
			s.need(target, cmp.Or(settingPrivileges[member], vmConfig+"Settings"))
		}
	}
	s.onFiles(spec.Files, target)
}

func (s *requirements) changeDevices(changes []types.BaseVirtualDeviceConfigSpec, target *entity.Entity, homes []*entity.Entity) {
	config := s.configOf(s.this)
	for _, c := range changes {
		change := c.GetVirtualDeviceConfigSpec()
		if change.Device == nil {
			s.need(target, vmConfig+"EditDevice")
			continue
		}
		// What a device is, the VM says. The client's copy may say anything.
		current := change.Device
		for _, device := range config.Hardware.Device {
			if device.GetVirtualDevice().Key == change.Device.GetVirtualDevice().Key {
				current = device
			}
		}
		switch change.Operation {
		case types.VirtualDeviceConfigSpecOperationAdd:
			s.addDevice(change, target, homes)
			s.needIf(isDisk(change.Device) && config.KeyId != nil, target, "Cryptographer.AddDisk")
			s.needIf(setsShares(new(types.VirtualDisk), change.Device), target, vmConfig+"Resource")
		case types.VirtualDeviceConfigSpecOperationRemove:
			if isDisk(current) || isDisk(change.Device) {
				s.need(target, vmConfig+"RemoveDisk")
				s.onPassthrough(current, target)
			} else {
				s.need(target, cmp.Or(passthroughPrivilege(current), vmConfig+"AddRemoveDevice"))
			}
		default:
			s.editDevice(current, change, target, homes)
		}
		s.needIf(setsPolicy(change), target, vmConfig+"Settings")
		if change.Backing != nil {
			s.changeEncryption(change.Backing.Crypto, target)
		}
	}
}

func (s *requirements) addDevice(change *types.VirtualDeviceConfigSpec, target *entity.Entity, homes []*entity.Entity) {
	if privileges := addPrivileges(change); privileges != nil {
		s.need(target, privileges...)
	} else {
		s.need(target, vmConfig+"AddRemoveDevice")
	}
	s.onNetwork(change.Device.GetVirtualDevice().Backing, target)
	if CreatesFile(change) {
		s.allocate(change.Device, target, homes)
	}
}

// allocate adds the datastore that a device's file is on.
func (s *requirements) allocate(device types.BaseVirtualDevice, near *entity.Entity, homes []*entity.Entity) {
	before := len(s.needs)
	if file, ok := device.GetVirtualDevice().Backing.(types.BaseVirtualDeviceFileBackingInfo); ok {
		s.onFile(file.GetVirtualDeviceFileBackingInfo(), near)
		if DatastoreName(file.GetVirtualDeviceFileBackingInfo().FileName) == "" {
			before = len(s.needs) // the simulator goes by the name alone
		}
	}
	if len(s.needs) == before {
		s.needOnEach(homes, allocateSpace)
	}
}

// editDevice needs a privilege for each kind of difference, and EditDevice for any other.
func (s *requirements) editDevice(current types.BaseVirtualDevice, change *types.VirtualDeviceConfigSpec, target *entity.Entity, homes []*entity.Entity) {
	before := len(s.needs)
	rest := shallowCopy(change.Device) // with each difference that has its own privilege taken back
	was, is := current.GetVirtualDevice(), rest.GetVirtualDevice()
	is.DeviceInfo = was.DeviceInfo

	if was.Connectable != nil && is.Connectable != nil && was.Connectable.Connected != is.Connectable.Connected {
		s.need(target, "VirtualMachine.Interact.DeviceConnection")
		is.Connectable = new(*is.Connectable)
		is.Connectable.Connected, is.Connectable.Status = was.Connectable.Connected, was.Connectable.Status
	}
	if differ(was.Backing, is.Backing) || current == change.Device {
		s.onNetwork(is.Backing, target)
		if media := mediaPrivilege(current); media != "" {
			s.need(target, media)
			is.Backing = was.Backing
		}
	}
	oldDisk, _ := current.(*types.VirtualDisk)
	if disk, ok := rest.(*types.VirtualDisk); ok && oldDisk != nil {
		if disk.CapacityInKB > oldDisk.CapacityInKB || disk.CapacityInBytes > oldDisk.CapacityInBytes {
			s.need(target, vmConfig+"DiskExtend")
			s.allocate(current, target, homes)
			disk.CapacityInKB, disk.CapacityInBytes = oldDisk.CapacityInKB, oldDisk.CapacityInBytes
		}
		if setsShares(oldDisk, disk) {
			s.need(target, vmConfig+"Resource")
			disk.Shares = oldDisk.Shares
			if disk.StorageIOAllocation != nil {
				disk.StorageIOAllocation = new(*disk.StorageIOAllocation)
				disk.StorageIOAllocation.Shares = ioShares(oldDisk)
			}
		}
	}
	if CreatesFile(change) {
		s.addDevice(change, target, homes)
	}
	s.needIf(len(s.needs) == before || current == change.Device || differ(current, rest) || len(change.Profile) > 0, target, vmConfig+"EditDevice")
	s.onPassthrough(current, target)
	s.onPassthrough(change.Device, target)
}

func (s *requirements) onPassthrough(device types.BaseVirtualDevice, target *entity.Entity) {
	privilege := passthroughPrivilege(device)
	s.needIf(privilege != "", target, privilege)
}

// setsShares reports whether a device is a disk that names other shares than it had.
func setsShares(was *types.VirtualDisk, device types.BaseVirtualDevice) bool {
	changes := func(was, is *types.SharesInfo) bool { return is != nil && (was == nil || *was != *is) }
	is, ok := device.(*types.VirtualDisk)
	return ok && (changes(was.Shares, is.Shares) || changes(ioShares(was), ioShares(is)))
}

func ioShares(disk *types.VirtualDisk) *types.SharesInfo {
	if disk.StorageIOAllocation == nil {
		return nil
	}
	return disk.StorageIOAllocation.Shares
}

// setsPolicy reports whether a change gives a device a storage policy.
func setsPolicy(change *types.VirtualDeviceConfigSpec) bool {
	return change.Operation != types.VirtualDeviceConfigSpecOperationRemove &&
		slices.ContainsFunc(change.Profile, func(profile types.BaseVirtualMachineProfileSpec) bool {
			_, isNone := profile.(*types.VirtualMachineEmptyProfileSpec)
			return !isNone
		})
}

func mediaPrivilege(device types.BaseVirtualDevice) string {
	switch device.(type) {
	case *types.VirtualCdrom:
		return "VirtualMachine.Interact.SetCDMedia"
	case *types.VirtualFloppy:
		return "VirtualMachine.Interact.SetFloppyMedia"
	}
	return ""
}

func isDisk(device types.BaseVirtualDevice) bool {
	_, ok := device.(*types.VirtualDisk)
	return ok
}

func shallowCopy(device types.BaseVirtualDevice) types.BaseVirtualDevice {
	own := reflect.New(reflect.TypeOf(device).Elem())
	own.Elem().Set(reflect.ValueOf(device).Elem())
	return own.Interface().(types.BaseVirtualDevice)
}

// differ compares values as a client would have received them.
func differ(a, b types.AnyType) bool {
	return !bytes.Equal(wire.AppendValue(nil, wire.Latest, a), wire.AppendValue(nil, wire.Latest, b))
}

func (s *requirements) configOf(vm *entity.Entity) types.VirtualMachineConfigInfo {
	config, _ := s.resolver.Property(wire.RefOf(vm), "config").(types.VirtualMachineConfigInfo)
	return config
}

func (s *requirements) datastoresOf(vm *entity.Entity) []*entity.Entity {
	return s.locateAll(wire.Refs(s.resolver.Property(wire.RefOf(vm), "datastore")))
}
