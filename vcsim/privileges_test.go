package vcsim_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

const (
	oldFolder, newFolder = "/dc/vm/old", "/dc/vm/new"
	running, stopped     = "/dc/vm/old/running", "/dc/vm/old/stopped"
	template             = "/dc/vm/old/template"
	oldPool, newPool     = "/dc/host/c/Resources/old", "/dc/host/c/Resources/new"
	oldStore, newStore   = "/dc/datastore/old", "/dc/datastore/new"
	oldNet, newNet       = "/dc/network/VM Network", "/dc/network/new"
)

const twoOfEverything = `
users: [{name: bob}]
permissions: [{entity: /dc, user: bob, role: ReadOnly}]
inventory:
  - {path: /dc, type: Datacenter}
  - {path: /dc/host/c, type: ClusterComputeResource}
  - {path: /dc/host/c/esx, type: HostSystem}
  - {path: /dc/host/c/Resources/old, type: ResourcePool}
  - {path: /dc/host/c/Resources/new, type: ResourcePool}
  - {path: /dc/datastore/old, type: Datastore}
  - {path: /dc/datastore/new, type: Datastore}
  - {path: /dc/network/VM Network, type: Network}
  - {path: /dc/network/new, type: Network}
  - {path: /dc/vm/old, type: Folder}
  - {path: /dc/vm/new, type: Folder}
  - {path: /dc/vm/old/running, type: VirtualMachine, pool: /dc/host/c/Resources/old, poweredOn: true}
  - {path: /dc/vm/old/stopped, type: VirtualMachine, pool: /dc/host/c/Resources/old}
  - {path: /dc/vm/old/template, type: VirtualMachine, host: /dc/host/c/esx, template: true}
`

// bob makes calls by path.
type bob struct {
	context.Context
	t      *testing.T
	srv    *vauthz.Server
	client *vim25.Client
}

func (b bob) ref(path string) *types.ManagedObjectReference { return new(b.srv.Ref(b.t, path)) }

func (b bob) vm(path string) *object.VirtualMachine {
	return object.NewVirtualMachine(b.client, *b.ref(path))
}

func (b bob) folder(path string) *object.Folder { return object.NewFolder(b.client, *b.ref(path)) }

type call func(bob) (*object.Task, error)

func clone(source string, edit func(bob, *types.VirtualMachineCloneSpec)) call {
	return func(b bob) (*object.Task, error) {
		spec := types.VirtualMachineCloneSpec{Location: types.VirtualMachineRelocateSpec{Pool: b.ref(newPool), Datastore: b.ref(newStore)}}
		edit(b, &spec)
		return b.vm(source).Clone(b, b.folder(newFolder), "copy", spec)
	}
}

func reconfigure(spec types.VirtualMachineConfigSpec) call {
	return func(b bob) (*object.Task, error) { return b.vm(running).Reconfigure(b, spec) }
}

// changeDevice applies an operation to the running VM's first device of a type, after edit.
func changeDevice[D types.BaseVirtualDevice](op types.VirtualDeviceConfigSpecOperation, edit func(D)) call {
	return func(b bob) (*object.Task, error) {
		devices, err := b.vm(running).Device(b)
		ok(b.t, err)
		device := devices[slices.IndexFunc(devices, func(d types.BaseVirtualDevice) bool { _, is := d.(D); return is })]
		edit(device.(D))
		return reconfigure(types.VirtualMachineConfigSpec{DeviceChange: []types.BaseVirtualDeviceConfigSpec{
			&types.VirtualDeviceConfigSpec{Operation: op, Device: device},
		}})(b)
	}
}

func cardOn(network string) *types.VirtualE1000 {
	card := new(types.VirtualE1000)
	card.Key, card.Backing = -1, &types.VirtualEthernetCardNetworkBackingInfo{
		VirtualDeviceDeviceBackingInfo: types.VirtualDeviceDeviceBackingInfo{DeviceName: network},
	}
	return card
}

// newDiskAndCard adds a disk on the new datastore and a card on the new network.
func newDiskAndCard() []types.BaseVirtualDeviceConfigSpec {
	const builtInIDEController = 200
	disk := &types.VirtualDisk{CapacityInKB: 1024}
	disk.Key, disk.ControllerKey, disk.UnitNumber = -2, builtInIDEController, new(int32(1))
	disk.Backing = &types.VirtualDiskFlatVer2BackingInfo{
		VirtualDeviceFileBackingInfo: types.VirtualDeviceFileBackingInfo{FileName: "[new] extra.vmdk"},
	}
	return []types.BaseVirtualDeviceConfigSpec{
		&types.VirtualDeviceConfigSpec{Operation: "add", FileOperation: "create", Device: disk},
		&types.VirtualDeviceConfigSpec{Operation: "add", Device: cardOn("new")},
	}
}

