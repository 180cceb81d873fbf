package conformance

import (
	"net/url"
	"testing"

	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/pbm"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
)

// These tests make, with govmomi, the calls that Terraform's provider and OpenShift's installer make.

// provisioner logs alice in over SOAP and REST, and greets the storage policy service.
func (s *server) provisioner() *caller {
	s.t.Helper()
	c, credentials := s.as(alice), url.UserPassword("alice@vsphere.local", alicePassword)
	must(s.t, c.SessionManager.Logout(s.t.Context()))
	must(s.t, c.Login(s.t.Context(), credentials))
	equal(s.t, "about.name", c.ServiceContent.About.Name, "VMware vCenter Server")
	must(s.t, s.restClient().Login(s.t.Context(), credentials))
	policies, err := pbm.NewClient(s.t.Context(), c.Client.Client)
	must(s.t, err)
	equal(s.t, "the profile manager", policies.ServiceContent.ProfileManager.Type, "PbmProfileProfileManager")
	return c
}

func TestTerraformRole(t *testing.T) {
	eachServer(t, site(user(alice, root, adminRole)), func(t *testing.T, srv *server) {
		c := srv.provisioner()
		id, err := c.addRole("terraform", powerOn)
		must(t, err)
		if id == 0 {
			t.Error("the role has id 0, which Terraform takes for none")
		}
		sameSet(t, "privileges after create", c.role(id).Privilege, withSystem(powerOn))

		must(t, c.updateRole(id, "renamed", powerOff, suspend))
		role := c.role(id)
		equal(t, "name, and the label that the data source matches", []string{role.Name, role.Info.GetDescription().Label}, []string{"renamed", "renamed"})
		sameSet(t, "privileges after update", role.Privilege, withSystem(powerOff, suspend))

		used := user(bob, web, id)
		must(t, c.set(used))
		faults(t, "destroy while in use", c.removeRole(id, true), types.RemoveFailed{})
		must(t, c.remove(used))
		must(t, c.removeRole(id, true))
		equal(t, "the role after destroy", c.roles().ById(id), nil)
	})
}

func TestTerraformEntityPermissions(t *testing.T) {
	eachServer(t, site(user(alice, east, adminRole)), func(t *testing.T, srv *server) {
		c := srv.provisioner()
		// The provider first tries the id as a UUID, and goes on if that finds nothing or faults.
		found, err := object.NewSearchIndex(c.Client.Client).FindByUuid(t.Context(), nil, srv.ref(web).Value, true, nil)
		if found != nil || err != nil && !soap.IsSoapFault(err) {
			t.Errorf("FindByUuid gave %v and error %v", found, err)
		}
		switches := ref{Type: "DistributedVirtualSwitchManager", Value: "DVSManager"}
		reply, err := methods.QueryDvsByUuid(t.Context(), c, &types.QueryDvsByUuid{This: switches, Uuid: srv.ref(dvSwitch).Value})
		if err == nil && reply.Returnval != nil || err != nil && !soap.IsSoapFault(err) {
			t.Errorf("QueryDvsByUuid gave %v and error %v", reply, err)
		}

		for _, path := range []string{web, prod, dvSwitch} {
			must(t, c.set(user(`vsphere.local\bob`, path, starter), group(`corp\builders`, path, readOnly).only()))
			dropped := group(builders, path, readOnly).only()
			sameSet(t, "after create", c.entityPermissions(path, false), []grant{user(bob, path, starter), dropped})

			wanted := []grant{user(bob, path, stopper).only(), group(oncall, path, operator)}
			must(t, c.set(wanted...))
			must(t, c.remove(dropped))
			sameSet(t, "after update", c.entityPermissions(path, false), wanted)

			for _, g := range wanted {
				must(t, c.remove(g))
			}
			equal(t, "after destroy", c.entityPermissions(path, false), nil)
		}
	})
}

func TestOpenShiftPrivilegeCheck(t *testing.T) {
	eachServer(t, site(user(alice, root, readOnly), group(ops, cluster, starter), user(alice, prod, stopper)), func(t *testing.T, srv *server) {
		c := srv.provisioner()
		finder, name := find.NewFinder(c.Client.Client), c.session().UserName
		for path, want := range map[string][]string{
			east: nil, datastore: nil, portgroup: nil, cluster: {powerOn}, clusterPool: {powerOn}, prod: {powerOff},
		} {
			found, err := finder.ManagedObjectList(t.Context(), path)
			must(t, err)
			if len(found) != 1 || found[0].Object.Reference() != srv.ref(path) {
				t.Errorf("the finder has %v at %s", found, path)
			}
			sameSet(t, "privileges on "+path, c.held(name, path), withSystem(want...))
		}
	})
}
