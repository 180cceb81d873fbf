package durability

import (
	"fmt"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// VMs are made in /DC0, which has a datastore.
const (
	vmsPath      = "/DC0/vm"
	clusterPath  = "/DC0/host/$cluster"
	rootPoolPath = clusterPath + "/Resources"
	poolPath     = rootPoolPath + "/$pool"
	vmPath       = vmsPath + "/$vm"
)

// inventoryLap makes every other kind of entity that SOAP can make. A datacenter
// brings four folders and a cluster its pool, so half of either would show.
var inventoryLap = []step{
	{func(w *writer) error {
		return errorOf(w.folder(w.ServiceContent.RootFolder).CreateDatacenter(w.ctx, w.name("dc")))
	}, "+$dc in Datacenters; +vm in $dc; +host in $dc; +datastore in $dc; +network in $dc"},
	{on("/$dc/datastore", func(w *writer, f *object.Folder) error {
		return errorOf(f.CreateStoragePod(w.ctx, w.name("pod")))
	}), "+$pod in datastore"},
	{on("/DC0/host", func(w *writer, f *object.Folder) error {
		return errorOf(f.CreateCluster(w.ctx, w.name("cluster"), types.ClusterConfigSpecEx{}))
	}), "+$cluster in host; +Resources in $cluster"},
	{on("/$dc/host", func(w *writer, f *object.Folder) error {
		return errorOf(f.AddStandaloneHost(w.ctx, types.HostConnectSpec{HostName: w.name("alone")}, true, nil, nil))
	}), "+$alone in host; +$alone in $alone; +Resources in $alone"},
	{on(clusterPath, func(w *writer, c *object.ClusterComputeResource) error {
		return errorOf(c.AddHost(w.ctx, types.HostConnectSpec{HostName: w.name("host")}, true, nil, nil))
	}), "+$host in $cluster"},
	{on(rootPoolPath, func(w *writer, p *object.ResourcePool) error {
		return errorOf(p.Create(w.ctx, w.name("pool"), types.DefaultResourceConfigSpec()))
	}), "+$pool in Resources"},
	{onBoth(vmsPath, rootPoolPath, func(w *writer, f *object.Folder, p *object.ResourcePool) error {
		return errorOf(p.CreateVApp(w.ctx, w.name("app"), types.DefaultResourceConfigSpec(), types.VAppConfigSpec{}, f))
	}), "+$app in vm; +$app draws on Resources"},
	{onBoth(vmsPath, rootPoolPath, func(w *writer, f *object.Folder, p *object.ResourcePool) error {
		spec := types.VirtualMachineConfigSpec{Name: w.name("vm"), Files: &types.VirtualMachineFileInfo{VmPathName: "[LocalDS_0]"}}
		return errorOf(f.CreateVM(w.ctx, spec, p, nil))
	}), "+$vm in vm; +$vm draws on Resources"},
	{on(vmPath, func(w *writer, vm *object.VirtualMachine) error { return errorOf(vm.PowerOn(w.ctx)) }), "+$vm is on"},
	{onBoth(vmPath, poolPath, func(w *writer, vm *object.VirtualMachine, p *object.ResourcePool) error {
		return errorOf(methods.MoveIntoResourcePool(w.ctx, w, &types.MoveIntoResourcePool{
			This: p.Reference(), List: []types.ManagedObjectReference{vm.Reference()},
		}))
	}), "-$vm draws on Resources; +$vm draws on $pool"},
	{on(vmPath, func(w *writer, vm *object.VirtualMachine) error { return errorOf(vm.PowerOff(w.ctx)) }), "-$vm is on"},
	{on(poolPath, func(w *writer, p *object.ResourcePool) error { return errorOf(p.Destroy(w.ctx)) }),
		"-$pool in Resources; -$vm draws on $pool; +$vm draws on Resources"},
	{on(vmPath, func(w *writer, vm *object.VirtualMachine) error { return vm.Unregister(w.ctx) }),
		"-$vm in vm; -$vm draws on Resources"},
	{on(clusterPath, func(w *writer, c *object.ClusterComputeResource) error { return errorOf(c.Destroy(w.ctx)) }),
		"-$cluster in host; -Resources in $cluster; -$host in $cluster; -$app in vm; -$app draws on Resources"},
	{on("/$dc", func(w *writer, dc *object.Datacenter) error { return errorOf(dc.Destroy(w.ctx)) }),
		"-$dc in Datacenters; -vm in $dc; -host in $dc; -datastore in $dc; -network in $dc; -$pod in datastore; " +
			"-$alone in host; -$alone in $alone; -Resources in $alone"},
}

// on finds an entity before the write, so that no step depends on an earlier reply.
func on[T object.Reference](path string, write func(*writer, T) error) func(*writer) error {
	return func(w *writer) error {
		found, err := object.NewSearchIndex(w.Client.Client).FindByInventoryPath(w.ctx, w.expand(path))
		if err != nil {
			return err
		}
		target, ok := found.(T)
		if !ok {
			return fmt.Errorf("%w: %s is %v", errRefused, w.expand(path), found)
		}
		return write(w, target)
	}
}

func onBoth[A, B object.Reference](first, second string, write func(*writer, A, B) error) func(*writer) error {
	return on(first, func(w *writer, a A) error {
		return on(second, func(w *writer, b B) error { return write(w, a, b) })(w)
	})
}
