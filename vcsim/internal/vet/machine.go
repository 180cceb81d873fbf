package vet

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A machine is the VM that a call makes or changes.
type machine struct {
	*review
	vm         *simulator.VirtualMachine // nil for a new one
	judgedOn   wire.Ref                  // the VM, or what receives the new one
	scope      scope
	ownFolders []file
	name, home string // as the call leaves them; home is a datastore's name
}

// A place is where a call puts a VM. What it leaves open is nil.
type place struct{ folder, pool, host, datastore *wire.Ref }

func placeIn(spec *types.VirtualMachineRelocateSpec) place {
	return place{spec.Folder, spec.Pool, spec.Host, spec.Datastore}
}

// maxSnapshots is vSphere's limit. The simulator copies the whole configuration into each.
const maxSnapshots = 496

// checkMachineCall vets the calls that make or change a VM.
func (r *review) checkMachineCall(body types.AnyType) {
	switch this := r.this.(type) {
	case nil:
	case *simulator.VirtualMachine:
		if this.Config != nil {
			r.existing(this).checkCall(body)
		}
	case *simulator.VirtualMachineSnapshot:
		if vm, ok := r.ctx.Map.Get(this.Vm).(*simulator.VirtualMachine); ok && vm.Config != nil {
			r.existing(vm).checkSnapshotCall(body)
		}
	default:
		r.checkCreation(this.Reference(), body)
	}
}

func (r *review) existing(vm *simulator.VirtualMachine) *machine {
	return &machine{
		review: r, vm: vm, judgedOn: vm.Self, scope: r.scopeOf(vm.Parent, vm.Runtime.Host), ownFolders: r.filesOf(vm).folders,
		name: vm.Config.Name, home: callprivs.DatastoreName(vm.Config.Files.VmPathName),
	}
}

func (r *review) newMachine(name string, in place) *machine {
	r.checkName(name)
	r.checkPlace(in)
	return &machine{review: r, judgedOn: *cmp.Or(in.folder, in.pool), scope: r.scopeOf(in.folder, in.pool, in.host), name: entity.EscapeName(name)}
}

func (r *review) checkCreation(this wire.Ref, body types.AnyType) {
	switch req := body.(type) {
	case *types.CreateVM_Task:
		r.newMachine(req.Config.Name, place{folder: &this, pool: &req.Pool, host: req.Host}).create(&req.Config)
	case *types.CreateChildVM_Task:
		r.newMachine(req.Config.Name, place{pool: &this, host: req.Host}).create(&req.Config)
	case *types.ImportVApp:
		if spec, ok := req.Spec.(*types.VirtualMachineImportSpec); ok { // the simulator takes no other
			m := r.newMachine(spec.ConfigSpec.Name, place{folder: req.Folder, pool: &this, host: req.Host})
			m.create(&spec.ConfigSpec)
			for _, change := range spec.ConfigSpec.DeviceChange {
				m.handsOut(change.GetVirtualDeviceConfigSpec().Device)
			}
		}
	case *types.RegisterVM_Task:
		var p object.DatastorePath
		p.FromString(req.Path)
		m := r.newMachine(cmp.Or(req.Name, path.Dir(p.Path)), place{folder: &this, pool: req.Pool, host: req.Host})
		if path.Ext(p.Path) != ".vmx" {
			r.refuse(wire.InvalidArgument("path"))
		}
		r.refuseTop(folderOf(req.Path))
		m.writes(folderOf(req.Path))
	case *types.CreateVApp:
		r.checkPlace(place{folder: req.VmFolder})
	case *types.CloneVApp_Task:
		r.checkCloneName(req.Name)
		r.checkPlace(place{folder: req.Spec.VmFolder, host: req.Spec.Host})
		if app, ok := r.this.(*simulator.VirtualApp); ok {
			for _, ref := range app.Vm {
				if isContainerBacked(r.ctx.Map.Get(ref)) {
					r.reachesHost(inContainer)
				}
			}
		}
	}
}

