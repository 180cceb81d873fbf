package callprivs

import (
	"cmp"
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the calls that copy a VM, move it, or bring one in.

const (
	vmProvisioning     = "VirtualMachine.Provisioning."
	powerOn            = "VirtualMachine.Interact.PowerOn"
	createFromExisting = "VirtualMachine.Inventory.CreateFromExisting"
	hotMigrate         = "Resource.HotMigrate"
)

// CloneFolder returns the folder that receives a clone. The spec's comes before the call's own.
func CloneFolder(r *types.CloneVM_Task) wire.Ref { return *cmp.Or(r.Spec.Location.Folder, &r.Folder) }

func cloneVM(s *requirements, r *types.CloneVM_Task) {
	source, folder := s.this, s.locate(CloneFolder(r))
	s.need(folder, createFromExisting)
	switch toTemplate := r.Spec.Template; {
	case source.Template && toTemplate:
		s.need(source, vmProvisioning+"CloneTemplate")
	case toTemplate:
		s.need(source, vmProvisioning+"CreateTemplateFromVM")
	case !source.Template:
		s.need(source, vmProvisioning+"Clone")
	default:
		s.need(source, vmProvisioning+"DeployTemplate")
		s.need(folder, vmConfig+"AddNewDisk")
		s.keepNetworks(&r.Spec)
	}
	s.needIf(r.Spec.Customization != nil, source, vmProvisioning+"Customize")
	s.takeEncrypted("Cryptographer.Clone", r.Spec.Location.Host)
	s.needIf(r.Spec.PowerOn && !r.Spec.Template, folder, powerOn)
	homes := s.placeCopy(&r.Spec.Location, folder, r.Spec.Template)
	if r.Spec.Config != nil {
		s.changeVM(r.Spec.Config, folder, homes)
	}
}

// keepNetworks adds the networks of the source's cards that a clone spec leaves as they are.
func (s *requirements) keepNetworks(spec *types.VirtualMachineCloneSpec) {
	changes := spec.Location.DeviceChange
	if spec.Config != nil {
		changes = slices.Concat(changes, spec.Config.DeviceChange)
	}
	for _, device := range s.configOf(s.this).Hardware.Device {
		kept := device.GetVirtualDevice()
		replaces := func(c types.BaseVirtualDeviceConfigSpec) bool {
			change := c.GetVirtualDeviceConfigSpec()
			return change.Device != nil && change.Device.GetVirtualDevice().Key == kept.Key &&
				(change.Operation == types.VirtualDeviceConfigSpecOperationRemove || differ(change.Device.GetVirtualDevice().Backing, kept.Backing))
		}
		if !slices.ContainsFunc(changes, replaces) {
			s.onNetwork(kept.Backing, s.this)
		}
	}
}

func instantClone(s *requirements, r *types.InstantClone_Task) {
	folder := cmp.Or(s.locateOptional(r.Spec.Location.Folder), s.tree.Get(s.this.Parent))
	s.need(folder, createFromExisting, powerOn)
	s.placeCopy(&r.Spec.Location, folder, false)
}

// placeCopy adds the pool and datastores that receive a copy of s.this, which are
// the source's unless the spec says otherwise. It returns the datastores.
func (s *requirements) placeCopy(to *types.VirtualMachineRelocateSpec, folder *entity.Entity, isTemplate bool) []*entity.Entity {
	if !isTemplate {
		s.assign(cmp.Or(s.locateOptional(to.Pool), s.poolOf(s.this)), assignVM, assignVMToVApp)
	}
	homes := s.datastoresOf(s.this)
	if to.Datastore != nil {
		homes = s.locateAll([]wire.Ref{*to.Datastore})
	}
	s.needOnEach(homes, allocateSpace)
	s.relocateDevices(to, folder, homes)
	return homes
}

// relocateDevices adds where single disks go, and the networks that cards move to.
func (s *requirements) relocateDevices(to *types.VirtualMachineRelocateSpec, target *entity.Entity, homes []*entity.Entity) {
	isCopy := target != s.this
	for _, disk := range to.Disk {
		datastore := s.locate(disk.Datastore)
		s.needIf(isCopy || !isOn(s.device(disk.DiskId), disk.Datastore), datastore, allocateSpace)
	}
	for _, c := range to.DeviceChange {
		change := c.GetVirtualDeviceConfigSpec()
		if current := s.editedCard(change); current == nil { // vCenter takes only cards here, and the simulator anything
			s.changeDevices([]types.BaseVirtualDeviceConfigSpec{c}, target, homes)
		} else if backing := change.Device.GetVirtualDevice().Backing; isCopy || differ(current.Backing, backing) {
			s.onNetwork(backing, target)
		}
	}
	s.changeEncryption(to.CryptoSpec, target)
}

// isOn reports whether a device, which may be nil, has its file on a datastore.
func isOn(device types.BaseVirtualDevice, datastore wire.Ref) bool {
	if device == nil {
		return false
	}
	file, ok := device.GetVirtualDevice().Backing.(types.BaseVirtualDeviceFileBackingInfo)
	return ok && slices.Contains(wire.Refs(file.GetVirtualDeviceFileBackingInfo().Datastore), datastore)
}

// editedCard returns the VM's network card if a change edits one and leaves it a card, and otherwise nil.
func (s *requirements) editedCard(change *types.VirtualDeviceConfigSpec) *types.VirtualEthernetCard {
	if card, ok := change.Device.(types.BaseVirtualEthernetCard); ok && change.Operation == types.VirtualDeviceConfigSpecOperationEdit {
		if current, ok := s.device(card.GetVirtualEthernetCard().Key).(types.BaseVirtualEthernetCard); ok {
			return current.GetVirtualEthernetCard()
		}
	}
	return nil
}

// device returns the receiver's device that has a key, or nil.
func (s *requirements) device(key int32) types.BaseVirtualDevice {
	for _, device := range s.configOf(s.this).Hardware.Device {
		if device.GetVirtualDevice().Key == key {
			return device
		}
	}
	return nil
}

func relocateVM(s *requirements, r *types.RelocateVM_Task) {
	vm, to := s.this, &r.Spec
	s.needIf(vm.PoweredOn, vm, hotMigrate)
	if pool := s.locateOptional(to.Pool); pool != s.poolOf(vm) {
		s.assign(pool, assignVM, assignVMToVApp)
	}
	homes := s.datastoresOf(vm)
	if datastore := s.locateOptional(to.Datastore); !slices.Contains(homes, datastore) {
		s.need(datastore, allocateSpace)
	}
	if folder := s.locateOptional(to.Folder); folder != nil && folder.Key != vm.Parent {
		s.needWithParent(vm, movePrivileges[entity.VirtualMachine])
		s.need(folder, movePrivileges[entity.VirtualMachine])
	}
	// There is no other vCenter, and the simulator moves the VM within this one, so the rest is needed too.
	s.needIf(to.Service != nil, s.locateOptional(to.Folder), "VirtualMachine.Inventory.Register")
	s.relocateDevices(to, vm, homes)
}

func migrateVM(s *requirements, r *types.MigrateVM_Task) {
	s.needIf(s.this.PoweredOn, s.this, hotMigrate)
	s.needIf(!s.this.PoweredOn, s.this, "Resource.ColdMigrate")
	s.takeEncrypted("Cryptographer.Migrate", r.Host)
}

func registerVM(s *requirements, r *types.RegisterVM_Task) {
	s.onDatastorePath(r.Path, authz.SystemRead, s.this, s.locateOptional(r.Pool), s.locateOptional(r.Host))
}

func registerChildVM(s *requirements, r *types.RegisterChildVM_Task) {
	s.onDatastorePath(r.Path, authz.SystemRead, s.this, s.locateOptional(r.Host))
}

func createImportSpec(s *requirements, r *types.CreateImportSpec) {
	if r.Cisp == nil {
		return
	}
	params := r.Cisp.GetOvfCreateImportSpecParams()
	for _, mapping := range params.NetworkMapping {
		s.need(s.locate(mapping.Network), assignNetwork)
	}
	s.need(s.locateOptional(params.HostSystem), authz.SystemRead)
}

func importVApp(s *requirements, r *types.ImportVApp) {
	folder := s.locateOptional(r.Folder)
	if dc := s.tree.Datacenter(s.this); folder == nil && dc != nil && s.this.Kind != entity.VirtualApp {
		folder = s.tree.Child(dc, "vm")
		s.need(folder, "VApp.Import")
	}
	s.imported(r.Spec, cmp.Or(folder, s.this), s.locateOptional(r.Host))
}

func (s *requirements) imported(spec types.BaseImportSpec, container, host *entity.Entity) {
	switch spec := spec.(type) {
	case *types.VirtualMachineImportSpec:
		s.newVM(&spec.ConfigSpec, container, s.this, host)
	case *types.VirtualAppImportSpec:
		for _, child := range spec.Child {
			s.imported(child, container, host)
		}
	}
}

func cloneVApp(s *requirements, r *types.CloneVApp_Task) {
	target := s.locate(r.Target)
	s.assign(target, "Resource.AssignVAppToPool", "VApp.AssignVApp")
	s.needIf(target != nil && target.Kind == entity.VirtualApp, target, "VApp.Clone")
	s.need(s.locateOptional(r.Spec.VmFolder), "VApp.Create")
	if r.Spec.Location.Value != "" {
		s.need(s.locate(r.Spec.Location), allocateSpace)
	}
}
