package bridge

import (
	"cmp"
	"path"
	"reflect"
	"slices"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vmdk"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file reports a disk's size and type, which the simulator leaves at zero and "thin".

// diskTypeKey is the entry of a descriptor that has the type with which its disk was created.
const diskTypeKey = "vauthz.diskType"

func diskTypeOf(descriptor *vmdk.Descriptor) string {
	return cmp.Or(descriptor.DDB[diskTypeKey], string(types.VirtualDiskTypeThin))
}

func (b *Bridge) noteDiskType(req *types.CreateVirtualDisk_Task) {
	if req.Spec == nil {
		return
	}
	diskType := types.VirtualDiskType(req.Spec.GetVirtualDiskSpec().DiskType)
	if diskType == types.VirtualDiskTypeThin || !slices.Contains(diskType.Values(), diskType) {
		return
	}
	ctx, files := b.context(), b.registry.FileManager()
	descriptor, file, fault := files.DiskDescriptor(ctx, req.Datacenter, req.Name)
	if fault == nil {
		descriptor.DDB[diskTypeKey] = string(diskType)
		fault = files.SaveDiskDescriptor(ctx, descriptor, file)
	}
	if fault != nil {
		b.log.Warn("a new disk's type was not kept", "disk", req.Name)
	}
}

// correctDiskTypes completes QueryVirtualDiskInfo_Task, whose types govmomi does not export.
func (b *Bridge) correctDiskTypes(request, result types.AnyType) {
	datacenter, _ := reflect.TypeAssert[*wire.Ref](reflect.ValueOf(request).Elem().FieldByName("Datacenter"))
	disks := pointee(reflect.ValueOf(result))
	if disks.Kind() == reflect.Struct { // an ArrayOf
		disks = disks.Field(0)
	}
	for _, disk := range disks.Seq2() {
		if descriptor, _, fault := b.registry.FileManager().DiskDescriptor(b.context(), datacenter, disk.FieldByName("Name").String()); fault == nil {
			disk.FieldByName("DiskType").SetString(diskTypeOf(descriptor))
		}
	}
}

// diskQueryOf returns the details of disks that a search of a datastore asks for, or nil.
func diskQueryOf(search types.AnyType) *types.VmDiskFileQueryFlags {
	spec, _ := reflect.TypeAssert[*types.HostDatastoreBrowserSearchSpec](reflect.ValueOf(search).Elem().FieldByName("SearchSpec"))
	if spec == nil {
		return nil
	}
	for _, query := range spec.Query {
		if disks, ok := query.(*types.VmDiskFileQuery); ok {
			return disks.Details
		}
	}
	return nil
}

// describeDisks adds the wanted details to the disks that a search has found.
func (b *Bridge) describeDisks(result types.AnyType, wanted *types.VmDiskFileQueryFlags) {
	switch found := result.(type) {
	case types.ArrayOfHostDatastoreBrowserSearchResults:
		for _, folder := range found.HostDatastoreBrowserSearchResults {
			b.describeDisks(folder, wanted)
		}
	case types.HostDatastoreBrowserSearchResults:
		datacenter := b.enclosingDatacenter(b.registry.Get(*found.Datastore))
		for _, file := range found.File {
			if disk, ok := file.(*types.VmDiskFileInfo); ok && datacenter != nil {
				b.describeDisk(disk, datacenter.Self, found.FolderPath, wanted)
			}
		}
	}
}

func (b *Bridge) describeDisk(disk *types.VmDiskFileInfo, datacenter wire.Ref, folder string, wanted *types.VmDiskFileQueryFlags) {
	descriptor, _, fault := b.registry.FileManager().DiskDescriptor(b.context(), &datacenter, path.Join(folder, disk.Path))
	if fault != nil {
		return // any file can be given a disk's name
	}
	if wanted.CapacityKb {
		disk.CapacityKb = descriptor.Capacity() / 1024
	}
	if wanted.Thin != nil && *wanted.Thin {
		disk.Thin = new(diskTypeOf(descriptor) == string(types.VirtualDiskTypeThin))
	}
}
