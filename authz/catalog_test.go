package authz_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/vauthz/vauthz/authz"
)

func TestCatalogue(t *testing.T) {
	var ids []string
	onParent := 0
	for _, p := range authz.NewState().Privileges() {
		if ids = append(ids, p.ID); p.ID != p.Group+"."+p.Name {
			t.Errorf("%s is not its group %q and its name %q", p.ID, p.Group, p.Name)
		}
		if p.OnParent {
			onParent++
		}
	}
	if len(ids) != 482 || onParent != 16 {
		t.Fatalf("%d privileges, %d of them needed on the parent; want 482 and 16", len(ids), onParent)
	}
	if diff := cmp.Diff([]string{"System.Anonymous", "System.View", "System.Read", "Global.ManageCustomFields"}, ids[:4]); diff != "" {
		t.Errorf("the first privileges (-want +got):\n%s", diff)
	}
	slices.Sort(ids)
	const want = "13dce5beb38efa06f9df6cbc8545da1c4923649dbc38828f6214aca8652a6428" // vCenter's ids, sorted, one to a line
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(ids, "\n")+"\n"))); got != want {
		t.Errorf("the ids hash to %s, want %s", got, want)
	}
}

func TestBuiltinRoles(t *testing.T) {
	type row struct {
		ID         authz.RoleID
		Name       string
		System     bool
		Privileges int
	}
	var got []row
	for _, r := range authz.NewState().Roles() {
		got = append(got, row{r.ID, r.Name, r.System, len(r.Privileges)})
		if !slices.IsSorted(r.Privileges) || r.Label == "" || r.Summary == "" {
			t.Errorf("%s lacks a description, or its privileges are out of order", r.Name)
		}
	}
	want := []row{
		{-8, "NoTrustedAdmin", true, 468}, {-7, "TrustedAdmin", true, 17}, {-6, "NoCryptoAdmin", true, 449},
		{-5, "NoAccess", true, 0}, {-4, "Anonymous", true, 1}, {-3, "View", true, 2}, {-2, "ReadOnly", true, 3}, {-1, "Admin", true, 482},
		{4, "VirtualMachinePowerUser", false, 38}, {5, "VirtualMachineUser", false, 18}, {6, "ResourcePoolAdministrator", false, 76},
		{7, "VMwareConsolidatedBackupUser", false, 8}, {8, "DatastoreConsumer", false, 4}, {9, "NetworkConsumer", false, 4},
		{10, "VirtualMachineConsoleUser", false, 13}, {11, "AutoUpdateUser", false, 4},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestRoleIDsAreNeverZeroOrReused(t *testing.T) {
	edit(t, authz.NewState(), func(tx *authz.Tx) {
		first, err := tx.AddRole("first")
		must(t, err)
		used := map[authz.RoleID]bool{0: true, first.ID: true}
		for _, id := range []authz.RoleID{first.ID + 1, first.ID + 3, math.MinInt32, math.MaxInt32} {
			_, err := tx.AddRoleWithID(id, fmt.Sprint("pinned", id))
			must(t, err)
			used[id] = true
		}
		must(t, errors.Join(tx.RemoveRole(first.ID, true), tx.RemoveRole(first.ID+3, true)))
		for range 5 {
			role, err := tx.AddRole("again")
			must(t, err)
			if used[role.ID] {
				t.Errorf("a new role has the id %d", role.ID)
			}
			used[role.ID] = true
			must(t, tx.RemoveRole(role.ID, true))
		}
	})
}

func TestCatalogueHasALimit(t *testing.T) {
	ids := make([]string, 2048-482+1)
	for i := range ids {
		ids[i] = fmt.Sprint("Extension.P", i)
	}
	state := edit(t, authz.NewState(), func(tx *authz.Tx) {
		if err := tx.DefinePrivileges(ids...); !errors.Is(err, authz.ErrInvalidArgument) || tx.IsPrivilege(ids[0]) {
			t.Errorf("one privilege too many gives %v, want ErrInvalidArgument and no change", err)
		}
		must(t, tx.DefinePrivileges(ids[1:]...))
	})
	if !state.Subject(authz.User(authz.Administrator)).Can(state.Tree().Root(), ids[len(ids)-1]) {
		t.Error("Admin lacks the last privilege")
	}
	if authz.NewState().IsPrivilege(ids[1]) {
		t.Error("the privileges of one state appear in another")
	}
}
