package conformance

import (
	"errors"
	"strings"

	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/task"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// This file spells the methods that change the inventory with paths.

const (
	europe = "/europe"
	north  = "/europe/north"
	asia   = "/asia"

	racks       = "/east/host/racks"
	edge        = "/east/host/racks/edge" // a cluster with no VMs
	edgeHost    = "/east/host/racks/edge/esx2"
	lone        = "/east/host/racks/lone" // a standalone host with no VMs
	loneHost    = "/east/host/racks/lone/lone"
	annex       = "/east/host/annex"
	batchPool   = "/east/host/cluster/Resources/gold/batch"
	silverPool  = "/east/host/cluster/Resources/silver"
	retired     = "/east/vm/retired"
	drafts      = "/east/vm/retired/drafts"
	legacy      = "/east/vm/retired/legacy" // a VM in goldPool
	bundles     = "/east/vm/bundles"
	blog        = "/east/vm/bundles/blog" // an empty vApp in goldPool
	storage     = "/east/datastore/storage"
	emptyPod    = "/east/datastore/storage/cold"
	archiveDisk = "/east/datastore/storage/archive"
	outside     = "/east/network/outside"
	wan         = "/east/network/outside/wan"
)

// roomySite is site with things to move and destroy, and with containers that,
// unlike the members of a complex entity, can hold permissions of their own.
func roomySite(grants ...grant) string {
	return strings.Replace(site(grants...), inventory, inventory+`
  - {path: /europe, type: Folder}
  - {path: /europe/north, type: Datacenter}
  - {path: /asia, type: Folder}
  - {path: /east/host/racks, type: Folder}
  - {path: /east/host/racks/edge, type: ClusterComputeResource}
  - {path: /east/host/racks/edge/esx2, type: HostSystem}
  - {path: /east/host/racks/lone, type: HostSystem}
  - {path: /east/host/annex, type: Folder}
  - {path: /east/host/cluster/Resources/gold/batch, type: ResourcePool}
  - {path: /east/host/cluster/Resources/silver, type: ResourcePool}
  - {path: /east/vm/retired, type: Folder}
  - {path: /east/vm/retired/drafts, type: Folder}
  - {path: /east/vm/retired/legacy, type: VirtualMachine, pool: /east/host/cluster/Resources/gold, host: /east/host/cluster/esx1}
  - {path: /east/vm/bundles, type: Folder}
  - {path: /east/vm/bundles/blog, type: VirtualApp, pool: /east/host/cluster/Resources/gold}
  - {path: /east/datastore/storage, type: Folder}
  - {path: /east/datastore/storage/cold, type: StoragePod}
  - {path: /east/datastore/storage/archive, type: Datastore}
  - {path: /east/network/outside, type: Folder}
  - {path: /east/network/outside/wan, type: Network}
`, 1)
}

// An edit makes one call. It returns the Task or the new entity, if the method has either.
type edit func(c *caller) (ref, error)

// try makes an edit, waits for any task, and returns the entity that it created.
func (c *caller) try(e edit) (ref, error) {
	result, err := e(c)
	if err != nil || result.Type != "Task" {
		return result, err
	}
	info, err := object.NewTask(c.Client.Client, result).WaitForResult(c.t.Context())
	if err != nil {
		return ref{}, err
	}
	created, _ := info.Result.(ref)
	return created, nil
}

func (c *caller) do(e edit) ref {
	c.t.Helper()
	created, err := c.try(e)
	must(c.t, err)
	return created
}

// taskFails requires an edit to start a task that ends with the fault want.
func (c *caller) taskFails(what string, e edit, want types.BaseMethodFault) {
	c.t.Helper()
	_, err := c.try(e)
	failure, ok := errors.AsType[task.Error](err)
	if !ok {
		c.t.Errorf("%s: got error %v, want a task that fails with %T", what, err, want)
		return
	}
	equal(c.t, what, failure.Fault(), want, cmpopts.IgnoreFields(types.MethodFault{}, "FaultMessage"))
	if failure.LocalizedMessage == "" {
		c.t.Errorf("%s: the task's error has no message", what)
	}
}

func refOf[T object.Reference](result T, err error) (ref, error) {
	if err != nil {
		return ref{}, err
	}
	return result.Reference(), nil
}

func (c *caller) folder(path string) *object.Folder {
	return object.NewFolder(c.Client.Client, c.srv.ref(path))
}

func (c *caller) pool(path string) *object.ResourcePool {
	return object.NewResourcePool(c.Client.Client, c.srv.ref(path))
}

func (c *caller) cluster(path string) *object.ClusterComputeResource {
	return object.NewClusterComputeResource(c.Client.Client, c.srv.ref(path))
}

func (c *caller) vm(path string) *object.VirtualMachine {
	return object.NewVirtualMachine(c.Client.Client, c.srv.ref(path))
}

func (c *caller) entity(path string) object.Common {
	return object.NewCommon(c.Client.Client, c.srv.ref(path))
}

func createFolder(parent, name string) edit {
	return func(c *caller) (ref, error) { return refOf(c.folder(parent).CreateFolder(c.t.Context(), name)) }
}

func createPod(parent, name string) edit {
	return func(c *caller) (ref, error) { return refOf(c.folder(parent).CreateStoragePod(c.t.Context(), name)) }
}

func createDatacenter(parent, name string) edit {
	return func(c *caller) (ref, error) { return refOf(c.folder(parent).CreateDatacenter(c.t.Context(), name)) }
}

func createCluster(parent, name string) edit {
	return func(c *caller) (ref, error) {
		return refOf(c.folder(parent).CreateCluster(c.t.Context(), name, types.ClusterConfigSpecEx{}))
	}
}

func hostSpec(name string) types.HostConnectSpec {
	return types.HostConnectSpec{HostName: name, UserName: "root", Password: "host-secret"}
}

func addStandaloneHost(parent, name string) edit {
	return func(c *caller) (ref, error) {
		return refOf(c.folder(parent).AddStandaloneHost(c.t.Context(), hostSpec(name), true, nil, nil))
	}
}

// addHost may name a pool for the host's own pools to be grafted onto.
func addHost(parent, name, pool string) edit {
	return func(c *caller) (ref, error) {
		var graft *ref
		if pool != "" {
			graft = new(c.srv.ref(pool))
		}
		return refOf(c.cluster(parent).AddHost(c.t.Context(), hostSpec(name), true, nil, graft))
	}
}

func createPool(parent, name string) edit {
	return func(c *caller) (ref, error) {
		return refOf(c.pool(parent).Create(c.t.Context(), name, types.DefaultResourceConfigSpec()))
	}
}

func createVApp(folder, pool, name string) edit {
	return func(c *caller) (ref, error) {
		var home *object.Folder
		if folder != "" {
			home = c.folder(folder)
		}
		return refOf(c.pool(pool).CreateVApp(c.t.Context(), name, types.DefaultResourceConfigSpec(), types.VAppConfigSpec{}, home))
	}
}

func vmSpec(name string) types.VirtualMachineConfigSpec {
	return types.VirtualMachineConfigSpec{
		Name: name, GuestId: string(types.VirtualMachineGuestOsIdentifierOtherGuest64), NumCPUs: 1, MemoryMB: 128,
		Files: &types.VirtualMachineFileInfo{VmPathName: "[ssd]"},
	}
}

func createVM(folder, pool, name string) edit {
	return func(c *caller) (ref, error) {
		return refOf(c.folder(folder).CreateVM(c.t.Context(), vmSpec(name), c.pool(pool), nil))
	}
}

// createEquippedVM gives the VM extraConfig, a card on network and a new disk on archiveDisk.
func createEquippedVM(folder, pool, name string) edit {
	return func(c *caller) (ref, error) {
		var devices object.VirtualDeviceList
		controller, err := devices.CreateSCSIController("pvscsi")
		must(c.t, err)
		devices = append(devices, controller)
		disk := devices.CreateDisk(controller.(types.BaseVirtualController), c.srv.ref(archiveDisk), "")
		disk.CapacityInKB = 1024
		disk.Backing.(*types.VirtualDiskFlatVer2BackingInfo).FileName = "[archive]"
		card, err := devices.CreateEthernetCard("vmxnet3", &types.VirtualEthernetCardNetworkBackingInfo{
			VirtualDeviceDeviceBackingInfo: types.VirtualDeviceDeviceBackingInfo{DeviceName: "lan"},
		})
		must(c.t, err)

		spec := vmSpec(name)
		spec.ExtraConfig = []types.BaseOptionValue{&types.OptionValue{Key: "guestinfo.tier", Value: "web"}}
		spec.DeviceChange, err = append(devices, disk, card).ConfigSpec(types.VirtualDeviceConfigSpecOperationAdd)
		must(c.t, err)
		return refOf(c.folder(folder).CreateVM(c.t.Context(), spec, c.pool(pool), nil))
	}
}

func createChildVM(parent, name string) edit {
	return func(c *caller) (ref, error) {
		return refOf(object.NewVirtualApp(c.Client.Client, c.srv.ref(parent)).CreateChildVM(c.t.Context(), vmSpec(name), nil))
	}
}

func rename(path, name string) edit {
	return func(c *caller) (ref, error) { return refOf(c.entity(path).Rename(c.t.Context(), name)) }
}

func moveToFolder(target string, paths ...string) edit {
	return func(c *caller) (ref, error) {
		return refOf(c.folder(target).MoveInto(c.t.Context(), c.srv.refs(paths...)))
	}
}

func moveToCluster(target, host string) edit {
	return func(c *caller) (ref, error) {
		return refOf(c.cluster(target).MoveInto(c.t.Context(), object.NewHostSystem(c.Client.Client, c.srv.ref(host))))
	}
}

func moveToPool(target string, paths ...string) edit {
	return func(c *caller) (ref, error) {
		return ref{}, errorOf(methods.MoveIntoResourcePool(c.t.Context(), c,
			&types.MoveIntoResourcePool{This: c.srv.ref(target), List: c.srv.refs(paths...)}))
	}
}

func destroy(path string) edit {
	return func(c *caller) (ref, error) { return refOf(c.entity(path).Destroy(c.t.Context())) }
}

func unregister(path string) edit {
	return func(c *caller) (ref, error) { return ref{}, c.vm(path).Unregister(c.t.Context()) }
}

func unregisterAndDestroy(path string) edit {
	return func(c *caller) (ref, error) {
		reply, err := methods.UnregisterAndDestroy_Task(c.t.Context(), c, &types.UnregisterAndDestroy_Task{This: c.srv.ref(path)})
		if err != nil {
			return ref{}, err
		}
		return reply.Returnval, nil
	}
}

func turnOn(path string) edit {
	return func(c *caller) (ref, error) { return refOf(c.vm(path).PowerOn(c.t.Context())) }
}

func turnOff(path string) edit {
	return func(c *caller) (ref, error) { return refOf(c.vm(path).PowerOff(c.t.Context())) }
}
