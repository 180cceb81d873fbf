package conformance

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
)

func TestAnAuditLetsInventoryCallsThroughAndLogsThem(t *testing.T) {
	const path, powerOff = "/DC0/vm/DC0_H0_VM0", "VirtualMachine.Interact.PowerOff"
	for _, backend := range backends {
		t.Run(backend.name, func(t *testing.T) {
			log, err := os.Create(filepath.Join(t.TempDir(), "log"))
			must(t, err)
			defer log.Close()
			srv := backend.start(t, "users: [{name: alice}]", vauthz.WithAudit(), vauthz.WithLogger(slog.New(slog.NewTextHandler(log, nil))))
			ctx, alice := t.Context(), srv.as("alice").Client

			vm, err := find.NewFinder(alice.Client).VirtualMachine(ctx, path)
			must(t, err)
			task, err := vm.PowerOff(ctx)
			must(t, err)
			must(t, task.Wait(ctx))
			if srv.State().Tree().Find(path).PoweredOn {
				t.Error("the VM still runs")
			}
			logged, err := os.ReadFile(log.Name())
			must(t, err)
			if !strings.Contains(string(logged), "would deny") || !strings.Contains(string(logged), powerOff) {
				t.Errorf("the log lacks the denial:\n%s", logged)
			}

			manager := object.NewAuthorizationManager(alice.Client)
			answers, err := manager.HasUserPrivilegeOnEntities(ctx, []ref{vm.Reference()}, "alice@vsphere.local", []string{powerOff})
			if err != nil || answers[0].PrivAvailability[0].IsGranted {
				t.Errorf("the query gives %v, %v; want not granted", answers, err)
			}
			for call, err := range map[string]error{
				"a grant to herself": manager.SetEntityPermissions(ctx, vm.Reference(), []types.Permission{{Principal: "alice", RoleId: -1}}),
				"impersonation":      alice.SessionManager.ImpersonateUser(ctx, "administrator"),
			} {
				if !fault.Is(err, new(types.NoPermission)) {
					t.Errorf("%s gives %v, want NoPermission", call, err)
				}
			}
		})
	}
}

func TestACloneTicketWorksOnceAndImpersonationTakesItsPrivilege(t *testing.T) {
	eachServer(t, "{users: [{name: alice}], permissions: [{entity: /DC0, user: alice, role: ReadOnly}]}", func(t *testing.T, srv *server) {
		ctx, other := t.Context(), srv.Client(t, "administrator").SessionManager
		wantUser := func(want string) {
			t.Helper()
			if s, err := other.UserSession(ctx); err != nil || s.UserName != want {
				t.Fatalf("logged in as %v (%v), want %s", s, err, want)
			}
		}
		ticket, err := srv.Client(t, "administrator").SessionManager.AcquireCloneTicket(ctx)
		must(t, err)
		if err := other.ImpersonateUser(ctx, "alice"); !fault.Is(err, new(types.InvalidLogin)) {
			t.Errorf("impersonating a user who has no session gives %v", err)
		}
		srv.Client(t, "alice")
		must(t, other.ImpersonateUser(ctx, "alice"))
		wantUser(`VSPHERE.LOCAL\alice`)
		if err := other.ImpersonateUser(ctx, "administrator"); !fault.Is(err, new(types.NoPermission)) {
			t.Errorf("alice's impersonation gives %v", err)
		}
		must(t, other.CloneSession(ctx, ticket))
		wantUser(`VSPHERE.LOCAL\Administrator`)
		if err := other.CloneSession(ctx, ticket); !fault.Is(err, new(types.InvalidLogin)) {
			t.Errorf("the ticket's second use gives %v", err)
		}
	})
}
