package durability

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// The world is small, so that calls collide.
const twoOfEachLab = `
users: [{name: u0, password: vauthz}, {name: u1, password: vauthz}]
roles: [{name: r0, id: 500, privileges: [Alarm.Create]}, {name: r1, id: 501, privileges: [Alarm.Create]}]
permissions: [{entity: /, user: u0, role: ReadOnly}, {entity: /, user: u1, role: ReadOnly}]
`

const firstRole = 500

var (
	userNames   = [2]string{`VSPHERE.LOCAL\u0`, `VSPHERE.LOCAL\u1`}
	eitherAlarm = [2]string{"Alarm.Create", "Alarm.Edit"}
)

// A world is what the manager would hold if it took one call at a time.
type world struct {
	roleOf    [2]int32 // by user, on the datacenter; 0 for none
	privilege [2]int   // by role, the index of its one privilege
}

// A method is made over the wire and on the model, with two arguments that are 0 or 1.
type method struct {
	call  func(ctx context.Context, c client, a, b int) (any, error)
	model func(w *world, a, b int) (result any, fault string)
}

func roleID(index int) int32 { return int32(firstRole + index) }

var managerMethods = []method{
	{func(ctx context.Context, c client, user, role int) (any, error) {
		return nil, c.auth.SetEntityPermissions(ctx, datacenter, grant(userNames[user], roleID(role)))
	}, func(w *world, user, role int) (any, string) {
		w.roleOf[user] = roleID(role)
		return nil, ""
	}},
	{func(ctx context.Context, c client, user, role int) (any, error) {
		return nil, c.resetPermissions(ctx, datacenter, grant(userNames[user], roleID(role)))
	}, func(w *world, user, role int) (any, string) {
		w.roleOf[user], w.roleOf[1-user] = roleID(role), 0
		return nil, ""
	}},
	{func(ctx context.Context, c client, user, _ int) (any, error) {
		return nil, c.auth.RemoveEntityPermission(ctx, datacenter, userNames[user], false)
	}, func(w *world, user, _ int) (any, string) {
		if w.roleOf[user] == 0 {
			return nil, "NotFound"
		}
		w.roleOf[user] = 0
		return nil, ""
	}},
	{func(ctx context.Context, c client, from, _ int) (any, error) {
		request := &types.MergePermissions{This: c.auth.Reference(), SrcRoleId: roleID(from), DstRoleId: roleID(1 - from)}
		return nil, errorOf(methods.MergePermissions(ctx, c, request))
	}, func(w *world, from, _ int) (any, string) {
		for user, role := range w.roleOf {
			if role == roleID(from) {
				w.roleOf[user] = roleID(1 - from)
			}
		}
		return nil, ""
	}},
	{func(ctx context.Context, c client, role, privilege int) (any, error) {
		return nil, c.auth.UpdateRole(ctx, roleID(role), fmt.Sprint("r", role), []string{eitherAlarm[privilege]})
	}, func(w *world, role, privilege int) (any, string) {
		w.privilege[role] = privilege
		return nil, ""
	}},
	{func(ctx context.Context, c client, _, _ int) (any, error) {
		permissions, err := c.auth.RetrieveEntityPermissions(ctx, datacenter, false)
		var roleOf [2]int32
		for _, p := range permissions {
			roleOf[slices.Index(userNames[:], p.Principal)] = p.RoleId
		}
		return roleOf, err
	}, func(w *world, _, _ int) (any, string) { return w.roleOf, "" }},
	{func(ctx context.Context, c client, user, privilege int) (any, error) {
		answers, err := c.auth.HasUserPrivilegeOnEntities(ctx, []types.ManagedObjectReference{datacenter}, userNames[user], []string{eitherAlarm[privilege]})
		return err == nil && answers[0].PrivAvailability[0].IsGranted, err
	}, func(w *world, user, privilege int) (any, string) {
		return w.roleOf[user] != 0 && w.privilege[w.roleOf[user]-firstRole] == privilege, ""
	}},
}

type (
	request struct{ method, a, b int }
	reply   struct {
		result any
		fault  string
	}
)

var managerModel = porcupine.Model{
	Init: func() any { return world{} },
	Step: func(state, input, output any) (bool, any) {
		w, r := state.(world), input.(request)
		result, fault := managerMethods[r.method].model(&w, r.a, r.b)
		return output == reply{result, fault}, w
	},
}

func TestHistoriesAreLinearizable(t *testing.T) {
	s := embed(t, twoOfEachLab)
	var clock atomic.Int64
	var running sync.WaitGroup
	histories := make([][]porcupine.Operation, 5)
	for i := range histories {
		c := login(t, s.URL, administrator)
		running.Go(func() {
			for range 150 {
				r, called := request{rand.N(len(managerMethods)), rand.N(2), rand.N(2)}, clock.Add(1)
				result, err := managerMethods[r.method].call(t.Context(), c, r.a, r.b)
				histories[i] = append(histories[i], porcupine.Operation{
					ClientId: i, Input: r, Call: called, Output: reply{result, faultName(err)}, Return: clock.Add(1),
				})
			}
		})
	}
	running.Wait()
	history := slices.Concat(histories...)
	if verdict := porcupine.CheckOperationsTimeout(managerModel, history, time.Minute); verdict != porcupine.Ok {
		t.Fatalf("the history is %s:\n%v", verdict, history)
	}
}

func TestTheModelRejectsAStaleRead(t *testing.T) {
	const set, list = 0, 5
	history := []porcupine.Operation{
		{Input: request{method: set}, Call: 1, Output: reply{}, Return: 3},
		{Input: request{method: list}, Call: 2, Output: reply{result: [2]int32{}}, Return: 5},
	}
	if !porcupine.CheckOperations(managerModel, history) {
		t.Error("a read during a write may miss it")
	}
	if history[1].Call = 4; porcupine.CheckOperations(managerModel, history) {
		t.Error("a read after a write must see it")
	}
}