func (m *machine) checkCall(body types.AnyType) {
	switch req := body.(type) {
	case *types.Rename_Task:
		m.checkName(req.NewName)
	case *types.ReconfigVM_Task:
		m.reconfigure(&req.Spec)
	case *types.CloneVM_Task:
		m.clone(req)
	case *types.RelocateVM_Task:
		m.chooseHost(req.Spec.Pool, &req.Spec.Host)
		m.checkPlace(placeIn(&req.Spec))
		if m.vm.Config.Template { // vCenter ignores it, and the simulator would give a template a pool
			req.Spec.Pool = nil
		}
		m.scope = m.scopeOf(m.vm.Parent, m.vm.Runtime.Host, req.Spec.Folder, req.Spec.Host)
		m.checkDevices(req.Spec.DeviceChange)
	case *types.MarkAsVirtualMachine:
		m.chooseHost(&req.Pool, &req.Host)
		m.checkPlace(place{pool: &req.Pool, host: req.Host})
	case *types.Destroy_Task:
		m.refuseTop(m.vm.Config.Files.LogDirectory)
		m.writes(m.vm.Config.Files.LogDirectory)
		for _, device := range m.vm.Config.Hardware.Device {
			if _, isDisk := device.(*types.VirtualDisk); isDisk && fileOf(device) != "" {
				m.writesDisk(fileOf(device))
			}
		}
	case *types.CreateSnapshot_Task, *types.CreateSnapshotEx_Task:
		m.limit("snapshots of a VM", len(m.vm.LayoutEx.Snapshot)+1, maxSnapshots)
		m.writes(m.vm.Config.Files.SnapshotDirectory)
	case *types.RemoveAllSnapshots_Task:
		m.removesSnapshots()
	}
}

func (m *machine) checkSnapshotCall(body types.AnyType) {
	switch body.(type) {
	case *types.RemoveSnapshot_Task:
		m.removesSnapshots()
	case *types.ExportSnapshot:
		snapshot := m.this.(*simulator.VirtualMachineSnapshot)
		for _, device := range slices.Concat(snapshot.Config.Hardware.Device, m.vm.Config.Hardware.Device) {
			m.handsOut(device)
		}
	}
}

// removesSnapshots counts on the loss of any of the VM's files: the simulator
// deletes a snapshot's by a number, and renumbers them all as it goes.
func (m *machine) removesSnapshots() {
	for _, f := range m.vm.LayoutEx.File {
		m.writes(f.Name)
	}
}

// handsOut is for a device whose file a lease lets its holder download.
func (m *machine) handsOut(device types.BaseVirtualDevice) {
	if device != nil && !isTop(fileOf(device)) {
		m.writes(fileOf(device))
	}
}

func (m *machine) create(spec *types.VirtualMachineConfigSpec) {
	if spec.Files == nil {
		m.refuse(wire.InvalidArgument("config.files"))
		return
	}
	spec.Name = entity.UnescapeName(m.name) // the simulator would escape an escape again
	m.makeHome(spec.Files.VmPathName)
	others := *spec.Files
	others.VmPathName = ""
	m.configure(spec, &others)
}

// makeHome follows how the simulator picks a new VM's folder.
func (m *machine) makeHome(vmPathName string) {
	var p object.DatastorePath
	p.FromString(vmPathName)
	m.home, p.Path = p.Datastore, cmp.Or(p.Path, m.name)
	if path.Ext(p.Path) == ".vmx" {
		m.claims(folderOf(p.String()))
		m.ownFolders = m.resolve(m.scope, folderOf(p.String()))
		return
	}
	// It makes a folder that does not exist yet. But it then uses the one at the
	// top that has the same last name, less any spaces around it.
	m.refuseTop(p.String())
	if used := strings.TrimSpace(path.Base(p.Path)); used != strings.TrimSuffix(p.Path, "/") {
		m.writes(p.String())
		p.Path = used
		m.claims(p.String())
	}
}

func (m *machine) reconfigure(spec *types.VirtualMachineConfigSpec) {
	if m.vm.Config.Template { // vCenter ignores them, and the simulator would refuse
		spec.BootOptions = nil
	}
	if spec.Name != "" {
		m.checkName(spec.Name)
		spec.Name = entity.EscapeName(spec.Name)
		m.name = spec.Name
	}
	m.configure(spec, cmp.Or(spec.Files, new(types.VirtualMachineFileInfo)))
}

func (m *machine) configure(spec *types.VirtualMachineConfigSpec, files *types.VirtualMachineFileInfo) {
	for _, folder := range foldersIn(files) {
		m.claims(folder)
	}
	if files.VmPathName != "" { // disks without a name go beside it, whether or not it is a .vmx file
		m.home = callprivs.DatastoreName(files.VmPathName)
		m.claims(folderOf(files.VmPathName + ".vmx"))
	}
	m.checkDevices(spec.DeviceChange)
	m.checkExtraConfig(spec.ExtraConfig)
}

