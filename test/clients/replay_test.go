package clients_test

import (
	"slices"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/pbm"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vim25/types"
)

// The Terraform provider and the OpenShift installer are built on govmomi.
// These tests make the calls that their sources make; neither program is run.

func replayed(t *testing.T, call string, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", call, err)
	}
}

func TestTerraformReplay(t *testing.T) {
	t.Parallel()
	const user = "administrator@vsphere.local"
	ctx, srv := t.Context(), startServer(t)
	client := srv.Client(t, user).Client
	replayed(t, "REST login", rest.NewClient(client).Login(ctx, srv.URLFor(user).User))
	_, err := pbm.NewClient(ctx, client)
	replayed(t, "PbmRetrieveServiceContent", err)

	// vsphere_role
	manager := object.NewAuthorizationManager(client)
	power := []string{"VirtualMachine.Interact.PowerOn", "VirtualMachine.Interact.PowerOff"}
	id, err := manager.AddRole(ctx, "draft", power[:1])
	replayed(t, "AddRole", err)
	replayed(t, "UpdateRole", manager.UpdateRole(ctx, id, "operator", power))
	roles, err := manager.RoleList(ctx)
	replayed(t, "RoleList", err)
	// The data source finds a role by its label, and takes the id 0 for none.
	if role := roles.ById(id); id == 0 || role == nil || role.Info.GetDescription().Label != "operator" {
		t.Fatalf("role %d is %+v, want the label operator", id, role)
	}
	replayed(t, "RemoveRole", manager.RemoveRole(ctx, roles.ByName("retired").RoleId, true))

	// vsphere_entity_permissions updates by setting the new list, then removing what was dropped.
	datacenter := srv.Ref(t, "/DC0")
	ops := types.Permission{Principal: `vsphere.local\ops`, Group: true, RoleId: id}
	bob := types.Permission{Principal: `vsphere.local\bob`, RoleId: id}
	replayed(t, "create", manager.SetEntityPermissions(ctx, datacenter, []types.Permission{ops, bob}))
	ops.Propagate = true
	replayed(t, "update", manager.SetEntityPermissions(ctx, datacenter, []types.Permission{ops}))
	replayed(t, "drop", manager.RemoveEntityPermission(ctx, datacenter, bob.Principal, false))
	read, err := manager.RetrieveEntityPermissions(ctx, datacenter, false)
	replayed(t, "read", err)
	if len(read) != 1 || read[0].Principal != `VSPHERE.LOCAL\ops` || read[0].RoleId != id {
		t.Errorf("read %+v, want only the permission of ops", read)
	}
	if err := manager.RemoveRole(ctx, id, true); !fault.Is(err, new(types.RemoveFailed)) {
		t.Errorf("removing a role in use: got %v, want RemoveFailed", err)
	}
	wantOperator(t, srv.State(), "/DC0")
}

func TestOpenShiftReplay(t *testing.T) {
	t.Parallel()
	const user = "bob@vsphere.local"
	ctx, srv := t.Context(), startServer(t)
	client := srv.Client(t, user)
	restClient := rest.NewClient(client.Client)
	replayed(t, "REST login", restClient.Login(ctx, srv.URLFor(user).User))
	login, err := client.SessionManager.UserSession(ctx)
	replayed(t, "currentSession", err)

	cluster := []types.ManagedObjectReference{srv.Ref(t, "/DC0/host/DC0_C0")}
	held, err := object.NewAuthorizationManager(client.Client).FetchUserPrivilegeOnEntities(ctx, cluster, login.UserName)
	replayed(t, "FetchUserPrivilegeOnEntities", err)
	want := []string{"System.Anonymous", "System.Read", "System.View"}
	if len(held) != 1 || !slices.Equal(slices.Sorted(slices.Values(held[0].Privileges)), want) {
		t.Errorf("bob holds %+v, want %q", held, want)
	}
	replayed(t, "REST logout", restClient.Logout(ctx))
}
