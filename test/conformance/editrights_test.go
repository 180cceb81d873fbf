package conformance

import (
	"path"
	"slices"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

// A need is one privilege on one entity.
type need struct{ path, privilege string }

func on(privilege string, paths ...string) []need {
	var needs []need
	for _, path := range paths {
		needs = append(needs, need{path, privilege})
	}
	return needs
}

func all(lists ...[]need) []need { return slices.Concat(lists...) }

const (
	createVMs     = "VirtualMachine.Inventory.Create"
	deleteVMs     = "VirtualMachine.Inventory.Delete"
	moveVMs       = "VirtualMachine.Inventory.Move"
	assignToPool  = "Resource.AssignVMToPool"
	allocateSpace = "Datastore.AllocateSpace"
	editCluster   = "Host.Inventory.EditCluster"
	moveHost      = "Host.Inventory.MoveHost"
)

// documentedEdits has the privileges that the vSphere API reference asks for, in roomySite.
var documentedEdits = map[string]struct {
	edit  edit
	needs []need
}{
	"create a folder":                  {createFolder(prod, "new"), on("Folder.Create", prod)},
	"create a storage pod":             {createPod(storage, "new"), on("Folder.Create", storage)},
	"create a datacenter":              {createDatacenter(asia, "new"), on("Datacenter.Create", asia)},
	"create a cluster":                 {createCluster(racks, "new"), on("Host.Inventory.CreateCluster", racks)},
	"add a standalone host":            {addStandaloneHost(racks, "new"), on("Host.Inventory.AddStandaloneHost", racks)},
	"add a clustered host":             {addHost(cluster, "new", ""), on("Host.Inventory.AddHostToCluster", cluster)},
	"add a host with a pool":           {addHost(cluster, "new", goldPool), all(on("Host.Inventory.AddHostToCluster", cluster), on(assignToPool, goldPool))},
	"create a pool":                    {createPool(goldPool, "new"), on("Resource.CreatePool", goldPool)},
	"create a vApp":                    {createVApp(bundles, goldPool, "new"), on("VApp.Create", goldPool)},
	"create a vApp in no given folder": {createVApp("", goldPool, "new"), on("VApp.Create", goldPool)},
	"create a VM":                      {createVM(prod, goldPool, "new"), all(on(createVMs, prod), on(assignToPool, goldPool), on(allocateSpace, datastore))},
	"create a VM in a vApp":            {createChildVM(blog, "new"), all(on(createVMs, blog), on("VApp.AssignVM", blog), on(allocateSpace, datastore))},
	"create a VM in a pool":            {createChildVM(goldPool, "new"), all(on(createVMs, goldPool), on(assignToPool, goldPool), on(allocateSpace, datastore))},
	"create a VM with devices": {createEquippedVM(prod, goldPool, "new"), all(
		on(createVMs, prod), on("VirtualMachine.Config.AddNewDisk", prod), on("VirtualMachine.Config.AdvancedConfig", prod),
		on(assignToPool, goldPool), on(allocateSpace, datastore, archiveDisk), on("Network.Assign", network))},

	"rename a VM":          {rename(legacy, "new"), on("VirtualMachine.Config.Rename", legacy)},
	"rename a folder":      {rename(drafts, "new"), on("Folder.Rename", drafts)},
	"rename a storage pod": {rename(emptyPod, "new"), on("Folder.Rename", emptyPod)},
	"rename a datacenter":  {rename(north, "new"), on("Datacenter.Rename", north)},
	"rename a cluster":     {rename(edge, "new"), on("Host.Inventory.RenameCluster", edge)},
	"rename a pool":        {rename(batchPool, "new"), on("Resource.RenamePool", batchPool)},
	"rename a vApp":        {rename(blog, "new"), on("VApp.Rename", blog)},
	"rename a datastore":   {rename(archiveDisk, "new"), on("Datastore.Rename", archiveDisk)},
	"rename a port group":  {rename(portgroup, "new"), on("DVPortgroup.Modify", portgroup)},

	"move a VM":         {moveToFolder(prod, legacy), on(moveVMs, legacy, retired, prod)},
	"move two VMs":      {moveToFolder(prod, legacy, scratch), on(moveVMs, legacy, retired, prod, scratch, staging)},
	"move a folder":     {moveToFolder(prod, drafts), on("Folder.Move", drafts, retired, prod)},
	"move a datacenter": {moveToFolder(asia, north), on("Datacenter.Move", north, europe, asia)},
	"move a cluster":    {moveToFolder(annex, edge), on("Host.Inventory.MoveCluster", edge, racks, annex)},
	"move a datastore":  {moveToFolder(emptyPod, archiveDisk), on("Datastore.Move", archiveDisk, storage, emptyPod)},
	"move a network":    {moveToFolder(fabric, wan), on("Network.Move", wan, outside, fabric)},
	"move a host out of its cluster": {moveToFolder(annex, edgeHost),
		all(on(moveHost, edgeHost), on(editCluster, edge), on("Host.Inventory.AddStandaloneHost", annex))},
	"move a host to another cluster": {moveToCluster(cluster, edgeHost), all(on(moveHost, edgeHost), on(editCluster, edge, cluster))},

	"move a VM into a pool":   {moveToPool(silverPool, legacy), on(assignToPool, legacy, silverPool)},
	"move a VM into a vApp":   {moveToPool(blog, legacy), on("VApp.AssignVM", legacy, blog)},
	"move a pool into a pool": {moveToPool(silverPool, batchPool), on("Resource.MovePool", batchPool, goldPool, silverPool)},
	"move a pool into a vApp": {moveToPool(blog, batchPool), all(on("Resource.MovePool", batchPool, goldPool), on("VApp.AssignResourcePool", blog))},
	"move a vApp into a pool": {moveToPool(silverPool, blog), all(on("VApp.Move", blog, goldPool), on("Resource.AssignVAppToPool", silverPool))},
	"move a vApp into a vApp": {moveToPool(shop, blog), all(on("VApp.Move", blog, goldPool), on("VApp.AssignVApp", shop))},

	"destroy a VM":               {destroy(legacy), on(deleteVMs, legacy, retired)},
	"destroy a folder":           {destroy(drafts), on("Folder.Delete", drafts, retired)},
	"destroy a storage pod":      {destroy(emptyPod), on("Folder.Delete", emptyPod, storage)},
	"destroy a datacenter":       {destroy(north), on("Datacenter.Delete", north, europe)},
	"destroy a cluster":          {destroy(edge), on("Host.Inventory.DeleteCluster", edge, racks)},
	"destroy a compute resource": {destroy(lone), on("Host.Inventory.RemoveHostFromCluster", lone, racks)},
	"destroy a clustered host":   {destroy(edgeHost), on("Host.Inventory.RemoveHostFromCluster", edgeHost, edge)},
	"destroy a pool":             {destroy(batchPool), on("Resource.DeletePool", batchPool, goldPool)},
	"destroy a vApp":             {destroy(blog), on("VApp.Delete", blog, bundles)},
	"destroy a port group":       {destroy(portgroup), on("DVPortgroup.Delete", portgroup, fabric)},

	"unregister a VM":            {unregister(legacy), on("VirtualMachine.Inventory.Unregister", legacy, retired)},
	"unregister a folder of VMs": {unregisterAndDestroy(staging), all(on("Folder.Delete", staging), on(deleteVMs, scratch, staging))},
	"power on":                   {turnOn(legacy), on(powerOn, legacy)},
	"power off":                  {turnOff(web), on(powerOff, web)},
}

// equip gives bob, on each entity of needs alone, a role with what is needed there, less one need.
func (c *caller) equip(needs []need, less need) {
	c.t.Helper()
	privileges := map[string][]string{}
	for _, n := range needs {
		if privileges[n.path] == nil {
			privileges[n.path] = withSystem()
		}
		if n != less {
			privileges[n.path] = append(privileges[n.path], n.privilege)
		}
	}
	for path, list := range privileges {
		id, err := c.addRole(path+" less "+less.privilege+less.path, list...)
		must(c.t, err)
		must(c.t, c.set(user(bob, path, id).only()))
	}
}

func TestEachEditNeedsItsPrivilegesAndNoOther(t *testing.T) {
	t.Parallel()
	for name, c := range documentedEdits {
		t.Run(name, func(t *testing.T) {
			eachServer(t, roomySite(user(bob, west, readOnly)), func(t *testing.T, srv *server) {
				admin, subject := srv.admin(), srv.as(bob)
				for _, lacking := range c.needs {
					admin.equip(c.needs, lacking)
					what := "without " + lacking.privilege + " on " + lacking.path
					before, tasks, want := srv.State(), admin.recentTasks(), srv.denied(lacking.path, lacking.privilege)
					faults(t, what, errorOf(c.edit(subject)), want)
					equal(t, what+": recent tasks", admin.recentTasks(), tasks)
					if srv.State() != before {
						t.Fatalf("%s: the state changed", what)
					}
				}
				admin.equip(c.needs, need{})
				subject.do(c.edit)
			})
		})
	}
}

// A permission on a switch grants nothing, so the privileges come from its folder.
func TestEditingASwitchNeedsItsPrivileges(t *testing.T) {
	eachServer(t, site(user(bob, fabric, starter)), func(t *testing.T, srv *server) {
		admin, subject := srv.admin(), srv.as(bob)
		faults(t, "rename", errorOf(rename(dvSwitch, "new")(subject)), srv.denied(dvSwitch, "DVSwitch.Modify"))
		must(t, admin.updateRole(starter, "starter", "DVSwitch.Modify"))
		subject.do(rename(dvSwitch, "new"))

		const renamed = fabric + "/new"
		want := srv.denied(renamed, "DVSwitch.Delete")
		want.MissingPrivileges = append(want.MissingPrivileges, srv.denied(fabric, "DVSwitch.Delete").MissingPrivileges...)
		faults(t, "destroy", errorOf(destroy(renamed)(subject)), want)
		must(t, admin.updateRole(starter, "starter", "DVSwitch.Delete"))
		subject.do(destroy(renamed))
	})
}

func TestEachEditNeedsALogin(t *testing.T) {
	eachServer(t, roomySite(), func(t *testing.T, srv *server) {
		stranger := srv.stranger()
		for name, c := range documentedEdits {
			faults(t, name, errorOf(c.edit(stranger)), notLoggedIn)
		}
	})
}

// The reference asks for no more than System.Read for these.
func TestAReaderCannotChangeDatastoresOrNetworks(t *testing.T) {
	eachServer(t, roomySite(user(bob, root, readOnly)), func(t *testing.T, srv *server) {
		reader := srv.as(bob)
		withParent := func(target, privilege string) types.NoPermission {
			want := srv.denied(target, privilege)
			want.MissingPrivileges = append(want.MissingPrivileges, srv.denied(path.Dir(target), privilege).MissingPrivileges...)
			return want
		}
		faults(t, "destroy a datastore", errorOf(destroy(archiveDisk)(reader)), withParent(archiveDisk, "Datastore.Delete"))
		faults(t, "destroy a network", errorOf(destroy(network)(reader)), withParent(network, "Network.Delete"))
		faults(t, "rename a network", errorOf(rename(network, "new")(reader)), srv.denied(network, "Network.Config"))
		equal(t, "the datastore's name", property[string](reader, srv.ref(archiveDisk), "name"), "archive")
		equal(t, "the network's name", property[string](reader, srv.ref(network), "name"), "lan")
	})
}

func TestAMoveChangesInheritanceAtOnce(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		move     edit
		from, to string
	}{
		"between folders": {moveToFolder(prod, legacy), retired, prod},
		"between pools":   {moveToPool(silverPool, legacy), goldPool, silverPool},
	} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, roomySite(user(bob, c.from, stopper), user(bob, c.to, starter), user(dave, legacy, suspender)), func(t *testing.T, srv *server) {
				vm, heir, holder := srv.ref(legacy), srv.as(bob), srv.as(dave)
				faults(t, "PowerOn before", errorOf(turnOn(legacy)(heir)), srv.denied(legacy, powerOn))
				srv.admin().do(c.move)
				moved := srv.path(vm)
				heir.do(turnOn(moved))
				faults(t, "PowerOff after", errorOf(turnOff(moved)(heir)), srv.denied(moved, powerOff))
				sameSet(t, "what the VM's own permission gives", holder.held(`Dave@corp`, moved), withSystem(suspend))
			})
		})
	}
}

func TestANewEntityInheritsAtOnce(t *testing.T) {
	eachServer(t, site(user(bob, prod, starter)), func(_ *testing.T, srv *server) {
		heir, admin := srv.as(bob), srv.admin()
		admin.do(createFolder(prod, "new"))
		admin.do(createVM(prod+"/new", goldPool, "vm"))
		heir.do(turnOn(prod + "/new/vm"))
	})
}

func TestPermissionsFollowARenameButNotAName(t *testing.T) {
	eachServer(t, roomySite(user(bob, drafts, starter), user(dave, legacy, starter)), func(_ *testing.T, srv *server) {
		admin := srv.admin()
		admin.do(rename(drafts, "final"))
		admin.do(createFolder(retired, "drafts"))
		admin.do(destroy(legacy))
		admin.do(createVM(retired, goldPool, "legacy"))
		srv.hasPermissions(user(bob, retired+"/final", starter))
	})
}