func (m *machine) clone(req *types.CloneVM_Task) {
	req.Folder = callprivs.CloneFolder(req)
	m.checkCloneName(req.Name)
	if strings.ContainsAny(req.Name, `%\`) { // the simulator would look for its disks under another name
		m.refuseCloneName(req.Name)
	}
	m.chooseHost(req.Spec.Location.Pool, &req.Spec.Location.Host)
	to := placeIn(&req.Spec.Location)
	to.folder, to.host = &req.Folder, cmp.Or(to.host, m.vm.Runtime.Host)
	clone, home := m.newMachine(req.Name, to), object.DatastorePath{Datastore: m.home, Path: req.Name}
	if to.datastore != nil && m.err == nil {
		home.Datastore = m.ctx.Map.Get(*to.datastore).(mo.Entity).Entity().Name
	}
	clone.makeHome(home.String())
	clone.checkDevices(req.Spec.Location.DeviceChange)
	if config := req.Spec.Config; config != nil {
		clone.checkDevices(config.DeviceChange)
		clone.checkExtraConfig(config.ExtraConfig)
	}
}

// chooseHost fills in a host for a pool in another datacenter. The simulator would keep the VM's own.
func (m *machine) chooseHost(pool *wire.Ref, host **wire.Ref) {
	if pool == nil || *host != nil {
		return
	}
	target, ok := m.ctx.Map.Get(*pool).(*simulator.ResourcePool)
	if !ok || m.datacenterOf(target) == m.datacenterOf(m.vm) {
		return
	}
	var hosts []wire.Ref
	switch compute := m.ctx.Map.Get(target.Owner).(type) {
	case *mo.ComputeResource:
		hosts = compute.Host
	case *simulator.ClusterComputeResource:
		hosts = compute.Host
	}
	if len(hosts) > 0 {
		*host = new(hosts[0])
	}
}

// checkName refuses the names that are no file's, once their slashes are escaped.
func (r *review) checkName(name string) {
	if slices.Contains([]string{".", ".."}, strings.TrimSpace(name)) {
		r.refuse(wire.NewFault(&types.InvalidName{Name: name}))
	}
}

// checkCloneName is stricter: the simulator takes a clone's name, unescaped, for its path.
func (r *review) checkCloneName(name string) {
	if r.checkName(name); strings.Contains(name, "/") || name != strings.TrimSpace(name) || path.Ext(name) == ".vmx" {
		r.refuseCloneName(name)
	}
}

func (r *review) refuseCloneName(name string) {
	r.refuse(wire.Faultf(&types.InvalidName{Name: name}, "The simulator cannot clone to the name '%s'. Rename the clone afterwards.", name))
}

// checkPlace refuses objects of the wrong type, which the simulator would store or stumble over half-way.
func (r *review) checkPlace(p place) {
	if folder, ok := r.ofClass(p.folder, "Folder", "folder").(*simulator.Folder); ok && !slices.Contains(folder.ChildType, vmClass) {
		r.refuse(wire.NotSupported("that folder holds no VMs"))
	}
	r.ofClass(p.pool, "ResourcePool", "pool")
	r.ofClass(p.host, "HostSystem", "host")
	r.checkDatastore(p.datastore)
}

// checkDatastore refuses one whose name, printed into a path, would be read as another's.
func (r *review) checkDatastore(ref *wire.Ref) {
	if ds, ok := r.ofClass(ref, "Datastore", "datastore").(*simulator.Datastore); ok && strings.Contains(ds.Name, "]") {
		r.refuse(wire.Faultf(&types.InvalidDatastore{Datastore: ref}, "No path can name a datastore that has ']' in its name."))
	}
}

func (r *review) ofClass(ref *wire.Ref, class, parameter string) mo.Reference {
	if ref == nil {
		return nil
	}
	object := r.ctx.Map.Get(wire.Ref{Type: ref.Type, Value: ref.Value})
	switch {
	case object == nil:
		r.refuse(wire.ObjectNotFound(*ref))
	case !wire.ClassOrBare(ref.Type).Is(class) || ref.Type == "StoragePod":
		r.refuse(wire.InvalidArgument(parameter))
	default:
		*ref = object.Reference()
	}
	return object
}
