package store

import (
	"os"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// format1 is what testdata/format1.db holds, password hashes aside. That file
// stands for the databases of users, and is never written again.
func format1() authz.Records {
	admin, admins := authz.User(authz.Administrator), authz.Group(authz.Administrators)
	alice, ops := authz.Principal{Name: `CORP.TEST\Alice`}, authz.Principal{Name: `CORP.TEST\ops`, Group: true}
	return authz.Records{
		Settings: authz.Settings{
			AllowAdminOverride: true, ExtraPrivileges: []string{"Backup.Run"}, RetiredRoles: []authz.RoleID{500},
			Tree: entity.Counters{Key: 20, ID: 42}, LastAccount: 5, NextRole: 101,
		},
		Entities: []entity.Entity{
			{Key: 2, ID: "group-d1", Kind: "Folder", Name: "Datacenters"},
			{Key: 3, ID: "datacenter-2", Kind: "Datacenter", Name: "DC", Parent: 2},
			{Key: 4, ID: "group-v3", Kind: "Folder", Name: "vm", Parent: 3},
			{Key: 5, ID: "group-h4", Kind: "Folder", Name: "host", Parent: 3},
			{Key: 6, ID: "group-s5", Kind: "Folder", Name: "datastore", Parent: 3},
			{Key: 7, ID: "group-n6", Kind: "Folder", Name: "network", Parent: 3},
			{Key: 8, ID: "domain-c7", Kind: "ClusterComputeResource", Name: "C", Parent: 5},
			{Key: 9, ID: "resgroup-8", Kind: "ResourcePool", Name: "Resources", Parent: 8},
			{Key: 10, ID: "host-9", Kind: "HostSystem", Name: "esx", Parent: 8},
			{Key: 11, ID: "vm-10", Kind: "VirtualMachine", Name: `"é"%2f<web>`, Parent: 4, Pool: 9, Host: 10, PoweredOn: true},
			{Key: 12, ID: "vm-11", Kind: "VirtualMachine", Name: "secondary", Parent: 4, Pool: 9, Primary: 11},
			{Key: 13, ID: "vm-12", Kind: "VirtualMachine", Name: "template", Parent: 4, Template: true},
			{Key: 14, ID: "dvs-13", Kind: "VmwareDistributedVirtualSwitch", Name: "dvs", Parent: 7},
			{Key: 15, ID: "dvportgroup-14", Kind: "DistributedVirtualPortgroup", Name: "pg", Parent: 7, Switch: 14},
		},
		Accounts: []authz.Account{
			{Key: 3, Principal: alice, FullName: "Alice", Groups: []authz.AccountKey{2, 4}},
			{Key: 4, Principal: ops},
			{Key: 1, Principal: admin, Groups: []authz.AccountKey{2}},
			{Key: 2, Principal: admins},
		},
		Roles: []authz.Role{
			{
				ID: -669998656, Name: "backup", Label: "Backup", Summary: "Runs backups",
				Privileges: []string{"Backup.Run", "System.Anonymous", "System.Read", "System.View"},
			},
			{ID: 100, Name: "idle", Label: "idle", Summary: "idle", Privileges: []string{"System.Anonymous", "System.Read", "System.View"}},
		},
		Permissions: []authz.Permission{
			{Entity: 1, Principal: ops, Role: 100, Propagate: true}, // global
			{Entity: 2, Principal: admin, Role: -1, Propagate: true},
			{Entity: 2, Principal: admins, Role: -1, Propagate: true},
			{Entity: 11, Principal: alice, Role: -669998656},
		},
	}
}

func TestFormat1(t *testing.T) {
	path := newPath(t)
	must(t, os.WriteFile(path, bytesOf(t, "../testdata/format1.db"), 0o600))
	db, err := Open(path, nil)
	must(t, err)
	defer db.Close()

	got := records(db.State())
	got.Accounts[0].Password = authz.Password{}
	if diff := diffRecords(format1(), got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
	if db.State().Authenticate("alice@corp.test", "secret") == nil || string(db.Certificate()) != "certificate and key" {
		t.Errorf("the password no longer matches, or the certificate is %q", db.Certificate())
	}
	next := withUser(t, db.State(), "bob")
	must(t, db.Save(next))
	expectOnDisk(t, db, next)
}
