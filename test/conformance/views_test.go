package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

func (c *caller) createView(container ref, recursive bool, kinds ...string) (ref, error) {
	reply, err := methods.CreateContainerView(c.t.Context(), c, &types.CreateContainerView{
		This: *c.ServiceContent.ViewManager, Container: container, Type: kinds, Recursive: recursive,
	})
	if err != nil {
		return ref{}, err
	}
	return reply.Returnval, nil
}

func (c *caller) view(container string, recursive bool, kinds ...string) ref {
	c.t.Helper()
	view, err := c.createView(c.srv.ref(container), recursive, kinds...)
	must(c.t, err)
	return view
}

func (c *caller) destroyView(view ref) error {
	return errorOf(methods.DestroyView(c.t.Context(), c, &types.DestroyView{This: view}))
}

// shows reads a view both ways: as a property, and by traversal.
func (c *caller) shows(what string, view ref, want ...string) {
	c.t.Helper()
	sameSet(c.t, what+": view", c.links(view, "view"), want)
	sameSet(c.t, what+": traversal", c.reached(namesFrom(view, "ManagedEntity", follow("ContainerView", "view"))), want)
}

func TestContainerViews(t *testing.T) {
	const vm = "VirtualMachine"
	eachServer(t, site(), func(t *testing.T, srv *server) {
		c := srv.admin()
		c.shows("a folder's children", c.view(vmFolder, false), prod, staging, spares, apps)
		c.shows("a datacenter's children", c.view(east, false), vmFolder, hostFolder, datastoreFolder, networkFolder)
		c.shows("all below a folder", c.view(apps, true), shop, cart)
		c.shows("every VM, once", c.view(root, true, vm), web, db, template, scratch, secondary, cart)
		c.shows("no VM directly in the root", c.view(root, false, vm))
		c.shows("two types", c.view(root, true, "Datacenter", "HostSystem"), east, west, clusterHost, soloHost)
		c.shows("a type and its subtype", c.view(east, true, "ComputeResource"), cluster, solo)
		c.shows("a subtype alone", c.view(east, true, "ClusterComputeResource"), cluster)
		c.shows("the VMs of a pool", c.view(goldPool, true, vm), web, cart)
		c.shows("the VMs of a compute resource", c.view(solo, true, vm), scratch)
		c.shows("the VMs of a host", c.view(soloHost, false, vm), scratch)
		faults(t, "a missing container", errorOf(c.createView(missingVM, true)), missingVMFault)
	})
}

func TestAViewFollowsWhatItsOwnerMaySee(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		admin, c := srv.admin(), srv.as(bob)
		view := c.view(root, true)
		c.shows("at first", view, east, vmFolder, prod, web)
		must(t, admin.set(user(bob, scratch, readOnly)))
		must(t, admin.remove(bobOnWeb))
		c.shows("after the permissions change", view, east, vmFolder, staging, scratch)
	})
}

func TestAViewBelongsToItsSession(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		owner, other := srv.admin(), srv.as(bob)
		view := owner.view(staging, true)
		gone := types.ManagedObjectNotFound{Obj: view}
		faults(t, "another session's read", errorOf(other.retrieve(propertiesOf(view, "view"))), gone)
		faults(t, "another session's DestroyView", other.destroyView(view), gone)
		owner.shows("for its owner", view, scratch)

		must(t, owner.destroyView(view))
		faults(t, "a read after DestroyView", errorOf(owner.retrieve(propertiesOf(view, "view"))), gone)
		faults(t, "a second DestroyView", owner.destroyView(view), gone)
	})
}
