package importer

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/vauthz/vauthz/lab"
)

// shop is what the files in testdata describe.
const shop = `
privileges: [Acme.Backup.Run]
groups: ['CORP\night staff']
users: [{name: 'CORP\zoë'}]
roles:
  - {name: Cashier, id: -77, privileges: [VirtualMachine.Interact.PowerOn]}
  - {name: Night shift, id: 0, privileges: [Acme.Backup.Run]}
inventory:
  - {path: /Köln, type: Datacenter, id: datacenter-3}
  - {path: /Köln/datastore, type: Folder, id: group-s6}
  - {path: /Köln/host, type: Folder, id: group-h5}
  - {path: /Köln/host/rack, type: ClusterComputeResource, id: domain-c8}
  - {path: /Köln/host/rack/Resources, type: ResourcePool, id: resgroup-9}
  - {path: /Köln/host/rack/esx1, type: HostSystem, id: host-10}
  - {path: /Köln/network, type: Folder, id: group-n7}
  - {path: /Köln/network/10.0.0.0%2f24, type: Network, id: network-11}
  - {path: /Köln/vm, type: Folder, id: group-v4}
  - {path: /Köln/vm/shop, type: Folder, id: group-v20}
  - {path: /Köln/vm/shop/till 1, type: VirtualMachine, id: vm-21}
permissions:
  - {entity: /, group: 'VSPHERE.LOCAL\Administrators', role: Admin}
  - {entity: /Köln, group: 'CORP\night staff', role: Night shift}
  - {entity: /Köln/vm/shop, user: 'CORP\zoë', role: Cashier, propagate: false}
remove:
  permissions: [{entity: /, user: 'VSPHERE.LOCAL\Administrator'}]
`

type files map[string]string

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fixture(name string) string { return string(must(os.ReadFile(filepath.Join("testdata", name)))) }

func (f files) load(t *testing.T) (*Result, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range f {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Files(slices.Collect(maps.Keys(f))...)
}

func checkLab(t *testing.T, got *lab.Lab, want string) {
	t.Helper()
	diff := cmp.Diff(must(lab.Parse("want", []byte(want))), got, cmpopts.IgnoreTypes(lab.Position{}), cmpopts.EquateEmpty())
	if diff != "" {
		t.Errorf("lab (-want +got):\n%s", diff)
	}
}

func checkNote(t *testing.T, result *Result, want string) {
	t.Helper()
	if notes := strings.Join(result.Notes, "\n"); !strings.Contains(notes, want) {
		t.Errorf("notes lack %q:\n%s", want, notes)
	}
}

func TestEveryFormAndSpellingGivesOneLab(t *testing.T) {
	ofCSV := func(change func(string) string) func(name, text string) string {
		return func(name, text string) string {
			if strings.HasSuffix(name, ".csv") {
				return change(text)
			}
			return text
		}
	}
	spellings := map[string]func(name, text string) string{
		"plain":    func(_, s string) string { return s },
		"BOM":      func(_, s string) string { return "\ufeff" + s },
		"CRLF":     func(_, s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
		"blank":    func(_, s string) string { return "\n" + strings.ReplaceAll(s, "\n", "\n\n") },
		"trailing": func(_, s string) string { return strings.ReplaceAll(s, "{\n", "{  \n") },
		"fenced":   func(_, s string) string { return "```text\n" + s + "\n```\n" },
		"coloured": func(_, s string) string { return "\x1b[32;1m" + strings.Replace(s, "\n", "\x1b[0m\n", 1) },
		"commented JSON": func(name, s string) string {
			if strings.HasSuffix(name, ".json") {
				return "// saved on Monday\n" + s
			}
			return s
		},
		"1252": func(_, s string) string { return must(charmap.Windows1252.NewEncoder().String(s)) },
		"UTF-16": func(_, s string) string {
			return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s))
		},
		"semicolons": ofCSV(func(s string) string { return "sep=;\n" + strings.ReplaceAll(s, ",", ";") + ";;;\n" }),
		"tabs":       ofCSV(func(s string) string { return strings.ReplaceAll(s, ",", "\t") }),
		"title":      ofCSV(func(s string) string { return "Audit, \"final\n" + s }),
		"appended":   ofCSV(func(s string) string { return s + s }),
		"decomposed": ofCSV(strings.NewReplacer("ö", "o\u0308", "ë", "e\u0308").Replace),
		"no-break":   func(_, s string) string { return strings.Replace(s, "Role  ", "Role\u00a0\u00a0", 1) },
		"headers":    ofCSV(strings.NewReplacer("Principal", "PRINCIPAL", "IsGroup", "is_group", "Name", "name").Replace),
	}
	for _, set := range [][]string{
		{"usage.json"},
		{"permissions.csv", "roles.csv"},
		{"selected.csv", "roles.json"},
		{"permissions.txt", "usage.json", "Cashier.txt", "Cashier.json"},
		{"permissions-table.txt", "roles-table.txt"},
		{"permissions-list.txt", "roles-list.txt"},
		{"permissions-converted.json", "roles-converted.json"},
		{"permissions.clixml", "roles.clixml"},
		{"permissions-localised.csv", "roles-by-privilege.csv"},
		{"ansible.txt", "permissions.csv"},
		{"ansible.yaml", "permissions.csv"},
		{"permissions.tf", "roles.csv"},
		{"terraform-state.json"},
	} {
		for spelling, respell := range spellings {
			t.Run(set[0]+"/"+spelling, func(t *testing.T) {
				given := files{}
				for _, name := range append(set, "inventory.txt") {
					given[name] = respell(name, fixture(name))
				}
				result, err := given.load(t)
				if err != nil {
					t.Fatal(err)
				}
				checkLab(t, result.Lab, shop)
			})
		}
	}
}

