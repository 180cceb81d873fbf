package importer

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"
)

func TestAPrivilegeListAsGuidesPrintIt(t *testing.T) {
	const want = `roles: [{name: CI, privileges: [Datastore.AllocateSpace, Datastore.Browse, VirtualMachine.Interact.PowerOff,
  VirtualMachine.Interact.PowerOn, VirtualMachine.State.CreateSnapshot]}]`
	ids := []any{"Datastore.AllocateSpace", "Datastore.Browse", "VirtualMachine.Interact.PowerOff", "VirtualMachine.Interact.PowerOn", "VirtualMachine.State.CreateSnapshot"}
	for name, text := range map[string]string{
		"bullets":    fmt.Sprintf("Required privileges:\n- %s\n* %s\n• %s\n1. `%s`\n- [x] %s\n", ids...),
		"script":     fmt.Sprintf("$privileges = @(\n  %q,\n  '%s', # to find ISOs\n  “%s”,\n  %q, // twice\n  %q\n)\n", ids...),
		"one line":   fmt.Sprintf("%s %s, %s; %s,%s", ids...),
		"asides":     fmt.Sprintf("%s (for disks)\n%s - for ISOs\n%s\n%s\n%s\n", ids...),
		"upper case": strings.ToUpper(fmt.Sprintf("%s\n%s\n%s\n%s\n%s\n", ids...)),
		"wrapped":    fmt.Sprintf("Name PrivilegeList\n---- -------------\nCI   {%s,\n     %s, %s, %s, Virtual\n     Machine.State.CreateSnapshot}\n", ids[:4]...),
		"nested":     fixture("labels.txt"),
		"flat": "Datastore > Allocate space\nDatastore → Browse datastore\nVirtual machine.Interaction.Power off\n" +
			"Virtual Machine -> Interaction -> Power On\nVirtual machine > Snapshot management > Create snapshot\n",
		"siblings": "Datastore > Allocate space, Browse datastore\nVirtual machine > Interaction > Power off, Power on\n" +
			"Virtual machine > Snapshot management > Create snapshot\n",
	} {
		t.Run(name, func(t *testing.T) {
			result, err := files{"CI.txt": text}.load(t)
			if err != nil {
				t.Fatal(err)
			}
			checkLab(t, result.Lab, want)
		})
	}
}

func TestWhatIsReadWithANote(t *testing.T) {
	zoe := func(name string) string { return header + "/," + name + ",False,ReadOnly,True\n" }
	const zoeLab = `{users: [{name: 'CORP\zoë'}], permissions: [{entity: /, user: 'CORP\zoë', role: ReadOnly}]}`
	for note, c := range map[string]struct{ text, lab string }{
		`"Network.*" is read as the 4 privileges`:      {"Network.*", "roles: [{name: CI, privileges: [Network.Assign, Network.Config, Network.Delete, Network.Move]}]"},
		"Alarm.Edit, a pairing that is model-labelled": {"Alarms > Modify alarm", "roles: [{name: CI, privileges: [Alarm.Edit]}]"},
		"Acme.Backup.Run":                    {"Acme.Backup.Run", "{privileges: [Acme.Backup.Run], roles: [{name: CI, privileges: [Acme.Backup.Run]}]}"},
		"":                                   {`{"name": "inner", "privileges": ["Network.Assign"]}`, "roles: [{name: inner, privileges: [Network.Assign]}]"},
		`" CI" keeps its outer`:              {`{"name": " CI", "privileges": ["Network.Assign"]}`, "roles: [{name: ' CI', privileges: [Network.Assign]}]"},
		"curly quotes or two backslashes":    {zoe(`“CORP\\zoë”`), zoeLab},
		"is read as Windows-1252; if line 2": {must(charmap.Windows1252.NewEncoder().String(zoe(`CORP\zoë`))), zoeLab},
		"was once read as IBM Code Page 437": {must(charmap.CodePage437.NewDecoder().String(zoe(`CORP\zoë`))), zoeLab},
	} {
		t.Run(note, func(t *testing.T) {
			result, err := files{"CI.txt": c.text}.load(t)
			if err != nil {
				t.Fatal(err)
			}
			checkLab(t, result.Lab, c.lab)
			checkNote(t, result, note)
		})
	}
}

