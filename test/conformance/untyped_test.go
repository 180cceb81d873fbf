package conformance

import (
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

func TestAReferenceWithoutATypeIsFoundByItsID(t *testing.T) {
	eachServer(t, "", func(t *testing.T, srv *server) {
		client := srv.Client(t, "administrator")
		reply, err := methods.RetrieveEntityPermissions(t.Context(), client, &types.RetrieveEntityPermissions{
			This:   ref{Value: client.ServiceContent.AuthorizationManager.Value},
			Entity: ref{Value: "group-d1"},
		})
		must(t, err)
		if len(reply.Returnval) != 2 {
			t.Errorf("got %v, want the two built-in permissions", reply.Returnval)
		}
	})
}