const (
	header     = "Entity,Principal,IsGroup,Role,Propagate\n"
	smallTree  = "Datacenter:dc-1 /A\nFolder:f-1 /A/vm\n"
	smallLab   = "inventory: [{path: /A, type: Datacenter, id: dc-1}, {path: /A/vm, type: Folder, id: f-1}]\n"
	rootAdmins = header + "/,Administrator,,Admin,True\n/,Administrators,,Admin,True\n"
)

func TestWhatIsImported(t *testing.T) {
	for name, c := range map[string]struct {
		files     files
		lab, note string
	}{
		"privilege array": {
			files: files{"CI.json": `["Network.Assign", "System.Read"]`},
			lab:   "roles: [{name: CI, privileges: [Network.Assign]}]",
		},
		"one role": {
			files: files{"r": `{"ROLEID": 5, "name": "mine", "privilege": ["Network.Assign"]}`},
			lab:   "roles: [{name: mine, id: 5, privileges: [Network.Assign]}]\nremove: {roles: [VirtualMachineUser]}",
		},
		"whole role list": {
			files: files{"r": "Name,Id,PrivilegeList\nAdmin,-1,\nNoAccess,-5,\nNetworkConsumer,9,Network.Assign\n" +
				"DatastoreConsumer,8,Datastore.Browse\nAutoUpdateUser,300,Global.LogEvent\n"},
			lab: `
roles: [{name: AutoUpdateUser, id: 300, privileges: [Global.LogEvent]}, {name: DatastoreConsumer, id: 8, privileges: [Datastore.Browse]}]
remove:
  roles: [VirtualMachinePowerUser, VirtualMachineUser, ResourcePoolAdministrator, VMwareConsolidatedBackupUser, VirtualMachineConsoleUser, AutoUpdateUser]`,
		},
		"privileges from another file": {
			files: files{"a.csv": "Id,Name,PrivilegeList\n-9000,CI,System.String[]\n", "CI.role": "Network.Assign"},
			lab:   "roles: [{name: CI, id: -9000, privileges: [Network.Assign]}]",
		},
		"id of a system role": {
			files: files{"r": "Name,Id,PrivilegeList\nCI,-7,Network.Assign\n"},
			lab:   "roles: [{name: CI, privileges: [Network.Assign]}]", note: "gets a new id",
		},
		"member of a complex entity": {
			files: files{"t": smallTree, "p": header + "vm,bob,no,ReadOnly,yes\nA,BOB@vsphere.local,no,ReadOnly,yes\n"},
			lab:   smallLab + `users: [{name: 'VSPHERE.LOCAL\bob'}]` + "\n" + `permissions: [{entity: /A, user: 'VSPHERE.LOCAL\bob', role: ReadOnly}]`,
			note:  "keeps the built-in one",
		},
		"global permission and override": {
			files: files{"t": smallTree, "p": rootAdmins + "/,Administrator,,ReadOnly,True\n/A,Administrators,,NoAccess,True\n"},
			lab: smallLab + `allowAdminOverride: true
permissions:
  - {entity: /, group: 'VSPHERE.LOCAL\Administrators', role: Admin}
  - {entity: /, user: 'VSPHERE.LOCAL\Administrator', role: Admin}
  - {entity: global, user: 'VSPHERE.LOCAL\Administrator', role: ReadOnly}
  - {entity: /A, group: 'VSPHERE.LOCAL\Administrators', role: NoAccess}`,
			note: "p:4: ",
		},
		"gap in an aligned value": {
			files: files{"p": "Role      Entity  Principal    Propagate\nReadOnly  -       night  owls  Yes\n"},
			note:  `p:2: left out a permission of "night  owls" that names no entity`,
		},
		"no legal place": {
			files: files{"t": smallTree + "Datastore:ds-1 /A/vm/disk\n"},
			lab:   smallLab, note: `left out Datastore "disk" (ds-1)`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			result := must(c.files.load(t))
			checkLab(t, result.Lab, c.lab)
			checkNote(t, result, c.note)
		})
	}
}