func TestWhatWouldBeMisreadIsRefused(t *testing.T) {
	const uid = `Role,Principal,IsGroup,Propagate,Entity,Uid` + "\n"
	for want, text := range map[string]string{
		`f:3: the row is from "b" and earlier ones from "a"`:                    uid + "Admin,x,0,1,/,/VIServer=u@a:443/\nAdmin,y,0,1,/,/VIServer=u@b:443/\n",
		`f:2: there is no privilege "Network.Assgn"`:                            "Datastore.Browse\nNetwork.Assgn\n",
		`f:2: "VirtualMachine.Interact" is a group`:                             "Datastore.Browse\nVirtualMachine.Interact\n",
		`f:2: the wildcard "Nothing.*"`:                                         "Datastore.Browse\nNothing.*\n",
		`f:2: "Datastore > Polish" is not a privilege id`:                       "Datastore\n  Polish\n  Browse datastore\n",
		`f:2: the name "Power off" is that of VirtualMachine.Interact.PowerOff`: "Name,Id\nPower off,VirtualMachine.Interact.PowerOn\n",
		`f:2: the Principal "CORP\zo?" lost a letter`:                           header + "/,CORP\\zo?,False,Admin,True\n",
		`f:3: the Principal "CORP\ni..." is cut short`:                          "Entity Role  Principal  Propagate IsGroup\n------ ----  ---------  --------- -------\n/      Admin CORP\\ni... True      True\n",
		"f:3: a permission needs more than this tells: which entity":            "Role  Principal Propagate IsGroup\n----  --------- --------- -------\nAdmin bob       True      False\n",
		"f:4: the Name is wrapped":                                              "Name  PrivilegeList\n----  -------------\nBacku {Network.Assign}\np\n",
		"PrivilegeList is cut short":                                            "Name          : CI\nPrivilegeList : {Network.Assign, Datastore.Browse...}\n",
		"f:3: only Terraform can work this out":                                 "resource \"vsphere_role\" \"r\" {\n  name = \"CI\"\n  role_privileges = file(\"x\")\n}\n",
		"f:1: only Terraform can work this out":                                 "locals { a = [local.a, local.a] }\nresource \"vsphere_role\" \"r\" {\n  role_privileges = local.a\n}\n",
		"f:1: invalid HCL":                                                      "resource \"vsphere_role\" \"r\" {\n",
		"f:2: invalid Clixml":                                                   "<Objs>\n<Obj>",
		"f:2: the row has no Folder":                                            "VM,Datacenter\nweb,DC\n",
		"f: not a workbook":                                                     "PK\x03\x04",
	} {
		t.Run(want, func(t *testing.T) {
			if _, err := (files{"f": text}).load(t); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAnIDAndANameMustAgree(t *testing.T) {
	_, err := files{"t": smallTree, "p": "EntityId," + header + "Datacenter-dc-1,B,bob,False,ReadOnly,True\n"}.load(t)
	if err == nil || !strings.Contains(err.Error(), "p:2: ") || !strings.Contains(err.Error(), `"B"`) {
		t.Errorf("got %v", err)
	}
}

// workbook has the table as its sheet vInfo, after one that is no concern of the importer's.
func workbook(table string) string {
	book := excelize.NewFile()
	defer book.Close()
	must(book.NewSheet("vInfo"))
	reader := csv.NewReader(strings.NewReader(table))
	reader.FieldsPerRecord = -1
	records, _ := reader.ReadAll()
	for i, cells := range records {
		must(0, book.SetSheetRow("vInfo", fmt.Sprint("A", i+1), &cells))
	}
	return must(book.WriteToBuffer()).String()
}

func TestVInfoPlacesVMs(t *testing.T) {
	table := fixture("vinfo.csv")
	for name, given := range map[string]files{
		"CSV": {"v": table}, "workbook": {"v": workbook(table)}, "with a listing": {"v": table, "t": fixture("inventory.txt")},
	} {
		t.Run(name, func(t *testing.T) {
			tree := must(must(given.load(t)).Lab.Build()).Tree()
			till, golden := tree.ByID("vm-21"), tree.ByID("vm-22")
			got := []string{tree.Path(till), tree.Path(tree.Get(till.Pool)), tree.Path(tree.Get(till.Host)), tree.Path(golden), tree.Path(tree.ByID("group-v20"))}
			want := []string{"/Köln/vm/shop/till 1", "/Köln/host/rack/Resources/tills", "/Köln/host/rack/esx1", "/Köln/vm/golden", "/Köln/vm/shop"}
			if !slices.Equal(got, want) || till.Template || !golden.Template {
				t.Errorf("got %q, %+v and %+v", got, till, golden)
			}
		})
	}
}

func TestAWorkbookMayNotUnpackWithoutEnd(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	must(io.WriteString(must(archive.CreateRaw(&zip.FileHeader{Name: "xl/sharedStrings.xml", UncompressedSize64: maxWorkbookBytes + 1})), ""))
	must(0, archive.Close())
	if _, err := (files{"f": packed.String()}).load(t); err == nil || !strings.Contains(err.Error(), "size exceeds") {
		t.Errorf("got %v", err)
	}
}

// The fuzzer changes one part of the archive, since a changed archive would only fail its checksum.
func FuzzWorkbookSheet(f *testing.F) {
	const sheet = "xl/worksheets/sheet2.xml"
	sound := workbook(fixture("vinfo.csv"))
	parts := must(zip.NewReader(strings.NewReader(sound), int64(len(sound))))
	f.Add(must(io.ReadAll(must(parts.Open(sheet)))))
	f.Fuzz(func(t *testing.T, content []byte) {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		for _, part := range parts.File {
			if part.Name != sheet {
				must(0, archive.Copy(part))
			}
		}
		must(must(archive.CreateHeader(&zip.FileHeader{Name: sheet})).Write(content))
		must(0, archive.Close())
		m := newModel()
		if m.read(document{"book", packed.String()}) == nil {
			m.placeMachines()
			if result, err := m.build(); err == nil {
				reload(t, result)
			}
		}
	})
}
