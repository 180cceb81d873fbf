package vauthz_test

import (
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
)

func TestRestoreReachesLiveLogins(t *testing.T) {
	srv := vauthz.Start(t, vauthz.WithLab(`
users: [{name: alice}]
permissions: [{entity: /DC0/vm/DC0_H0_VM0, user: alice, role: ReadOnly}]`))
	finder := find.NewFinder(srv.Client(t, "alice").Client)
	wantVMs := func(want int) {
		t.Helper()
		if vms, err := finder.VirtualMachineList(t.Context(), "/DC0/vm/*"); len(vms) != want {
			t.Fatalf("alice sees %d VMs (%v), want %d", len(vms), err, want)
		}
	}
	snapshot := srv.State()
	if err := srv.Apply("permissions: [{entity: /DC0, user: alice, role: ReadOnly}]"); err != nil {
		t.Fatal(err)
	}
	wantVMs(4)
	if err := srv.Restore(snapshot); err != nil {
		t.Fatal(err)
	}
	wantVMs(1)
}

func TestALoginDoesNotPassToAnotherUserAfterRestore(t *testing.T) {
	srv := vauthz.Start(t)
	snapshot := srv.State()
	addUser := func(name, role string) {
		if err := srv.Apply("{users: [{name: " + name + "}], permissions: [{entity: /, user: " + name + ", role: " + role + "}]}"); err != nil {
			t.Fatal(err)
		}
	}
	addUser("alice", "ReadOnly")
	alice := srv.Client(t, "alice")
	if err := srv.Restore(snapshot); err != nil {
		t.Fatal(err)
	}
	addUser("bob", "Admin")
	if _, err := methods.GetCurrentTime(t.Context(), alice); !fault.Is(err, new(types.NotAuthenticated)) {
		t.Errorf("got %v, want NotAuthenticated", err)
	}
}

func TestApplyIsAllOrNothing(t *testing.T) {
	srv := vauthz.Start(t)
	before := srv.State()
	err := srv.Apply("users: [{name: alice}]\npermissions: [{entity: /DC0, user: alice, role: Readonly}]")
	if err == nil || !strings.Contains(err.Error(), `"ReadOnly"`) {
		t.Errorf("got %v, want the nearest spelling", err)
	}
	if srv.State() != before {
		t.Error("the state changed")
	}
}
