package wire

import (
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

// FuzzReply holds our encoder to govmomi's decoder.
func FuzzReply(f *testing.F) {
	f.Add("System.View", "vm-1", true)
	f.Add("a long name, with <markup> & \"quotes\"\r\n", "é]]>", false)
	f.Fuzz(func(t *testing.T, text, id string, granted bool) {
		unspellable := func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\r\n", r) || r == 0xFFFE || r == 0xFFFF }
		if !utf8.ValidString(text+" "+id) || strings.ContainsFunc(text+id, unspellable) {
			t.Skip("XML cannot carry this text")
		}
		ref := Ref{Type: "Folder", Value: id}
		fetched := &types.FetchUserPrivilegeOnEntitiesResponse{Returnval: []types.UserPrivilegeResult{{Entity: ref, Privileges: []string{text, id}}}}
		listed := &types.RetrieveEntityPermissionsResponse{Returnval: []types.Permission{{Entity: &ref, Principal: text, Group: granted, RoleId: -1}}}
		var fetchBody methods.FetchUserPrivilegeOnEntitiesBody
		var listBody methods.RetrieveEntityPermissionsBody
		for body, reply := range map[soap.HasFault][]byte{
			&fetchBody: AppendResponse(nil, Latest, "urn:vim25", "FetchUserPrivilegeOnEntities", fetched),
			&listBody:  AppendResponse(nil, Latest, "urn:vim25", "RetrieveEntityPermissions", listed),
		} {
			if err := xml.Unmarshal(reply, &soap.Envelope{Body: body}); err != nil {
				t.Fatalf("%v in %s", err, reply)
			}
		}
		if !reflect.DeepEqual(fetchBody.Res, fetched) || !reflect.DeepEqual(listBody.Res, listed) {
			t.Errorf("govmomi reads %+v and %+v", fetchBody.Res, listBody.Res)
		}
	})
}

func FuzzClientVersion(f *testing.F) {
	f.Add(`"urn:vim25/6.7.1"`)
	f.Add("urn:vim25/1.2.3.4.5")
	f.Fuzz(func(t *testing.T, action string) {
		if v := ClientVersion(action); v < oldest {
			t.Errorf("%q gives a version before the oldest", action)
		}
	})
}