// The needs are those of the API reference. VM. stands for VirtualMachine.
var documented = map[string]struct {
	call  call
	needs map[string]string
}{
	"create": {
		func(b bob) (*object.Task, error) {
			return b.folder(newFolder).CreateVM(b, types.VirtualMachineConfigSpec{
				Name: "fresh", GuestId: "otherGuest", Files: &types.VirtualMachineFileInfo{VmPathName: "[old]"}, DeviceChange: newDiskAndCard(),
			}, object.NewResourcePool(b.client, *b.ref(newPool)), nil)
		},
		map[string]string{
			newFolder: "VM.Inventory.Create VM.Config.AddNewDisk", newPool: "Resource.AssignVMToPool",
			oldStore: "Datastore.AllocateSpace", newStore: "Datastore.AllocateSpace", newNet: "Network.Assign",
		},
	},
	"clone": {
		clone(running, func(bob, *types.VirtualMachineCloneSpec) {}),
		map[string]string{
			running: "VM.Provisioning.Clone", newFolder: "VM.Inventory.CreateFromExisting",
			newPool: "Resource.AssignVMToPool", newStore: "Datastore.AllocateSpace",
		},
	},
	"clone in place": {
		clone(running, func(_ bob, spec *types.VirtualMachineCloneSpec) { spec.Location = types.VirtualMachineRelocateSpec{} }),
		map[string]string{
			running: "VM.Provisioning.Clone", newFolder: "VM.Inventory.CreateFromExisting",
			oldPool: "Resource.AssignVMToPool", oldStore: "Datastore.AllocateSpace",
		},
	},
	"clone to a template": {
		clone(stopped, func(_ bob, spec *types.VirtualMachineCloneSpec) { spec.Template = true }),
		map[string]string{
			stopped: "VM.Provisioning.CreateTemplateFromVM", newFolder: "VM.Inventory.CreateFromExisting", newStore: "Datastore.AllocateSpace",
		},
	},
	"deploy a template": {
		clone(template, func(bob, *types.VirtualMachineCloneSpec) {}),
		map[string]string{
			template: "VM.Provisioning.DeployTemplate", newFolder: "VM.Inventory.CreateFromExisting VM.Config.AddNewDisk",
			newPool: "Resource.AssignVMToPool", newStore: "Datastore.AllocateSpace", oldNet: "Network.Assign",
		},
	},
	"reconfigure settings": {
		reconfigure(types.VirtualMachineConfigSpec{
			Annotation: "note", NumCPUs: 2, MemoryMB: 64, Tools: new(types.ToolsConfigInfo), Flags: &types.VirtualMachineFlagInfo{EnableLogging: new(false)},
			ExtraConfig: []types.BaseOptionValue{&types.OptionValue{Key: "a", Value: "b"}}, CpuAllocation: &types.ResourceAllocationInfo{Limit: new(int64(500))},
		}),
		map[string]string{running: "VM.Config.Annotation VM.Config.CPUCount VM.Config.Memory VM.Config.Settings VM.Config.AdvancedConfig VM.Config.Resource"},
	},
	"add devices": {
		func(b bob) (*object.Task, error) {
			return reconfigure(types.VirtualMachineConfigSpec{DeviceChange: newDiskAndCard()})(b)
		},
		map[string]string{running: "VM.Config.AddNewDisk VM.Config.AddRemoveDevice", newStore: "Datastore.AllocateSpace", newNet: "Network.Assign"},
	},
	"grow a disk": {
		changeDevice("edit", func(d *types.VirtualDisk) { d.CapacityInKB *= 2; d.CapacityInBytes *= 2 }),
		map[string]string{running: "VM.Config.DiskExtend", oldStore: "Datastore.AllocateSpace"},
	},
	"remove a disk": {changeDevice("remove", func(*types.VirtualDisk) {}), map[string]string{running: "VM.Config.RemoveDisk"}},
	"move a card": {
		changeDevice("edit", func(d *types.VirtualE1000) { d.Backing = cardOn("new").Backing }),
		map[string]string{running: "VM.Config.EditDevice", newNet: "Network.Assign"},
	},
	"disconnect a card": {
		changeDevice("edit", func(d *types.VirtualE1000) { d.Connectable.Connected = !d.Connectable.Connected }),
		map[string]string{running: "VM.Interact.DeviceConnection"},
	},
	"insert a CD": {
		changeDevice("edit", func(d *types.VirtualCdrom) { object.VirtualDeviceList{}.InsertIso(d, "[old] boot.iso") }),
		map[string]string{running: "VM.Interact.SetCDMedia"},
	},
	"snapshot": {
		func(b bob) (*object.Task, error) { return b.vm(running).CreateSnapshot(b, "second", "", false, false) },
		map[string]string{running: "VM.State.CreateSnapshot"},
	},
	"revert": {
		func(b bob) (*object.Task, error) { return b.vm(running).RevertToSnapshot(b, "first", false) },
		map[string]string{running: "VM.State.RevertToSnapshot"},
	},
	"remove a snapshot": {
		func(b bob) (*object.Task, error) { return b.vm(running).RemoveSnapshot(b, "first", false, nil) },
		map[string]string{running: "VM.State.RemoveSnapshot"},
	},
	"migrate hot": {
		func(b bob) (*object.Task, error) {
			return b.vm(running).Relocate(b, types.VirtualMachineRelocateSpec{Pool: b.ref(newPool), Datastore: b.ref(newStore)}, "")
		},
		map[string]string{running: "Resource.ColdMigrate Resource.HotMigrate", newPool: "Resource.AssignVMToPool", newStore: "Datastore.AllocateSpace"},
	},
	"migrate cold, to a folder": {
		func(b bob) (*object.Task, error) {
			return b.vm(stopped).Relocate(b, types.VirtualMachineRelocateSpec{Folder: b.ref(newFolder)}, "")
		},
		map[string]string{stopped: "Resource.ColdMigrate VM.Inventory.Move", oldFolder: "VM.Inventory.Move", newFolder: "VM.Inventory.Move"},
	},
	"destroy": {
		func(b bob) (*object.Task, error) { return b.vm(stopped).Destroy(b) },
		map[string]string{stopped: "VM.Inventory.Delete", oldFolder: "VM.Inventory.Delete"},
	},
	"copy a file": {
		func(b bob) (*object.Task, error) {
			ok(b.t, b.srv.Apply("permissions: [{entity: /, user: bob, role: ReadOnly, propagate: false}]")) // to read the task
			dc := object.NewDatacenter(b.client, *b.ref("/dc"))
			return object.NewFileManager(b.client).CopyDatastoreFile(b, "[old] stopped/stopped.vmx", dc, "[new] copy.vmx", dc, false)
		},
		map[string]string{oldStore: "Datastore.FileManagement", newStore: "Datastore.FileManagement"},
	},
}

