package conformance

import (
	"testing"

	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/vim25/types"
)

// downwards goes through folders, datacenters, compute resources and pools, and
// so reaches most VMs twice.
func downwards() []types.BaseSelectionSpec {
	rootPool := follow("ComputeResource", "resourcePool", "resourcePool", "vm")
	rootPool.Name = "rootPool"
	return []types.BaseSelectionSpec{
		follow("Folder", "childEntity", "childEntity", "vmFolder", "hostFolder", "host", "rootPool", "vm"),
		follow("Datacenter", "vmFolder", "childEntity"),
		follow("Datacenter", "hostFolder", "childEntity"),
		follow("ComputeResource", "host"),
		rootPool,
		follow("ResourcePool", "resourcePool", "resourcePool", "vm"),
		follow("ResourcePool", "vm"),
	}
}

func TestRecursiveTraversalMatchesSubtypesAndReportsEachObjectOnce(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for kind, want := range map[string][]string{
			"VirtualMachine":  {web, db, template, scratch, secondary, cart},
			"HostSystem":      {clusterHost, soloHost},
			"ComputeResource": {cluster, solo},
			"ResourcePool":    {clusterPool, goldPool, soloPool, shop},
			"VirtualApp":      {shop},
		} {
			sameSet(t, kind, admin.reached(namesFrom(srv.ref(root), kind, downwards()...)), want)
		}
	})
}

func TestTraversalShapes(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		from := func(path string, traversals ...types.BaseSelectionSpec) types.PropertyFilterSpec {
			return namesFrom(srv.ref(path), "ManagedEntity", traversals...)
		}
		skipStart := from(staging, follow("Folder", "childEntity"))
		skipStart.ObjectSet[0].Skip = new(true)
		skipStep := &types.TraversalSpec{
			Type: "Datacenter", Path: "vmFolder", Skip: new(true),
			SelectSet: []types.BaseSelectionSpec{&types.TraversalSpec{Type: "Folder", Path: "childEntity"}},
		}
		admin := srv.admin()
		for name, c := range map[string]struct {
			spec types.PropertyFilterSpec
			want []string
		}{
			"one step":                  {from(root, follow("Folder", "childEntity")), []string{root, east, west}},
			"a step for another type":   {from(east, follow("Folder", "childEntity")), []string{east}},
			"skipping the start":        {skipStart, []string{scratch}},
			"skipping a nameless step":  {from(east, skipStep), []string{east, prod, staging, spares, apps}},
			"upwards":                   {from(web, follow("ManagedEntity", "parent", "parent")), []string{web, prod, vmFolder, east, root}},
			"along a dotted path":       {from(web, follow("VirtualMachine", "runtime.host")), []string{web, clusterHost}},
			"along a link that's unset": {from(web, follow("VirtualMachine", "parentVApp")), []string{web}},
			"in a cycle": {
				from(prod, follow("Folder", "childEntity", "parent"), follow("VirtualMachine", "parent", "childEntity")),
				[]string{prod, web, db, template},
			},
		} {
			sameSet(t, name, admin.reached(c.spec), c.want)
		}
	})
}

func TestTraversalLeavesOutTheInvisible(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c, everything := srv.as(bob), namesFrom(srv.ref(root), "ManagedEntity", downwards()...)
		sameSet(t, "downwards", c.reached(everything), []string{root, east, vmFolder, prod, web})
		sameSet(t, "to the VM's host", c.reached(namesFrom(srv.ref(web), "HostSystem", follow("VirtualMachine", "runtime.host"))), nil)
		sameSet(t, "from a hidden VM", c.reached(namesFrom(srv.ref(db), "Folder", follow("ManagedEntity", "parent"))), nil)
		sameSet(t, "without a login", srv.stranger().reached(everything), []string{root})
	})
}

func TestFinderWorksWithOnePermission(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		client := srv.as(bob).Client.Client
		vms, err := find.NewFinder(client).VirtualMachineList(t.Context(), prod+"/*")
		must(t, err)
		var found []string
		for _, vm := range vms {
			found = append(found, vm.InventoryPath)
		}
		equal(t, "VMs found", found, []string{web})
		path, err := find.InventoryPath(t.Context(), client, srv.ref(web))
		must(t, err)
		equal(t, "the VM's path", path, web)
	})
}

func TestAFinderListsADatacenterThatIsOnlyPassedThrough(t *testing.T) {
	eachServer(t, site(user(bob, east, adminRole)), func(t *testing.T, srv *server) {
		admin := srv.admin()
		admin.do(createFolder(west+"/vm", "shared"))
		must(t, admin.set(user(bob, west+"/vm/shared", readOnly)))
		datacenters, err := find.NewFinder(srv.as(bob).Client.Client).DatacenterList(t.Context(), "*")
		must(t, err)
		var found []string
		for _, datacenter := range datacenters {
			found = append(found, datacenter.InventoryPath)
		}
		sameSet(t, "datacenters found", found, []string{east, west})
	})
}
