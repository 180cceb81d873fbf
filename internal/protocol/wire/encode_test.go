package wire_test

import (
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

func TestAClientGetsOnlyWhatItsVersionKnows(t *testing.T) {
	ref := &wire.Ref{Type: "Folder", Value: "group-d1"}
	denial := &types.NoPermission{MissingPrivileges: []types.NoPermissionEntityPrivileges{{Entity: *ref}}}
	for _, c := range []struct {
		value         types.AnyType
		text          string
		before, since string
	}{
		{types.ServiceContent{TenantManager: ref}, "<tenantManager", "6.7.1", "6.9.1"},
		{types.ServiceContent{CryptoManager: ref}, "<cryptoManager", "6.0", "6.5"},
		{denial, "<missingPrivileges>", "7.0.3.1", "7.0.3.2"},
		{new(types.VirtualNVMEController), `"VirtualNVMEController"`, "6.0", "6.5"},
	} {
		for version, want := range map[string]bool{c.before: false, c.since: true, "": true} {
			got := string(wire.AppendValue(nil, wire.ClientVersion(`"urn:vim25/`+version+`"`), c.value))
			if strings.Contains(got, c.text) != want || got == "" {
				t.Errorf("version %q: presence of %s should be %v in %s", version, c.text, want, got)
			}
		}
	}
}

func TestMarkupIsEscapedWhereverItStands(t *testing.T) {
	for before := range 26 {
		for after := range 26 {
			head, tail := strings.Repeat("a", before), strings.Repeat("z", after)
			role := types.AuthorizationRole{Name: head + "<" + tail, Privilege: []string{head + "&" + tail}}
			got := string(wire.AppendValue(nil, wire.Latest, role))
			if !strings.Contains(got, "<name>"+head+"&lt;"+tail+"</name>") || !strings.Contains(got, "<privilege>"+head+"&amp;"+tail+"</privilege>") {
				t.Fatalf("%q became %s", role.Name, got)
			}
		}
	}
}
