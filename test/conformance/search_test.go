package conformance

import (
	"path"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

func (c *caller) findByPath(inventoryPath string) (*ref, error) {
	reply, err := methods.FindByInventoryPath(c.t.Context(), c,
		&types.FindByInventoryPath{This: *c.ServiceContent.SearchIndex, InventoryPath: inventoryPath})
	if err != nil {
		return nil, err
	}
	return reply.Returnval, nil
}

func (c *caller) findChild(parent ref, name string) (*ref, error) {
	reply, err := methods.FindChild(c.t.Context(), c, &types.FindChild{This: *c.ServiceContent.SearchIndex, Entity: parent, Name: name})
	if err != nil {
		return nil, err
	}
	return reply.Returnval, nil
}

// finds requires every way of searching for a path to give want.
func (c *caller) finds(at string, want *ref) {
	c.t.Helper()
	for _, spelling := range []string{at, strings.TrimPrefix(at, "/")} {
		got, err := c.findByPath(spelling)
		must(c.t, err)
		equal(c.t, "FindByInventoryPath "+spelling, got, want)
	}
	got, err := c.findChild(c.srv.ref(path.Dir(at)), path.Base(at))
	must(c.t, err)
	equal(c.t, "FindChild "+at, got, want)
}

func TestSearchFindsEveryKind(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		for at, kind := range map[string]string{
			east: "Datacenter", vmFolder: "Folder", web: "VirtualMachine", shop: "VirtualApp", cart: "VirtualMachine",
			cluster: "ClusterComputeResource", clusterHost: "HostSystem", clusterPool: "ResourcePool", goldPool: "ResourcePool",
			solo: "ComputeResource", soloHost: "HostSystem", pod: "StoragePod", datastore: "Datastore",
			network: "Network", dvSwitch: "VmwareDistributedVirtualSwitch", portgroup: "DistributedVirtualPortgroup",
		} {
			admin.finds(at, &ref{Type: kind, Value: srv.ref(at).Value})
		}
		admin.finds(prod+"/nothing", nil)
		admin.finds(vmFolder+"/web", nil)
		admin.finds(web+"/below", nil)
		faults(t, "FindChild of a missing entity", errorOf(admin.findChild(missingVM, "any")), missingVMFault)
	})
}

func TestSearchHidesTheInvisible(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		for _, at := range []string{east, prod, web} {
			c.finds(at, new(srv.ref(at)))
		}
		for _, at := range []string{west, hostFolder, staging, db} {
			c.finds(at, nil)
		}
		faults(t, "FindChild without a login", errorOf(srv.stranger().findChild(srv.ref(root), "east")), notLoggedIn)
	})
}
