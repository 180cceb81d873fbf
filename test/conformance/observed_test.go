package conformance

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

const fileManagement = "Datastore.FileManagement"

// allow gives bob a role of these privileges on one entity alone.
func (s *server) allow(path string, privileges ...string) {
	s.t.Helper()
	must(s.t, s.Apply(fmt.Sprintf("roles: [{name: %[1]q, privileges: [%[2]s]}]\npermissions: [{entity: %[1]q, user: bob, role: %[1]q, propagate: false}]",
		path, strings.Join(privileges, ", "))))
}

// sendTo returns the status of a request to a path beside /sdk.
func (c *caller) sendTo(method, path, body string) (status int) {
	c.t.Helper()
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.srv.URL().Scheme+"://"+c.srv.URL().Host+path, strings.NewReader(body))
	must(c.t, err)
	must(c.t, c.Do(c.t.Context(), request, func(r *http.Response) error {
		status = r.StatusCode
		return nil
	}))
	return status
}

func (c *caller) uploadStatus() int {
	status := c.sendTo(http.MethodPut, "/folder/seed.flp?dcPath=east&dsName=ssd", "data")
	return status
}

func (c *caller) startDisk(name string) (*object.Task, error) {
	spec := &types.FileBackedVirtualDiskSpec{VirtualDiskSpec: types.VirtualDiskSpec{DiskType: "thin", AdapterType: "lsiLogic"}, CapacityKb: 1024}
	return object.NewVirtualDiskManager(c.Client.Client).CreateVirtualDisk(c.t.Context(), "[ssd] "+name, object.NewDatacenter(c.Client.Client, c.srv.ref(east)), spec)
}

func (c *caller) awaited(task *object.Task, err error) error {
	if err != nil {
		return err
	}
	return task.Wait(c.t.Context())
}

func (c *caller) makeDirectory() error {
	return object.NewFileManager(c.Client.Client).MakeDirectory(c.t.Context(), "[ssd] top", object.NewDatacenter(c.Client.Client, c.srv.ref(east)), true)
}

func (c *caller) readLicenses() error {
	return c.RetrieveOne(c.t.Context(), *c.ServiceContent.LicenseManager, []string{"licenses"}, new(mo.LicenseManager))
}

func (c *caller) machine(path string) *object.VirtualMachine {
	return object.NewVirtualMachine(c.Client.Client, c.srv.ref(path))
}

func (c *caller) destroyAndWait(path string) error {
	return c.awaited(object.NewCommon(c.Client.Client, c.srv.ref(path)).Destroy(c.t.Context()))
}

func TestATransferNeedsFileManagementOnTheDatacenterToo(t *testing.T) {
	withSimulator(t, site(user(bob, east, readOnly), user(bob, datastore, adminRole)), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		equal(t, "an upload with the datastore alone", c.uploadStatus(), http.StatusUnauthorized)
		for _, path := range []string{"/folder/?dcPath=east&dsName=ssd", "/folder/seed.flp?dcPath=east&dsName=ssd", "/folder/seed.flp?dsName=ssd"} {
			status := c.sendTo(http.MethodGet, path, "")
			equal(t, path, status, http.StatusUnauthorized)
		}
		srv.allow(east, fileManagement)
		equal(t, "an upload with both", c.uploadStatus(), http.StatusOK)
		srv.allow(datastore, "Datastore.Browse")
		equal(t, "an upload with the datacenter alone", c.uploadStatus(), http.StatusUnauthorized)
		status := c.sendTo(http.MethodGet, "/folder/?dcPath=east&dsName=ssd", "")
		equal(t, "listing the top folder", status, http.StatusOK)
	})
}

func TestATicketToAHostNeedsOnlyTheDatastore(t *testing.T) {
	withSimulator(t, site(user(bob, datastore, adminRole)), func(t *testing.T, srv *server) {
		for query, want := range map[string]int{"dsName=ssd": http.StatusOK, "dsName=ssd&dcPath=east": http.StatusUnauthorized} {
			address := srv.URL().Scheme + "://" + srv.URL().Host + "/folder/seed.flp?" + query
			ticket, err := srv.as(bob).SessionManager.AcquireGenericServiceTicket(t.Context(),
				&types.SessionManagerHttpServiceRequestSpec{Method: "httpPut", Url: address})
			must(t, err)
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPut, address, strings.NewReader("data"))
			must(t, err)
			request.AddCookie(&http.Cookie{Name: "vmware_cgi_ticket", Value: ticket.Id})
			response, err := srv.HTTPClient().Do(request)
			must(t, err)
			must(t, response.Body.Close())
			equal(t, query, response.StatusCode, want)
		}
	})
}

