package lab_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

func TestAccountsMerge(t *testing.T) {
	s := build(t, `
users:
  - {name: erin@corp, password: old, fullName: Old, groups: [inner]}
  - {name: kept, password: kept, fullName: Kept}
  - {name: locked}
groups: [{name: inner, groups: [outer]}, other]`, `
groups: [outer, {name: INNER, fullName: Inner}]
users:
  - {name: CORP\Erin, password: new, fullName: New, groups: [other, inner]}
  - {name: kept}
  - {name: administrator, password: changed}`)
	for login, want := range map[[2]string]bool{
		{"erin@corp", "new"}: true, {"erin@corp", "old"}: false, {"kept", "kept"}: true,
		{"locked", ""}: false, {"locked", lab.DefaultPassword}: false,
		{"administrator", "changed"}: true, {"administrator", lab.DefaultPassword}: false,
	} {
		if got := s.Authenticate(login[0], login[1]) != nil; got != want {
			t.Errorf("login %q: %t", login, got)
		}
	}
	for _, group := range []string{"inner", "outer", "other"} {
		if !s.Subject(authz.User("erin@corp")).In(s.Account(authz.Group(group)).Key) {
			t.Errorf("erin is not in %s", group)
		}
	}
	equal(t, s.Account(authz.User("erin@corp")).FullName, "New")
	equal(t, s.Account(authz.User("kept")).FullName, "Kept")
	equal(t, s.Account(authz.Group("inner")).FullName, "Inner")
}

func TestRoles(t *testing.T) {
	s := build(t, `
roles:
  - {name: generated, privileges: [Global.LogEvent]}
  - {name: late, privileges: [Global.LogEvent]}
  - {name: zero, id: 0, privileges: [Plugin.Use]}
  - {name: hundred, id: 100}
  - {name: NetworkConsumer, privileges: []}`, `
privileges: [Plugin.Use]
roles: [{name: late, id: 101, privileges: [Network.Assign]}]`)
	for name, want := range map[string]string{
		"zero":            "0 [Plugin.Use System.Anonymous System.Read System.View]",
		"NetworkConsumer": "9 [System.Anonymous System.Read System.View]",
		"hundred":         "100 [System.Anonymous System.Read System.View]",
		"late":            "101 [Network.Assign System.Anonymous System.Read System.View]",
		"generated":       "102 [Global.LogEvent System.Anonymous System.Read System.View]",
	} {
		equal(t, fmt.Sprint(s.RoleNamed(name).ID, s.RoleNamed(name).Privileges), want)
	}
}

func TestPermissionsApplyInOrder(t *testing.T) {
	equal(t, permissions(build(t, `
users: [{name: u}]
groups: [u]
permissions:
  - {entity: global, user: u, role: ReadOnly}
  - {entity: /DC0, user: u, role: Admin}
  - {entity: /DC0, group: u, role: Admin}
  - {entity: DC0/, user: U, role: NoAccess, propagate: false}
  - {entity: /DC0/vm/DC0_H0_VM0, user: administrator, role: NoAccess}`, "allowAdminOverride: true")), []string{
		`global user VSPHERE.LOCAL\u ReadOnly true`,
		`/ user VSPHERE.LOCAL\Administrator Admin true`,
		`/ group VSPHERE.LOCAL\Administrators Admin true`,
		`/DC0 group VSPHERE.LOCAL\u Admin true`,
		`/DC0 user VSPHERE.LOCAL\u NoAccess false`,
		`/DC0/vm/DC0_H0_VM0 user VSPHERE.LOCAL\Administrator NoAccess true`,
	})
}

const withoutBuiltIns = `
remove:
  roles: [VirtualMachineUser, NetworkConsumer, AutoUpdateUser, DatastoreConsumer, temporary]
  users: [gone]
  groups: [Administrators]
  permissions: [{entity: /, user: Administrator}]
users: [{name: root}, {name: gone}]
roles:
  - {name: mine, id: 5}
  - {name: NetworkConsumer, id: 77}
  - {name: AutoUpdateUser}
  - {name: temporary}
permissions:
  - {entity: /, user: root, role: Admin}
  - {entity: /DC0, user: gone, role: mine}
  - {entity: global, user: root, role: DatastoreConsumer}
`

func TestRemove(t *testing.T) {
	s := build(t, "roles: [{name: ResourcePoolAdministrator}]", withoutBuiltIns, withoutBuiltIns,
		"remove: {roles: [ResourcePoolAdministrator]}")
	equal(t, permissions(s), []string{`/ user VSPHERE.LOCAL\root Admin true`})
	roles := map[string]authz.RoleID{}
	for _, role := range s.Roles() {
		if !role.System {
			roles[role.Name] = role.ID
		}
	}
	equal(t, roles, map[string]authz.RoleID{
		"VirtualMachinePowerUser": 4, "mine": 5, "VMwareConsolidatedBackupUser": 7, "VirtualMachineConsoleUser": 10,
		"NetworkConsumer": 77, "AutoUpdateUser": 100,
	})
	var accounts []string
	for _, a := range s.Accounts() {
		accounts = append(accounts, a.Principal.Login())
	}
	equal(t, accounts, []string{"Administrator", "root"})
}

