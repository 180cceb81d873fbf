package importer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	vsphere "github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/testclient"
	"github.com/vauthz/vauthz/lab"
)

const site = `
allowAdminOverride: true
privileges: [Acme.Backup.Run]
groups: [ops, {name: 'CORP\oncall', groups: [ops]}]
users:
  - {name: alice, fullName: Alice, groups: [ops]}
  - {name: 'CORP\bob', groups: ['CORP\oncall']}
  - {name: carol}
roles:
  - {name: backup, id: -900, privileges: [Acme.Backup.Run]}
  - {name: NetworkConsumer, privileges: [Network.Config]}
inventory:
  - {path: /EU, type: Folder}
  - {path: /EU/DC, type: Datacenter}
  - {path: /EU/DC/host/C, type: ClusterComputeResource}
  - {path: /EU/DC/host/C/h1, type: HostSystem}
  - {path: /EU/DC/host/C/h2, type: HostSystem}
  - {path: /EU/DC/host/C/Resources/gold, type: ResourcePool}
  - {path: /EU/DC/host/solo, type: HostSystem}
  - {path: /EU/DC/vm/a%2fb, type: Folder}
  - {path: /EU/DC/vm/a%2fb/web, type: VirtualMachine, pool: /EU/DC/host/C/Resources/gold, host: /EU/DC/host/C/h2, poweredOn: true,
     datastores: [/EU/DC/datastore/pod/ds, /EU/DC/datastore/data], networks: [/EU/DC/network/seg/dvportgroup-91, /EU/DC/network/pg],
     uuid: 42000000-0000-4000-8000-000000000001, instanceUuid: 50000000-0000-4000-8000-000000000002}
  - {path: /EU/DC/vm/a%2fb/app, type: VirtualApp, pool: /EU/DC/host/C/Resources/gold}
  - {path: /EU/DC/vm/a%2fb/app/db, type: VirtualMachine}
  - {path: /EU/DC/vm/a%2fb/app/inner, type: VirtualApp}
  - {path: /EU/DC/vm/base, type: VirtualMachine, template: true, host: /EU/DC/host/solo}
  - {path: /EU/DC/datastore/pod, type: StoragePod}
  - {path: /EU/DC/datastore/pod/ds, type: Datastore}
  - {path: /EU/DC/network/sw, type: VmwareDistributedVirtualSwitch}
  - {path: /EU/DC/network/pg, type: DistributedVirtualPortgroup, switch: /EU/DC/network/sw}
  - {path: /EU/DC/datastore/data, type: Datastore}
  - {path: /EU/DC/network/seg/dvportgroup-90, id: dvportgroup-90, type: DistributedVirtualPortgroup, nsx: true}
  - {path: /EU/DC/network/seg/dvportgroup-91, id: dvportgroup-91, type: DistributedVirtualPortgroup, nsx: true}
permissions:
  - {entity: /EU/DC/network/seg/dvportgroup-91, group: ops, role: ReadOnly}
  - {entity: /EU/DC, group: ops, role: NetworkConsumer}
  - {entity: /EU/DC/host/C/Resources/gold, group: 'CORP\oncall', role: backup}
  - {entity: /EU/DC/host/solo, user: alice, role: NoAccess, propagate: false}
  - {entity: /EU/DC/vm/a%2fb/app, user: carol, role: backup}
  - {entity: /EU/DC/datastore/pod, group: Administrators, role: ReadOnly}
remove: {roles: [AutoUpdateUser]}
`

// reload builds a result from its printed form.
func reload(t *testing.T, result *Result) *authz.State {
	t.Helper()
	text := result.Lab.Marshal()
	parsed, err := lab.Parse("imported", text)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return must(parsed.Build())
}

