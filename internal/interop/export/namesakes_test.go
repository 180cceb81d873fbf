package export_test

import (
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/interop/export"
	"github.com/vauthz/vauthz/lab"
)

func TestNetworkWithANamesakeGoesByItsID(t *testing.T) {
	l, err := lab.Parse("lab", []byte(`
users: [{name: eve}]
inventory:
  - {path: /d, type: Datacenter}
  - {path: /d/network/seg/g-1, id: g-1, type: DistributedVirtualPortgroup, nsx: true}
  - {path: /d/network/seg/g-2, id: g-2, type: DistributedVirtualPortgroup, nsx: true}
permissions: [{entity: /d/network/seg/g-2, user: eve, role: ReadOnly}]`))
	if err != nil {
		t.Fatal(err)
	}
	state, err := l.Build()
	if err != nil {
		t.Fatal(err)
	}
	for program, want := range map[string][]string{
		export.Govc(state, nil):      {"govc ls -i /d/network/seg | grep -qFx -- DistributedVirtualPortgroup:g-2 ||", "=true DistributedVirtualPortgroup:g-2\n"},
		export.Terraform(state, nil): {"The id of /d/network/seg/g-2", "var.seg_id"},
		export.PowerCLI(state, nil):  {`Set-Permission '/d/network' 'VSPHERE.LOCAL\eve' $false 'ReadOnly' $true 'g-2' 'seg'`},
	} {
		for _, text := range want {
			if !strings.Contains(program, text) {
				t.Errorf("%q is not in:\n%s", text, program)
			}
		}
	}
}