func TestListedVAppGoesUnderTheVMFolder(t *testing.T) {
	result := must(files{"t": fixture("inventory.txt") +
		"VirtualApp:resgroup-v30  /Köln/host/rack/Resources/app\nVirtualMachine:vm-31  /Köln/host/rack/Resources/app/db\n"}.load(t))
	tree := must(result.Lab.Build()).Tree()
	if path, pool := tree.Path(tree.ByID("vm-31")), tree.Get(tree.ByID("resgroup-v30").Pool); path != "/Köln/vm/app/db" || pool.ID != "resgroup-9" {
		t.Errorf("the VM is at %s, and the vApp's pool is %s", path, pool.ID)
	}
	checkNote(t, result, `it is put in "/Köln/vm"`)
}

func TestWhatIsRefused(t *testing.T) {
	const bob = ",bob,False,ReadOnly,True\n"
	for want, given := range map[string]files{
		`p:2: "vm" may be "/A/vm" (f-1) or "/B/vm" (f-2); give its id`: {"t": smallTree + "Datacenter:dc-2 /B\nFolder:f-2 /B/vm\n", "p": header + "vm" + bob},
		`p:2: no inventory has the entity "web"; add the output`:       {"p": header + "web" + bob},
		`p:2: no inventory has the entity "vm-9"`:                      {"p": header + "VirtualMachine:vm-9" + bob},
		`p:2: Datastore "d" (ds-1) holds a permission but has no`:      {"t": smallTree + "Datastore:ds-1 /A/vm/d\n", "p": header + "d" + bob},
		`p:2: nothing tells whether "CORP\x" is a user or a group`:     {"p": "Entity,Principal,Role,Propagate\n/,CORP\\x,Admin,True\n"},
		`p:2: unknown role "CI"; add`:                                  {"p": header + "/,bob,False,CI,True\n"},
		`p:2: Propagate is "maybe"`:                                    {"p": header + "/,bob,False,Admin,maybe\n"},
		`p:2: the row has no Propagate`:                                {"p": header + "/,bob,False,Admin\n"},
		`p:2: the row has 6 cells`:                                     {"p": header + "/,Doe, Jo,False,Admin,True\n"},
		`p:2: invalid CSV`:                                             {"p": header + `"/` + bob},
		`p:1: two columns are named "role"`:                            {"p": "Role,Principal,ROLE\n"},
		`q:2: "VSPHERE.LOCAL\bob" has another permission on "/" at p`:  {"p": header + "/" + bob, "q": header + "/,bob,False,Admin,True\n"},
		`r:3: the row is from "b" and earlier ones from "a"`:           {"r": "vCenter,Name,PrivilegeList\na,x,A.B\nb,y,A.B\n"},
		`"CI" are missing: PrivilegeList has "System.String[]"`:        {"r": "Name,PrivilegeList\nCI,System.String[]\n"},
		`r:3: the role "y" has the id 1, as has "x"`:                   {"r": "Name,Id,PrivilegeList\nx,1,A.B\ny,1,A.B\n"},
		`r:2: the Id "-1.2E+09" is not`:                                {"r": "Name,Id,PrivilegeList\nx,-1.2E+09,A.B\n"},
		`CI.b: the role "CI" has other privileges at CI.a`:             {"CI.a": "Network.Assign", "CI.b": "Datastore.Browse"},
		`Admin.txt: "Admin" is the name of a system role`:              {"Admin.txt": "Network.Assign"},
		`r:2: "Power on" is not a privilege id`:                        {"r": "Network.Assign\nPower on\n"},
		`j:2: a permission needs`:                                      {"j": "{\"Permissions\": [\n{\"principal\": \"bob\"}]}"},
		`j:3: invalid JSON`:                                            {"j": "[\n\"Network.Assign\",\n]"},
		`t:1: nothing listed at "/A/vm" can hold`:                      {"t": "VirtualMachine:vm-1 /A/vm/web\n"},
		`t:5: "/A/vm/x/v" may lie in f-2 or in f-3`:                    {"t": smallTree + "Folder:f-2 /A/vm/x\nFolder:f-3 /A/vm/x\nVirtualMachine:vm-1 /A/vm/x/v\n"},
		`u:1: Datacenter "B" (dc-1) is Datacenter "A" (dc-1) at t:1`:   {"t": smallTree, "u": "Datacenter:dc-1 /B\n"},
		`h: not a form that can be imported`:                           {"h": "esx1.example.com\n"},
		`e: the file is empty`:                                         {"e": "\n"},
	} {
		t.Run(want, func(t *testing.T) {
			if _, err := given.load(t); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

const savedSecondary = `<ObjectContent xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><obj type="VirtualMachine">vm-22</obj>
<propSet><name>name</name><val xsi:type="xsd:string">spare</val></propSet>
<propSet><name>parent</name><val type="Folder" xsi:type="ManagedObjectReference">group-v4</val></propSet>
<propSet><name>config</name><val xsi:type="VirtualMachineConfigInfo">
  <ftInfo xsi:type="FaultToleranceSecondaryConfigInfo"><primaryVM type="VirtualMachine">vm-21</primaryVM></ftInfo></val></propSet>
<propSet><name>permission</name><val xsi:type="ArrayOfPermission">
  <Permission><principal>bob</principal><group>false</group><roleId>-2</roleId><propagate>true</propagate></Permission></val></propSet>
</ObjectContent>`

func TestSecondaryVMsPermissionGoesToItsPrimary(t *testing.T) {
	const primary = "/Köln/vm/shop/till 1"
	got := must(files{"t": fixture("inventory.txt"), "vm.xml": savedSecondary}.load(t)).Lab
	secondary := got.Inventory[len(got.Inventory)-1]
	if secondary.Path != "/Köln/vm/spare" || secondary.Primary != primary || got.Permissions[0].Entity != primary {
		t.Errorf("got\n%s", got.Marshal())
	}
}

func TestGroupsWithinEachOther(t *testing.T) {
	m := newModel()
	m.accounts = []account{
		{principal: principalOf(`AD\a`, true), groups: []string{`AD\b`}},
		{principal: principalOf(`AD\b`, true), groups: []string{`AD\a`}},
	}
	result := must(m.build())
	checkLab(t, result.Lab, `groups: [{name: 'AD\a', groups: ['AD\b']}, 'AD\b']`)
	checkNote(t, result, `left out that "AD\b" is in "AD\a"`)
}

// Whatever is accepted must print as a file that loads.
func FuzzRead(f *testing.F) {
	for _, entry := range must(os.ReadDir("testdata")) {
		if !entry.IsDir() {
			f.Add(fixture(entry.Name()))
		}
	}
	f.Add(savedSecondary)
	base := []document{{"inventory", fixture("inventory.txt")}, {"roles", fixture("roles.json")}}
	f.Fuzz(func(t *testing.T, text string) {
		m := newModel()
		for _, d := range append(base, document{"fuzzed", strings.ToValidUTF8(text, "?")}) {
			if m.read(d) != nil {
				return
			}
		}
		m.placeMachines()
		if result, err := m.build(); err == nil {
			reload(t, result)
		}
	})
}