// facts lists a state's entities, roles and permissions, free of keys.
func facts(s *authz.State) []string {
	var list []string
	for e := range s.Tree().All() {
		line := fmt.Sprint(s.Location(e.Key), " ", e.Kind, " ", e.ID, " ", e.Template, e.PoweredOn, e.NSX)
		config := e.Config.Unpack()
		for _, key := range slices.Concat(config.Datastores, config.Networks) {
			line += " on " + s.Location(key)
		}
		line += " " + config.UUID + " " + config.InstanceUUID
		for other := range s.Tree().All() {
			if other.Key == e.Pool || other.Key == e.Host || other.Key == e.Switch {
				list = append(list, line+" uses "+other.ID)
			}
		}
		list = append(list, line)
	}
	for _, r := range s.Roles() {
		list = append(list, fmt.Sprint(r.ID, r.Name, r.Privileges))
	}
	for _, p := range s.Permissions() {
		list = append(list, fmt.Sprint(s.Location(p.Entity), p.Principal, p.Role, p.Propagate))
	}
	return slices.Sorted(slices.Values(list))
}

func checkFacts(t *testing.T, want, got *authz.State) {
	t.Helper()
	if diff := cmp.Diff(facts(want), facts(got)); diff != "" {
		t.Errorf("state (-want +got):\n%s", diff)
	}
}

func TestEndpointOfVauthz(t *testing.T) {
	server := vauthz.Start(t, vauthz.WithLab(site), vauthz.WithLab(`
permissions:
  - {entity: global, user: carol, role: backup}
  - {entity: /, user: carol, role: ReadOnly, propagate: false}
  - {entity: global, user: 'CORP\bob', role: backup}
  - {entity: /, group: ops, role: ReadOnly}
remove: {permissions: [{entity: /, user: Administrator}]}`))
	want := server.State()
	got := reload(t, must(Endpoint(t.Context(), Source{Client: server.Client(t, authz.Administrator).Client})))
	checkFacts(t, want, got)
	for _, a := range want.Accounts() {
		if twin := got.Account(a.Principal); twin == nil || twin.FullName != a.FullName {
			t.Errorf("%s became %+v", a.Principal, twin)
		}
		for e := range want.Tree().All() {
			if !slices.Equal(want.Subject(a.Principal).Privileges(e), got.Subject(a.Principal).Privileges(got.Tree().ByID(e.ID))) {
				t.Errorf("%s has other privileges on %s", a.Principal, want.Location(e.Key))
			}
		}
	}
	if server.State() != want {
		t.Error("the import changed the server")
	}
}

func TestEndpointReadsInPages(t *testing.T) {
	var folders strings.Builder
	for i := range pageSize + 10 {
		fmt.Fprintf(&folders, "\n- {path: /f%d, type: Folder}", i)
	}
	server := vauthz.Start(t, vauthz.WithLab("inventory:"+folders.String()))
	var counts []int
	result := must(Endpoint(t.Context(), Source{Client: server.Client(t, authz.Administrator).Client, Progress: func(stage string, done int) {
		if stage == "inventory" {
			counts = append(counts, done)
		}
	}}))
	if len(result.Lab.Inventory) != pageSize+10 || !slices.Equal(counts, []int{0, pageSize, pageSize + 11}) {
		t.Errorf("%d entities, with progress %v", len(result.Lab.Inventory), counts)
	}
}

// directory answers searches with an error, if it has one.
type directory struct {
	soap.RoundTripper
	err error
}

func (d directory) RoundTrip(ctx context.Context, request, response soap.HasFault) error {
	if _, isSearch := request.(*methods.RetrieveUserGroupsBody); isSearch && d.err != nil {
		return d.err
	}
	return d.RoundTripper.RoundTrip(ctx, request, response)
}