func TestFileCallsNeedReadOnTheirDatacenters(t *testing.T) {
	withSimulator(t, site(user(bob, datastore, adminRole)), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		faults(t, "MakeDirectory", c.makeDirectory(), srv.denied(east, systemRead))
		faults(t, "CreateVirtualDisk_Task", errorOf(c.startDisk("a.vmdk")), srv.denied(east, systemRead))
		srv.allow(east, systemRead)
		must(t, c.makeDirectory())
		err := invoking(methods.CopyVirtualDisk_Task, &types.CopyVirtualDisk_Task{
			This: *c.ServiceContent.VirtualDiskManager, SourceName: "[ssd] a.vmdk", SourceDatacenter: new(srv.ref(east)),
			DestName: "[far] a.vmdk", DestDatacenter: new(srv.ref(west)),
		})(c)
		srv.lacks("a copy to another datacenter", err, map[string]string{west: systemRead + " " + fileManagement})
	})
}

func TestATaskWithNoEntityIsReadThroughTheRoot(t *testing.T) {
	withSimulator(t, site(user(bob, east, adminRole)), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		task, err := c.startDisk("a.vmdk")
		must(t, err)
		srv.lacks("its starter", c.RetrieveOne(t.Context(), task.Reference(), []string{"info"}, new(mo.Task)), map[string]string{root: systemRead})
		srv.allow(root, systemRead)
		must(t, task.Wait(t.Context()))
	})
}

func TestReadingLicensesNeedsGlobalLicenses(t *testing.T) {
	withSimulator(t, site(bobReadsAll), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		srv.lacks("ReadOnly", c.readLicenses(), map[string]string{root: "Global.Licenses"})
		srv.allow(root, "Global.Licenses")
		must(t, c.readLicenses())
	})
}

func TestDatastoreAndNetworkFoldersGoOnlyWhenEmpty(t *testing.T) {
	const full, empty = datastoreFolder + "/full", datastoreFolder + "/empty"
	eachServer(t, site(), func(t *testing.T, srv *server) {
		must(t, srv.Apply(fmt.Sprintf("inventory: [{path: %s, type: Folder}, {path: %s, type: Folder}, {path: %[2]s/hdd, type: Datastore}]", empty, full)))
		admin := srv.admin()
		for _, path := range []string{full, fabric} {
			if err := admin.destroyAndWait(path); !fault.Is(err, new(types.ResourceInUse)) {
				t.Errorf("%s: got %v, want ResourceInUse", path, err)
			}
		}
		srv.refs(full+"/hdd", dvSwitch)
		must(t, admin.destroyAndWait(empty))
	})
}

func TestATemplateIgnoresABootOrder(t *testing.T) {
	withSimulator(t, site(), func(t *testing.T, srv *server) {
		vm := srv.admin().machine(template)
		before, err := vm.BootOptions(t.Context())
		must(t, err)
		order := []types.BaseVirtualMachineBootOptionsBootableDevice{new(types.VirtualMachineBootOptionsBootableCdromDevice)}
		must(t, vm.SetBootOptions(t.Context(), &types.VirtualMachineBootOptions{BootOrder: order}))
		after, err := vm.BootOptions(t.Context())
		must(t, err)
		equal(t, "boot options", after, before)
	})
}

