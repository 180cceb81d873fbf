package durability

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
)

const rounds = 5

func removeUser(ctx context.Context, c client, user string) error {
	return errorOf(methods.RemoveUser(ctx, c, &types.RemoveUser{This: *c.ServiceContent.AccountManager, UserName: user}))
}

func TestTwoAdministratorsNeverLeaveNone(t *testing.T) {
	const lab = `
users: [{name: u0, password: vauthz}, {name: u1, password: vauthz}]
permissions: [{entity: /, user: u0, role: Admin}, {entity: /, user: u1, role: Admin}]`
	for name, depose := range map[string]func(ctx context.Context, c client, self, other string) error{
		"each removes the other's permission": func(ctx context.Context, c client, _, other string) error {
			return c.auth.RemoveEntityPermission(ctx, c.ServiceContent.RootFolder, other, false)
		},
		"each demotes the other": func(ctx context.Context, c client, _, other string) error {
			return c.auth.SetEntityPermissions(ctx, c.ServiceContent.RootFolder, grant(other, int32(authz.ReadOnly)))
		},
		"each removes the other's account": func(ctx context.Context, c client, _, other string) error {
			return removeUser(ctx, c, other)
		},
		"each resigns": func(ctx context.Context, c client, self, _ string) error {
			return c.auth.RemoveEntityPermission(ctx, c.ServiceContent.RootFolder, self, false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			for range rounds {
				s, ctx := embed(t, lab), t.Context()
				clients := [2]client{login(t, s.URL, userNames[0]), login(t, s.URL, userNames[1])}
				onlyThese := append(grant(userNames[0], int32(authz.Admin)), grant(userNames[1], int32(authz.Admin))...)
				must(t, clients[0].resetPermissions(ctx, clients[0].ServiceContent.RootFolder, onlyThese))

				var faults [2]string
				var running sync.WaitGroup
				for i, c := range clients {
					running.Go(func() { faults[i] = faultName(depose(ctx, c, userNames[i], userNames[1-i])) })
				}
				running.Wait()
				slices.Sort(faults[:])
				if faults[0] != "" || !slices.Contains([]string{"NoPermission", "NotAuthenticated", "AuthMinimumAdminPermission"}, faults[1]) {
					t.Fatalf("the faults are %q, want one success and one refusal", faults)
				}
				if left := s.State().PermissionsUsing(authz.Admin); len(left) != 1 {
					t.Fatalf("the Admin permissions are %v, want one", left)
				}
			}
		})
	}
}

func TestNoWriteLandsAfterARevocation(t *testing.T) {
	const lab = `
groups: [ops]
users: [{name: alice, password: vauthz, groups: [ops]}]
roles: [{name: builder, id: 500, privileges: [Folder.Create]}]
permissions: [{entity: /DC0, group: ops, role: builder}]`
	for name, revoke := range map[string]func(context.Context, client) error{
		"NoAccess": func(ctx context.Context, c client) error {
			return c.auth.SetEntityPermissions(ctx, datacenter, grant("alice", int32(authz.NoAccess)))
		},
		"a narrower role": func(ctx context.Context, c client) error {
			return c.auth.UpdateRole(ctx, firstRole, "builder", []string{"Alarm.Create"})
		},
		"no role": func(ctx context.Context, c client) error { return c.auth.RemoveRole(ctx, firstRole, false) },
		"no group": func(ctx context.Context, c client) error {
			request := &types.UnassignUserFromGroup{This: *c.ServiceContent.AccountManager, User: "alice", Group: "ops"}
			return errorOf(methods.UnassignUserFromGroup(ctx, c, request))
		},
		"no account": func(ctx context.Context, c client) error { return removeUser(ctx, c, "alice") },
	} {
		t.Run(name, func(t *testing.T) {
			for range rounds {
				s, ctx := embed(t, lab), t.Context()
				admin, alice := login(t, s.URL, administrator), login(t, s.URL, "alice")

				var started, running sync.WaitGroup
				var acknowledged atomic.Int32
				var revoked atomic.Bool
				for i := range 4 {
					started.Add(1)
					running.Go(func() { acknowledged.Add(createUntilRefused(t, alice, i, &revoked, sync.OnceFunc(started.Done))) })
				}
				started.Wait()
				err := revoke(ctx, admin)
				atRevocation := s.State()
				revoked.Store(true)
				running.Wait()
				must(t, err)

				if diff := cmp.Diff(factsOf(atRevocation), factsOf(s.State())); diff != "" {
					t.Fatalf("changes after the revocation:\n%s", diff)
				}
				children, err := admin.folder(vmFolder).Children(ctx)
				must(t, err)
				const defaultVMs = 4
				if len(children) != defaultVMs+int(acknowledged.Load()) {
					t.Fatalf("%d folders were acknowledged, and %d exist", acknowledged.Load(), len(children)-defaultVMs)
				}
			}
		})
	}
}

// createUntilRefused returns how many folders it made. It calls replied after every reply.
func createUntilRefused(t *testing.T, c client, writer int, revoked *atomic.Bool, replied func()) (created int32) {
	for n, last := 0, false; !last; n++ {
		last = revoked.Load()
		name := fmt.Sprintf("f%d-%d", writer, n)
		_, err := c.folder(vmFolder).CreateFolder(t.Context(), name)
		replied()
		if err != nil {
			if fault := faultName(err); n == 0 || fault != "NoPermission" && fault != "NotAuthenticated" {
				t.Errorf("creating %s: %s", name, fault)
			}
			return created
		}
		created++
	}
	t.Error("a call that began after the revocation succeeded")
	return created
}
