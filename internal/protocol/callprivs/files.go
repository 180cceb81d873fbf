package callprivs

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the calls on datastore files and virtual disks.

const fileManagement = "Datastore.FileManagement"

// fileDatacenters are the parameters in which FileManager and VirtualDiskManager name a
// datacenter. The reference asks for System.View at most, but vCenter is seen to want more.
var fileDatacenters = []parameter{
	{"datacenter", []string{authz.SystemRead}},
	{"sourceDatacenter", []string{authz.SystemRead}},
	{"destinationDatacenter", []string{authz.SystemRead}},
	{"destDatacenter", []string{authz.SystemRead}},
}

// fileMethods name one file, by a name and a datacenter.
var fileMethods = []string{
	"CreateVirtualDisk_Task", "DefragmentVirtualDisk_Task", "DeleteDatastoreFile_Task", "DeleteVirtualDisk_Task",
	"EagerZeroVirtualDisk_Task", "ExtendVirtualDisk_Task", "InflateVirtualDisk_Task", "MakeDirectory",
	"QueryVirtualDiskFragmentation", "QueryVirtualDiskGeometry", "QueryVirtualDiskInfo_Task", "QueryVirtualDiskUuid",
	"SetVirtualDiskUuid", "ShrinkVirtualDisk_Task", "ZeroFillVirtualDisk_Task",
}

// diskMethods name one first-class disk's datastore.
var diskMethods = []string{
	"CreateDiskFromSnapshot_Task", "DeleteSnapshot_Task", "DeleteVStorageObjectEx_Task", "DeleteVStorageObject_Task",
	"ExtendDisk_Task", "HostDeleteVStorageObjectEx_Task", "HostDeleteVStorageObject_Task", "HostExtendDisk_Task",
	"HostInflateDisk_Task", "HostListVStorageObject", "HostReconcileDatastoreInventory_Task", "HostRenameVStorageObject",
	"HostRetrieveVStorageInfrastructureObjectPolicy", "HostRetrieveVStorageObject", "HostRetrieveVStorageObjectMetadata",
	"HostRetrieveVStorageObjectMetadataValue", "HostRetrieveVStorageObjectState", "HostScheduleReconcileDatastoreInventory",
	"HostUpdateVStorageObjectMetadataEx_Task", "HostUpdateVStorageObjectMetadata_Task", "InflateDisk_Task", "ListVStorageObject",
	"ReconcileDatastoreInventory_Task", "RetrieveSnapshotInfo", "RetrieveVStorageInfrastructureObjectPolicy",
	"RetrieveVStorageObject", "RetrieveVStorageObjectState", "RevertVStorageObjectEx_Task", "RevertVStorageObject_Task",
	"ScheduleReconcileDatastoreInventory", "UpdateVStorageObjectCrypto_Task", "UpdateVStorageObjectPolicy_Task",
	"VCenterUpdateVStorageObjectMetadataEx_Task", "VStorageObjectCreateSnapshotEx_Task", "VStorageObjectCreateSnapshot_Task",
	"VStorageObjectDeleteSnapshotEx_Task",
}

func onFile(s *requirements, request types.AnyType) {
	s.manageFile(textIn(request, "name"), s.entityIn(request, "datacenter"))
}

// betweenFiles is for a copy or move. A destination without a datacenter is in the source's.
func betweenFiles(name, datacenter string) argumentRule {
	return func(s *requirements, request types.AnyType) {
		source := s.entityIn(request, "sourceDatacenter")
		s.manageFile(textIn(request, "sourceName"), source)
		s.manageFile(textIn(request, name), cmp.Or(s.entityIn(request, datacenter), source))
	}
}

func textIn(request types.AnyType, parameter string) string {
	value, _ := wire.Parameter(request, parameter)
	return value.(string)
}

// entityIn returns nil for a parameter that is left out.
func (s *requirements) entityIn(request types.AnyType, parameter string) *entity.Entity {
	value, _ := wire.Parameter(request, parameter)
	return cmp.Or(s.locateAll(wire.Refs(value))...)
}

// manageFile adds the datastore of a file, whose name is a datastore path near a place, or a URL.
func (s *requirements) manageFile(name string, place *entity.Entity) {
	if address, err := url.Parse(name); err == nil && address.Scheme != "" {
		name, place = s.fileAt(address)
		s.need(place, authz.SystemRead)
	}
	s.onDatastorePath(name, fileManagement, place)
}

// fileAt reads a URL under /folder. The datacenter is nil if there is no such.
func (s *requirements) fileAt(address *url.URL) (path string, datacenter *entity.Entity) {
	query := address.Query()
	return "[" + query.Get("dsName") + "] " + address.Path, s.tree.Find(query.Get("dcPath"))
}

// onDirectory is for a top folder of vSAN, which is named by its path on a host.
func (s *requirements) onDirectory(path string, datacenter *wire.Ref) {
	s.fail(CheckPath(path))
	s.onNamed("datastore", "Datastore.Config", []*entity.Entity{s.locateOptional(datacenter)}, func(e *entity.Entity) bool {
		summary, _ := s.resolver.Property(wire.RefOf(e), "summary").(types.DatastoreSummary)
		return summary.Url != "" && strings.HasPrefix(strings.TrimPrefix(path, "ds://"), strings.TrimPrefix(summary.Url, "ds://"))
	})
}

func browse(s *requirements, request types.AnyType) {
	s.onDatastorePath(textIn(request, "datastorePath"), "Datastore.Browse", s.this)
}

// onParameter needs a privilege on the objects in one parameter.
func onParameter(name, privilege string) argumentRule {
	return func(s *requirements, request types.AnyType) {
		value, _ := wire.Parameter(request, name)
		s.needOnEach(s.locateAll(wire.Refs(value)), privilege)
	}
}

// onDisk is for first-class disks, which are named by an id and a datastore.
var onDisk = onParameter("datastore", fileManagement)

func createDisk(s *requirements, r *types.CreateDisk_Task) { s.onNewDisk(r.Spec.BackingSpec) }

func (s *requirements) onNewDisk(spec types.BaseVslmCreateSpecBackingSpec) {
	if spec == nil {
		s.fail(wire.InvalidArgument("spec.backingSpec"))
		return
	}
	backing := spec.GetVslmCreateSpecBackingSpec()
	s.fail(CheckPath(backing.Path))
	s.need(s.locate(backing.Datastore), fileManagement)
}

// copyDisk is for a clone or relocation.
func copyDisk(s *requirements, request types.AnyType) {
	onDisk(s, request)
	s.onNewDisk(at[types.BaseVslmCreateSpecBackingSpec](request, "Spec", "BackingSpec"))
}

func updateInfrastructurePolicy(s *requirements, r *types.UpdateVStorageInfrastructureObjectPolicy_Task) {
	s.need(s.locate(r.Spec.Datastore), fileManagement)
}

func registerDisk(s *requirements, r *types.RegisterDisk) {
	address, err := url.Parse(r.Path)
	if err != nil {
		s.fail(wire.InvalidArgument("path"))
		return
	}
	path, datacenter := s.fileAt(address)
	s.onDatastorePath(path, fileManagement, datacenter)
}
