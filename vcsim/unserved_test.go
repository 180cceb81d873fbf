package vcsim_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

func TestARecordingNamesWhatCannotBeCarriedOut(t *testing.T) {
	t.Parallel()
	srv := vauthz.Start(t, vcsim.Simulate(), vauthz.WithRecording(), vauthz.WithLab("users: [{name: ci, password: secret}]"))
	client, ctx := srv.Client(t, "ci"), t.Context()
	if _, err := methods.DefragmentAllDisks(ctx, client, &types.DefragmentAllDisks{This: srv.Ref(t, "/DC0/vm/DC0_H0_VM0")}); err == nil {
		t.Fatal("the simulator has the method now; choose another")
	}
	api := rest.NewClient(client.Client)
	if err := api.Login(ctx, url.UserPassword("ci", "secret")); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"/api/content/type", "/api/vcenter/no-such-service"} {
		if err := api.Do(ctx, api.Resource(path).Request(http.MethodGet), nil); err == nil {
			t.Fatalf("%s is served now; choose another", path)
		}
	}
	l, err := srv.LeastPrivilege("ci")
	if err != nil {
		t.Fatal(err)
	}
	text := string(l.Marshal())
	for _, want := range []string{
		"cannot carry out DefragmentAllDisks, GET /api/content/type, GET /api/vcenter/no-such-service",
		"VirtualMachine.Interact.DefragmentAllDisks", "ContentLibrary.TypeIntrospection",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the recording lacks %q:\n%s", want, text)
		}
	}
	if strings.Contains(text, "Authorization.ModifyRoles") {
		t.Errorf("a call that nothing answers got the Admin role:\n%s", text)
	}
}
