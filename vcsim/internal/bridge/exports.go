package bridge

import (
	"crypto/rand"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// exports has the open leases of ExportVm and ExportVApp, by the ticket in their addresses.
type exports struct{ leases sync.Map }

// An exportLease belongs to a session, like the simulator's own leases.
type exportLease struct {
	mo.HttpNfcLease
	table         *exports
	ticket, owner string
	files         []*exportedFile
}

type exportedFile struct {
	link     types.HttpNfcLeaseDeviceUrl
	path     string // on this machine
	capacity int64
	sent     atomic.Pointer[types.HttpNfcLeaseManifestEntry]
}

type exportingMachine struct {
	*simulator.VirtualMachine
	exports *exports
}

func (vm *exportingMachine) ExportVm(ctx *simulator.Context, _ *types.ExportVm) soap.HasFault { //nolint:revive // the wire name
	lease, fault := vm.exports.open(ctx, vm.Self, []*simulator.VirtualMachine{vm.VirtualMachine})
	if fault != nil {
		return &methods.ExportVmBody{Fault_: fault}
	}
	return &methods.ExportVmBody{Res: &types.ExportVmResponse{Returnval: lease}}
}

type exportingVApp struct {
	*simulator.VirtualApp
	exports *exports
}

func (a *exportingVApp) ExportVApp(ctx *simulator.Context, _ *types.ExportVApp) soap.HasFault {
	lease, fault := a.exports.open(ctx, a.Self, machinesIn(ctx.Map, a.VirtualApp))
	if fault != nil {
		return &methods.ExportVAppBody{Fault_: fault}
	}
	return &methods.ExportVAppBody{Res: &types.ExportVAppResponse{Returnval: lease}}
}

// machinesIn returns the VMs of a vApp and of the vApps in it.
func machinesIn(registry *simulator.Registry, app *simulator.VirtualApp) (machines []*simulator.VirtualMachine) {
	for _, ref := range slices.Concat(app.Vm, app.ResourcePool.ResourcePool) {
		switch member := registry.Get(ref).(type) {
		case *simulator.VirtualMachine:
			machines = append(machines, member)
		case *simulator.VirtualApp:
			machines = append(machines, machinesIn(registry, member)...)
		}
	}
	return machines
}

// open makes a lease that is ready.
func (e *exports) open(ctx *simulator.Context, entity wire.Ref, machines []*simulator.VirtualMachine) (wire.Ref, *soap.Fault) {
	lease := &exportLease{table: e, ticket: rand.Text(), owner: ctx.Session.UserName}
	for _, vm := range machines {
		if fault := lease.add(ctx, vm); fault != nil {
			return wire.Ref{}, fault
		}
	}
	lease.Self.Type = leaseQuota.kind
	ctx.Session.Put(lease)
	lease.State, lease.InitializeProgress, lease.Mode = types.HttpNfcLeaseStateReady, 100, string(types.HttpNfcLeaseModePushOrGet)
	lease.Info = &types.HttpNfcLeaseInfo{Lease: lease.Self, Entity: entity, LeaseTimeout: 300}
	for _, file := range lease.files {
		lease.Info.DeviceUrl = append(lease.Info.DeviceUrl, file.link)
		lease.Info.TotalDiskCapacityInKB += file.capacity / 1024
	}
	e.leases.Store(lease.ticket, lease)
	return lease.Self, nil
}

// add lists a VM's disks, and those of its CD and floppy images that exist.
func (l *exportLease) add(ctx *simulator.Context, vm *simulator.VirtualMachine) *soap.Fault {
	if fault := unlessPowered(vm, types.VirtualMachinePowerStatePoweredOff); fault != nil {
		return fault
	}
	devices := object.VirtualDeviceList(vm.Config.Hardware.Device)
	for _, device := range devices {
		backing, ok := device.GetVirtualDevice().Backing.(types.BaseVirtualDeviceFileBackingInfo)
		pattern := exportNames[devices.Type(device)]
		if !ok || pattern == "" {
			continue
		}
		source := backing.GetVirtualDeviceFileBackingInfo().FileName
		file := &exportedFile{path: pathOnHost(ctx, vm, source)}
		disk, isDisk := device.(*types.VirtualDisk)
		info, err := os.Stat(file.path)
		switch found := err == nil && info.Mode().IsRegular(); {
		case !found && isDisk:
			return simulator.Fault("", &types.FileNotFound{FileFault: types.FileFault{File: source}})
		case !found:
			continue
		case isDisk:
			file.capacity = capacityOf(disk)
		}
		name, key := fmt.Sprintf(pattern, len(l.files)), deviceKey(devices, device)
		file.link = types.HttpNfcLeaseDeviceUrl{
			Key: "/" + vm.Self.Value + key, ImportKey: "/" + vm.Name + key, TargetId: name, Disk: &isDisk, FileSize: info.Size(),
			Url: serverAddress(ctx, path.Join("/nfc", l.ticket, name)),
		}
		l.files = append(l.files, file)
	}
	return nil
}

// exportNames has the file names for the types of device that are exported. Clients go by the extension.
var exportNames = map[string]string{
	object.DeviceTypeDisk: "disk-%d.vmdk", object.DeviceTypeCdrom: "file-%d.iso", object.DeviceTypeFloppy: "file-%d.flp",
}

func capacityOf(disk *types.VirtualDisk) int64 {
	return max(disk.CapacityInBytes, disk.CapacityInKB*1024)
}

// deviceKey follows a VM's id in a lease's keys. It has the form of ExportSnapshot's, so that one descriptor serves both.
func deviceKey(devices object.VirtualDeviceList, device types.BaseVirtualDevice) string {
	kind := devices.Type(device)
	files := devices.Select(func(d types.BaseVirtualDevice) bool {
		_, hasFile := d.GetVirtualDevice().Backing.(types.BaseVirtualDeviceFileBackingInfo)
		return hasFile && devices.Type(d) == kind
	})
	return fmt.Sprintf("/%s:%d", kind, slices.Index(files, device))
}

// pathOnHost returns where a file on one of the datastores of a VM's host is, or "".
func pathOnHost(ctx *simulator.Context, vm *simulator.VirtualMachine, name string) string {
	var p object.DatastorePath
	host, ok := ctx.Map.Get(*vm.Runtime.Host).(*simulator.HostSystem)
	if !ok || !p.FromString(name) {
		return ""
	}
	ds, ok := ctx.Map.FindByName(p.Datastore, host.Datastore).(*simulator.Datastore)
	if !ok {
		return ""
	}
	plain := ds.Summary.Url + path.Join("/", p.Path)
	if kind := types.HostFileSystemVolumeFileSystemType(ds.Summary.Type); kind != types.HostFileSystemVolumeFileSystemTypeVsan &&
		kind != types.HostFileSystemVolumeFileSystemTypeVVOL {
		return plain
	}
	var dc mo.Entity = ds // on these, a top folder has both a name and a UUID
	for dc.Reference().Type != "Datacenter" {
		dc = ctx.Map.Get(*dc.Entity().Parent).(mo.Entity)
	}
	reply := new(simulator.DatastoreNamespaceManager).ConvertNamespacePathToUuidPath(ctx,
		&types.ConvertNamespacePathToUuidPath{Datacenter: new(dc.Reference()), NamespaceUrl: ds.Summary.Url + path.Join("/", p.Path)[1:]})
	if converted := reply.(*methods.ConvertNamespacePathToUuidPathBody).Res; converted != nil {
		return converted.Returnval
	}
	return plain
}

// serverAddress returns the URL of a path on this server, as the simulator's own leases have it.
func serverAddress(ctx *simulator.Context, path string) string {
	for _, setting := range ctx.Map.OptionManager().Setting {
		if option := setting.GetOptionValue(); option.Key == "vcsim.server.url" {
			if server, err := url.Parse(fmt.Sprint(option.Value)); err == nil {
				return (&url.URL{Scheme: server.Scheme, Host: server.Host, Path: path}).String()
			}
		}
	}
	return "https://*" + path // a client puts the host that it knows in place of the star
}

func (l *exportLease) HttpNfcLeaseProgress(req *types.HttpNfcLeaseProgress) soap.HasFault { //nolint:revive // the wire name
	if req.Percent < 0 || req.Percent > 100 {
		return &methods.HttpNfcLeaseProgressBody{Fault_: simulator.Fault("", &types.InvalidArgument{InvalidProperty: "percent"})}
	}
	l.TransferProgress = req.Percent
	return &methods.HttpNfcLeaseProgressBody{Res: new(types.HttpNfcLeaseProgressResponse)}
}

// HttpNfcLeaseGetManifest lists the files that have been downloaded to their end.
func (l *exportLease) HttpNfcLeaseGetManifest(*types.HttpNfcLeaseGetManifest) soap.HasFault { //nolint:revive // the wire name
	var manifest types.HttpNfcLeaseGetManifestResponse
	for _, file := range l.files {
		if entry := file.sent.Load(); entry != nil {
			manifest.Returnval = append(manifest.Returnval, *entry)
		}
	}
	return &methods.HttpNfcLeaseGetManifestBody{Res: &manifest}
}

func (l *exportLease) HttpNfcLeaseComplete(ctx *simulator.Context, _ *types.HttpNfcLeaseComplete) soap.HasFault { //nolint:revive // the wire name
	l.end(ctx)
	return &methods.HttpNfcLeaseCompleteBody{Res: new(types.HttpNfcLeaseCompleteResponse)}
}

func (l *exportLease) HttpNfcLeaseAbort(ctx *simulator.Context, _ *types.HttpNfcLeaseAbort) soap.HasFault { //nolint:revive // the wire name
	l.end(ctx)
	return &methods.HttpNfcLeaseAbortBody{Res: new(types.HttpNfcLeaseAbortResponse)}
}

func (l *exportLease) end(ctx *simulator.Context) {
	ctx.Session.Remove(ctx, l.Self)
	l.table.leases.Delete(l.ticket)
}

// Export finds an open lease by its ticket. It returns whose it is, and a function that sends one of its files.
func (b *Bridge) Export(ticket string) (owner string, send func(w io.Writer, name string) error) {
	found, ok := b.exports.leases.Load(ticket)
	if !ok {
		return "", nil
	}
	lease := found.(*exportLease)
	return lease.owner, lease.send
}

func (l *exportLease) send(w io.Writer, name string) error {
	i := slices.IndexFunc(l.files, func(f *exportedFile) bool { return f.link.TargetId == name })
	if i < 0 {
		return fs.ErrNotExist
	}
	file, sum := l.files[i], sha1.New()
	source, err := os.Open(file.path)
	if err != nil {
		return err
	}
	defer source.Close()
	size, err := io.Copy(io.MultiWriter(sum, w), source)
	if err != nil {
		return err
	}
	digest := hex.EncodeToString(sum.Sum(nil))
	file.sent.Store(&types.HttpNfcLeaseManifestEntry{
		Key: file.link.Key, Sha1: digest, Checksum: digest, ChecksumType: string(types.HttpNfcLeaseManifestEntryChecksumTypeSha1),
		Size: size, Disk: *file.link.Disk, Capacity: file.capacity,
	})
	return nil
}