func TestUnknownNames(t *testing.T) {
	refusals(t, map[string]string{
		"roles:\n- name: r\n  privileges:\n  - System.View\n  - Network.Assgn": `a:5: unknown privilege "Network.Assgn"; did you mean "Network.Assign"?`,

		"users: [{name: u, groups: [Administrator]}]":    `a:1: unknown group "Administrator"; there is a user of that name`,
		"groups: [ops]\n+++\nremove: {groups: [opps]}":   `b:1: unknown group "opps"; did you mean "ops"?`,
		"remove: {users: [administrater@vsphere.local]}": `a:1: unknown user "administrater@vsphere.local"; did you mean "Administrator@vsphere.local"?`,
		"remove: {users: ['VSPHERE\\Administrator']}":    `a:1: unknown user "VSPHERE\Administrator"; did you mean "VSPHERE.LOCAL\Administrator"?`,
		"users: [{name: u@corp}]\nremove: {users: [u]}":  `a:2: unknown user "u"; did you mean "CORP\u"?`,
		"remove: {roles: [Administrator]}":               `a:1: unknown role "Administrator"; did you mean "Admin"?`,

		"permissions:\n- entity: Global\n  user: nobody\n  role: readonly": `a:2: unknown path "Global"; did you mean "global"?
a:3: unknown user "nobody"
a:4: unknown role "readonly"; did you mean "ReadOnly"?`,

		"expect: [{user: zed, entity: DC0_H0_VM1, can: [Assign.It], cannot: [System.Reed]}]": `a:1: unknown user "zed"
a:1: unknown path "DC0_H0_VM1"; did you mean "/DC0/vm/DC0_H0_VM1"?
a:1: unknown privilege "Assign.It"
a:1: unknown privilege "System.Reed"; did you mean "System.Read"?`,
	})
}

func TestBrokenRules(t *testing.T) {
	const (
		admin     = "user: Administrator"
		lastAdmin = "the root folder must keep a propagating Admin permission"
	)
	refusals(t, map[string]string{
		"users: [{password: p}]":                 `a:1: the entry has no "name"`,
		"groups: [{name: g, groups: [g]}]":       `a:1: group VSPHERE.LOCAL\g would contain itself`,
		"privileges:\n- X.Y\n- ' '":              `a:3: a privilege name cannot be empty`,
		"roles: [{name: ReadOnly}]":              `a:1: ReadOnly is a system role and cannot be changed`,
		"remove: {roles: [Admin]}":               `a:1: Admin is a system role and cannot be changed`,
		"roles: [{name: r, id: 5}]":              `a:1: id 5 belongs to the role VirtualMachineUser`,
		"roles: [{name: AutoUpdateUser, id: 1}]": `a:1: the role "AutoUpdateUser" already has the id 11`,

		"roles: [{name: r, id: 1}]\n+++\nroles: [{name: r, id: 2}]":       `b:1: the role "r" already has the id 1`,
		"remove:\n  users: [Administrator]\n  groups: [Administrators]":   "a:3: " + lastAdmin,
		"remove: {permissions: [{entity: /DC0, " + admin + "}]}":          `a:1: user VSPHERE.LOCAL\Administrator has no permission on /DC0`,
		"permissions: [{" + admin + ", role: Admin}]":                     `a:1: the entry has no "entity"`,
		"permissions: [{entity: /, " + admin + "}]":                       `a:1: the entry has no "role"`,
		"permissions: [{entity: /, role: Admin}]":                         `a:1: the entry needs exactly one of "user" and "group"`,
		"permissions: [{entity: /, user: a, group: a, role: Admin}]":      `a:1: the entry needs exactly one of "user" and "group"`,
		"permissions: [{entity: /DC0/vm, " + admin + ", role: NoAccess}]": `a:1: /DC0/vm always has the permissions of /DC0; set them there`,
		"permissions: [{entity: /DC0, " + admin + ", role: NoAccess}]": `a:1: user VSPHERE.LOCAL\Administrator is Admin on the root folder ` +
			"and cannot be given another permission unless the lab has allowAdminOverride: true",
		"permissions:\n- {entity: /, " + admin + ", role: NoAccess}\n- {entity: /, group: Administrators, role: NoAccess}": "a:3: " + lastAdmin,

		"expect: [{entity: /, " + admin + ", can: []}]":                                   `a:1: the entry expects nothing; list a privilege under "can" or "cannot"`,
		"expect: [{entity: /, " + admin + ", can: [System.View], cannot: [System.View]}]": `a:1: System.View is under both "can" and "cannot"`,
	})
}

func TestLabMadeInCode(t *testing.T) {
	l := lab.Lab{Roles: []lab.Role{{Name: "r", ID: new(int32(authz.Admin))}}}
	_, err := l.Build()
	if !errors.Is(err, authz.ErrAlreadyExists) || err.Error() != "id -1 belongs to the role Admin" {
		t.Error(err)
	}
}

func TestApplyAddsNothingOfItsOwn(t *testing.T) {
	before := authz.NewState()
	if after, err := before.Edit(new(lab.Lab).Apply); after != before || err != nil {
		t.Errorf("the empty lab changed the state: %v", err)
	}
}
