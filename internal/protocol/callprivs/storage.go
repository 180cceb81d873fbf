package callprivs

import (
	"reflect"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the calls to VSLM, CNS and vSAN. It reads their arguments by name: linking
// CNS's types would add them to vim25's, in every program that has the standalone server.

// A Disk is a first-class disk, which CNS calls a volume.
type Disk struct {
	Datastore wire.Ref
	// Holder is the VM to which CNS has attached it, if any.
	Holder wire.Ref
}

// DiskResolver is a Resolver that finds a disk by its id alone.
type DiskResolver interface {
	Resolver
	Disk(id string) (Disk, bool)
}

// storageRules completes the table of services.
var storageRules = map[string]argumentRule{
	"VslmCreateDisk_Task": func(s *requirements, r types.AnyType) {
		createDisk(s, &types.CreateDisk_Task{Spec: at[types.VslmCreateSpec](r, "Spec")})
	},
	"VslmRegisterDisk": func(s *requirements, r types.AnyType) {
		registerDisk(s, &types.RegisterDisk{Path: at[string](r, "Path")})
	},
	"VslmAttachDisk_Task":                     onParameter("vm", vmConfig+"AddExistingDisk"),
	"VslmReconcileDatastoreInventory_Task":    onDisk,
	"VslmCreateSnapshot_Task":                 onDiskByID,
	"VslmDeleteSnapshot_Task":                 onDiskByID,
	"VslmDeleteVStorageObject_Task":           onDiskByID,
	"VslmRetrieveSnapshotInfo":                onDiskByID,
	"VslmRetrieveVStorageObject":              onDiskByID,
	"VslmRetrieveVStorageObjectMetadata":      onDiskByID,
	"VslmRetrieveVStorageObjectMetadataValue": onDiskByID,
	"VslmUpdateVStorageObjectMetadata_Task":   onDiskByID,

	"CnsCreateVolume":         forEach("CreateSpecs", createVolume),
	"CnsDeleteVolume":         forEach("VolumeIds", func(s *requirements, id types.AnyType) { s.manageDisk(at[string](id, "Id")) }),
	"CnsUpdateVolumeMetadata": forEach("UpdateSpecs", onVolume),
	"CnsExtendVolume":         forEach("ExtendSpecs", onVolume),
	"CnsCreateSnapshots":      forEach("SnapshotSpecs", onVolume),
	"CnsDeleteSnapshots":      forEach("SnapshotDeleteSpecs", onVolume),
	"CnsAttachVolume":         forEach("AttachSpecs", attachVolume),
	"CnsDetachVolume":         forEach("DetachSpecs", detachVolume),

	"VsanClusterGetConfig":            onParameter("cluster", authz.SystemRead),
	"VSANVcGetWitnessHosts":           onParameter("cluster", authz.SystemRead),
	"VsanClusterReconfig":             onParameter("cluster", "Host.Inventory.EditCluster"),
	"VSANVcConvertToStretchedCluster": onParameter("cluster", "Host.Inventory.EditCluster"),
}

// at returns the member at the end of a path of members, or zero if there is none.
func at[T any](object types.AnyType, path ...string) T {
	var value T
	if v := memberAt(object, path...); v.IsValid() {
		value, _ = reflect.TypeAssert[T](v)
	}
	return value
}

func memberAt(object types.AnyType, path ...string) reflect.Value {
	v := reflect.ValueOf(object)
	for _, name := range path {
		for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
			v = v.Elem()
		}
		if v.Kind() != reflect.Struct {
			return reflect.Value{}
		}
		v = v.FieldByName(name)
	}
	return v
}

// forEach applies a rule to the items of a batch. One that names no datastore still needs the privilege somewhere.
func forEach(list string, rule argumentRule) argumentRule {
	return func(s *requirements, request types.AnyType) {
		for _, item := range memberAt(request, list).Seq2() {
			rule(s, item.Interface())
		}
		if len(s.needs) == 0 {
			anyOneEntity(fileManagement)(s, request)
		}
	}
}

// manageDisk needs the privilege on a disk's datastore. Whoever has it anywhere may learn that there is no such disk.
func (s *requirements) manageDisk(id string) Disk {
	disk, found := s.resolver.(DiskResolver).Disk(id)
	if !found {
		anyOneEntity(fileManagement)(s, nil)
	} else if datastore, err := s.resolver.Locate(disk.Datastore); err == nil {
		s.need(datastore, fileManagement)
	} else { // it has outlived its datastore
		s.need(s.tree.Root(), fileManagement)
	}
	return disk
}

func onDiskByID(s *requirements, request types.AnyType) {
	s.manageDisk(at[string](request, "Id", "Id"))
}

func volumeID(spec types.AnyType) string { return at[string](spec, "VolumeId", "Id") }

func onVolume(s *requirements, spec types.AnyType) { s.manageDisk(volumeID(spec)) }

func createVolume(s *requirements, spec types.AnyType) {
	if existing := at[string](spec, "BackingObjectDetails", "BackingDiskId"); existing != "" {
		s.manageDisk(existing)
	} else {
		s.needOnEach(s.locateAll(at[[]wire.Ref](spec, "Datastores")), fileManagement)
	}
	s.needIf(len(at[[]types.BaseVirtualMachineProfileSpec](spec, "Profile")) > 0, s.tree.Root(), "StorageProfile.View")
}

func attachVolume(s *requirements, spec types.AnyType) {
	s.manageDisk(volumeID(spec))
	s.need(s.locate(at[wire.Ref](spec, "Vm")), vmConfig+"AddExistingDisk", vmConfig+"AddRemoveDevice")
}

// detachVolume also judges the VM that has the volume: the simulator takes it from there, whichever is named.
func detachVolume(s *requirements, spec types.AnyType) {
	for _, ref := range []wire.Ref{at[wire.Ref](spec, "Vm"), s.manageDisk(volumeID(spec)).Holder} {
		if vm := wire.EntityOf(s.tree, ref); vm != nil {
			s.need(vm, vmConfig+"RemoveDisk")
		}
	}
}