func TestAClonesSpecChoosesItsFolder(t *testing.T) {
	withSimulator(t, site(user(bob, east, adminRole), user(bob, spares, readOnly)), func(t *testing.T, srv *server) {
		cloneTo := func(folder string) error {
			c := srv.as(bob)
			spec := types.VirtualMachineCloneSpec{Location: types.VirtualMachineRelocateSpec{Folder: new(srv.ref(folder))}}
			return c.awaited(c.machine(db).Clone(t.Context(), object.NewFolder(c.Client.Client, srv.ref(prod)), "copy", spec))
		}
		faults(t, "to a read-only folder", cloneTo(spares), srv.denied(spares, "VirtualMachine.Inventory.CreateFromExisting"))
		must(t, cloneTo(staging))
		srv.ref(staging + "/copy")
	})
}

func TestAVAppPropertysValueNeedsOnlyInstanceConfig(t *testing.T) {
	withSimulator(t, site(bobReadsAll), func(t *testing.T, srv *server) {
		change := func(operation types.ArrayUpdateOperation, info types.VAppPropertyInfo) func(*caller) error {
			property := types.VAppPropertySpec{ArrayUpdateSpec: types.ArrayUpdateSpec{Operation: operation}, Info: &info}
			return srv.reconfiguring(types.VirtualMachineConfigSpec{VAppConfig: &types.VmConfigSpec{Property: []types.VAppPropertySpec{property}}})
		}
		must(t, change("add", types.VAppPropertyInfo{Key: 1, Id: "name"})(srv.admin()))
		srv.deniesEach(map[string]callNeeds{
			"a value": {change("edit", types.VAppPropertyInfo{Key: 1, Id: "name", Value: "db"}), map[string]string{db: "VApp.InstanceConfig"}},
			"a label": {change("edit", types.VAppPropertyInfo{Key: 1, Label: "Name"}), map[string]string{db: "VApp.ApplicationConfig"}},
			"removal": {change("remove", types.VAppPropertyInfo{Key: 1}), map[string]string{db: "VApp.ApplicationConfig"}},
		})
	})
}

func TestOptionsOutsideTheClientSubtreeNeedReadOnTheRoot(t *testing.T) {
	withSimulator(t, site(user(bob, east, readOnly)), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		query := func(name string) error {
			return invoking(methods.QueryOptions, &types.QueryOptions{This: *c.ServiceContent.Setting, Name: name})(c)
		}
		faults(t, "a server's setting", query("config.vpxd.sso.sts.uri"), srv.denied(root, systemRead))
		if err := query("client.timeout"); fault.Is(err, new(types.NoPermission)) {
			t.Errorf("a client's setting: %v", err)
		}
	})
}

func TestASearchPassesOverAHiddenMatch(t *testing.T) {
	const uuid = "42000000-0000-4000-8000-000000000001"
	withSimulator(t, site(user(bob, db, readOnly)), func(t *testing.T, srv *server) {
		admin, c := srv.admin(), srv.as(bob)
		for _, vm := range []string{web, scratch, db} {
			must(t, admin.awaited(admin.machine(vm).Reconfigure(t.Context(), types.VirtualMachineConfigSpec{Uuid: uuid})))
		}
		for range 10 { // the simulator's first match is random
			found, err := methods.FindByUuid(t.Context(), c, &types.FindByUuid{This: *c.ServiceContent.SearchIndex, Uuid: uuid, VmSearch: true})
			must(t, err)
			equal(t, "the match", found.Returnval, new(srv.ref(db)))
		}
	})
}

func TestARecordedRoleReplays(t *testing.T) {
	for name, work := range map[string]func(*caller) error{
		"an upload": func(c *caller) error {
			if status := c.uploadStatus(); status != http.StatusOK {
				return fmt.Errorf("status %d", status)
			}
			return nil
		},
		"a directory":   (*caller).makeDirectory,
		"a disk's task": func(c *caller) error { return c.awaited(c.startDisk("a.vmdk")) },
		"licenses":      (*caller).readLicenses,
		"a folder":      func(c *caller) error { return c.destroyAndWait(staging) },
		"a pool":        func(c *caller) error { return c.destroyAndWait(goldPool) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			recording := startServer(t, site(), vcsim.Simulate(), vauthz.WithRecording())
			must(t, work(recording.as(bob)))
			recorded, err := recording.LeastPrivilege(bob)
			must(t, err)

			replay := startServer(t, site(), vcsim.Simulate())
			must(t, replay.Update(recorded.Apply))
			must(t, work(replay.as(bob)))
		})
	}
}