func TestDirectoryOfAnotherVendor(t *testing.T) {
	server := vauthz.Start(t, vauthz.WithLab(`
groups: [ops, {name: oncall, groups: [ops]}, idle]
users: [{name: alice, groups: [oncall]}, {name: bob, groups: [idle]}]
permissions: [{entity: /DC0, group: ops, role: ReadOnly}]`))
	load := func(err error) (*Result, error) {
		c := *server.Client(t, authz.Administrator).Client
		c.ServiceContent.About.Vendor, c.RoundTripper = "Acme", directory{c.RoundTripper, err}
		return Endpoint(t.Context(), Source{Client: &c})
	}
	got := reload(t, must(load(nil)))
	if !got.Subject(authz.User("alice")).Can(got.Tree().Find("/DC0"), authz.SystemRead) || got.Account(authz.User("bob")) != nil {
		t.Error("want alice, through two groups, and not bob")
	}
	checkNote(t, must(load(soap.WrapVimFault(new(types.NotSupported)))), `the members of "VSPHERE.LOCAL\ops"`)
	if _, err := load(os.ErrDeadlineExceeded); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a broken connection gave %v", err)
	}
}

func TestEndpointOfVcsim(t *testing.T) {
	model := simulator.VPX()
	model.App, model.Pool, model.Pod, model.Folder = 1, 1, 1, 1
	simulator.Test(func(ctx context.Context, c *vim25.Client) {
		manager := vsphere.NewAuthorizationManager(c)
		id := must(manager.AddRole(ctx, "CI", []string{"Network.Assign"}))
		vm := model.Map().Any("VirtualMachine").Reference()
		if err := manager.SetEntityPermissions(ctx, vm, []types.Permission{{Principal: "bob", RoleId: id}}); err != nil {
			t.Fatal(err)
		}
		result := must(Endpoint(ctx, Source{Client: c}))
		got := reload(t, result)
		if !got.Subject(authz.User("bob")).Can(got.Tree().ByID(vm.Value), "Network.Assign") {
			t.Error("bob lost his permission")
		}
		for _, e := range model.Map().All("") {
			if got.Tree().ByID(e.Reference().Value) == nil {
				t.Errorf("%s is missing: %q", e.Reference(), result.Notes)
			}
		}
		simulated, imported := model.Map().Get(vm).(*simulator.VirtualMachine), got.Tree().ByID(vm.Value)
		if config := imported.Config.Unpack(); config.UUID != simulated.Config.Uuid || config.InstanceUUID != simulated.Config.InstanceUuid ||
			len(config.Datastores) != 1 || got.Tree().Get(config.Datastores[0]).ID != simulated.Datastore[0].Value ||
			len(config.Networks) != 1 || got.Tree().Get(config.Networks[0]).ID != simulated.Network[0].Value {
			t.Errorf("%s has %+v: %q", vm, config, result.Notes)
		}
		if got.Tree().Find("/F0/DC0/vm/DC0_C0_APP0/DC0_C0_APP0_VM0") == nil {
			t.Errorf("the vApp's VM is not under it:\n%s", result.Lab.Marshal())
		}
		checkNote(t, result, "the same answer for any group")
	}, model)
}

func TestFilesOfRealGovc(t *testing.T) {
	server := vauthz.Start(t, vauthz.WithLab(site))
	govc := testclient.NewGovc(t, server.URLFor(authz.Administrator))
	folder := t.TempDir()
	saved := filepath.Join(folder, "saved")
	govc.Run("object.save", "-d", saved)
	checkFacts(t, server.State(), reload(t, must(Files(saved))))

	usage, listing := filepath.Join(folder, "usage"), filepath.Join(folder, "listing")
	if err := errors.Join(
		os.WriteFile(usage, []byte(govc.Run("role.usage", "-json")), 0o600),
		os.WriteFile(listing, []byte(govc.Run("find", "-l", "-i", "/")), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	checkFacts(t, server.State(), reload(t, must(Files(usage, saved, listing))))

	want, got := server.State(), reload(t, must(Files(usage, listing)))
	if got.Tree().Len() != want.Tree().Len() || len(got.Permissions()) != len(want.Permissions()) ||
		!got.Subject(authz.User("carol")).Can(got.Tree().Find("/EU/DC/vm/app/db"), "Acme.Backup.Run") {
		t.Errorf("from the listing:\n%s", strings.Join(facts(got), "\n"))
	}
}