type need struct{ Path, Privilege string }

// equip gives bob each need but one, on its entity alone.
func equip(t *testing.T, srv *vauthz.Server, needs []need, lacking need) {
	byPath := map[string][]string{}
	for _, n := range needs {
		if byPath[n.Path] = append(byPath[n.Path], "System.Read"); n != lacking {
			byPath[n.Path] = append(byPath[n.Path], n.Privilege)
		}
	}
	for path, privileges := range byPath {
		ok(t, srv.Apply(fmt.Sprintf("roles: [{name: %[1]s, privileges: [%[2]s]}]\npermissions: [{entity: %[1]s, user: bob, role: %[1]s, propagate: false}]",
			path, strings.Join(privileges, ", "))))
	}
}

func missing(t *testing.T, srv *vauthz.Server, err error) []need {
	t.Helper()
	var denied *types.NoPermission
	if _, is := fault.As(err, &denied); !is || !strings.Contains(err.Error(), "Permission to perform this operation was denied.") {
		t.Fatalf("got %v, want NoPermission", err)
	}
	var all []need
	for _, m := range denied.MissingPrivileges {
		tree := srv.State().Tree()
		for _, id := range m.PrivilegeIds {
			all = append(all, need{tree.Path(tree.ByID(m.Entity.Value)), id})
		}
	}
	return sorted(all)
}

func sorted(needs []need) []need {
	slices.SortFunc(needs, func(a, b need) int { return strings.Compare(a.Path+a.Privilege, b.Path+b.Privilege) })
	return needs
}

func TestTheDocumentedPrivilegesSufficeAndEachIsNeeded(t *testing.T) {
	for name, c := range documented {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			srv := vauthz.Start(t, vcsim.Simulate(), vauthz.WithLab(twoOfEverything))
			b := bob{t.Context(), t, srv, srv.Client(t, "bob").Client}
			_, err := finish(t)(object.NewVirtualMachine(srv.Client(t, "administrator").Client, *b.ref(running)).CreateSnapshot(b, "first", "", false, false))
			ok(t, err)
			var needs []need
			for path, list := range c.needs {
				for privilege := range strings.FieldsSeq(strings.ReplaceAll(list, "VM.", "VirtualMachine.")) {
					needs = append(needs, need{path, privilege})
				}
			}

			_, err = c.call(b)
			if diff := cmp.Diff(sorted(needs), missing(t, srv, err)); diff != "" {
				t.Errorf("with no privilege (-want +got):\n%s", diff)
			}
			for _, lacking := range needs {
				equip(t, srv, needs, lacking)
				_, err := c.call(b)
				if diff := cmp.Diff([]need{lacking}, missing(t, srv, err)); diff != "" {
					t.Errorf("without %v (-want +got):\n%s", lacking, diff)
				}
			}
			equip(t, srv, needs, need{})
			_, err = finish(t)(c.call(b))
			ok(t, err)
		})
	}
}

func TestAPathCannotClimbOutOfItsDatastore(t *testing.T) {
	srv := vauthz.Start(t, vcsim.Simulate(), vauthz.WithLab(twoOfEverything))
	client := srv.Client(t, "administrator").Client
	err := object.NewFileManager(client).MakeDirectory(t.Context(), "[old] ../elsewhere", object.NewDatacenter(client, srv.Ref(t, "/dc")), true)
	if !fault.Is(err, new(types.InvalidDatastorePath)) {
		t.Errorf("got %v, want InvalidDatastorePath", err)
	}
}
