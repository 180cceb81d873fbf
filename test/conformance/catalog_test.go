package conformance

import (
	"slices"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
)

func privilegeList(c *caller) []types.AuthorizationPrivilege {
	c.t.Helper()
	return property[types.ArrayOfAuthorizationPrivilege](c, c.manager().Reference(), "privilegeList").AuthorizationPrivilege
}

func TestBuiltInRoles(t *testing.T) {
	type summary struct {
		ID         int32
		Name       string
		System     bool
		Privileges int
	}
	eachServer(t, inventory, func(t *testing.T, srv *server) {
		admin := srv.admin()
		var got []summary
		for _, role := range admin.roles() {
			got = append(got, summary{role.RoleId, role.Name, role.System, len(role.Privilege)})
			if !slices.IsSorted(role.Privilege) {
				t.Errorf("the privileges of %s are not in alphabetical order", role.Name)
			}
			if role.Info == nil || role.Info.GetDescription().Label == "" || role.Info.GetDescription().Summary == "" {
				t.Errorf("%s lacks a label or summary: %+v", role.Name, role.Info)
			}
		}
		sameSet(t, "roleList", got, []summary{
			{-1, "Admin", true, 482},
			{-2, "ReadOnly", true, 3},
			{-3, "View", true, 2},
			{-4, "Anonymous", true, 1},
			{-5, "NoAccess", true, 0},
			{-6, "NoCryptoAdmin", true, 449},
			{-7, "TrustedAdmin", true, 17},
			{-8, "NoTrustedAdmin", true, 468},
			{4, "VirtualMachinePowerUser", false, 38},
			{5, "VirtualMachineUser", false, 18},
			{6, "ResourcePoolAdministrator", false, 76},
			{7, "VMwareConsolidatedBackupUser", false, 8},
			{8, "DatastoreConsumer", false, 4},
			{9, "NetworkConsumer", false, 4},
			{10, "VirtualMachineConsoleUser", false, 13},
			{11, "AutoUpdateUser", false, 4},
		})
		for id, want := range map[int32][]string{
			anonymousRole: {systemAnonymous},
			viewRole:      {systemAnonymous, systemView},
			readOnly:      withSystem(),
			8:             withSystem("Datastore.AllocateSpace"),
			9:             withSystem("Network.Assign"),
		} {
			role := admin.role(id)
			sameSet(t, role.Name, role.Privilege, want)
		}
		equal(t, "Admin's label", admin.role(adminRole).Info.GetDescription().Label, "Administrator")
	})
}

func TestPrivilegeListIsAllThatAdminHolds(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		var ids, onParent []string
		for _, p := range privilegeList(admin) {
			ids = append(ids, p.PrivId)
			equal(t, "group and name", p.PrivGroupName+"."+p.Name, p.PrivId)
			if p.OnParent {
				onParent = append(onParent, p.PrivId)
			}
		}
		equal(t, "number of privileges", len(ids), 482)
		sameSet(t, "privilegeList", ids, admin.role(adminRole).Privilege)
		sameSet(t, "privileges needed on the parent", onParent, []string{
			modifyPermissions, "DVPortgroup.Delete", "DVSwitch.Delete", "Datacenter.Delete", "Datastore.Delete",
			"Folder.Delete", "Host.Inventory.DeleteCluster", "Host.Inventory.RemoveHostFromCluster", "Network.Delete",
			"Resource.DeletePool", "Resource.EditPool", "VApp.Delete", "VApp.ResourceConfig", "VApp.Unregister",
			"VirtualMachine.Inventory.Delete", "VirtualMachine.Inventory.Unregister",
		})
	})
}

func TestDescriptionLabelsEveryPrivilegeAndGroup(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		admin := srv.admin()
		description := property[types.AuthorizationDescription](admin, admin.manager().Reference(), "description")
		labelled := func(list []types.BaseElementDescription) map[string]bool {
			keys := map[string]bool{}
			for _, item := range list {
				element := item.GetElementDescription()
				keys[element.Key] = element.Label != "" && element.Summary != ""
			}
			return keys
		}
		privileges, groups := labelled(description.Privilege), labelled(description.PrivilegeGroup)
		equal(t, "number of privileges", len(privileges), 482)
		for _, p := range privilegeList(admin) {
			if !privileges[p.PrivId] || !groups[p.PrivGroupName] {
				t.Errorf("%s is described: %t; its group: %t", p.PrivId, privileges[p.PrivId], groups[p.PrivGroupName])
			}
		}
	})
}
