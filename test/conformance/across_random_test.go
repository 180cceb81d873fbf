package conformance

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vmware/govmomi/event"
	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/lab"
)

var transportSeed = flag.Uint64("transport-seed", 0, "repeats a run of TestEveryTransportMakesTheSameChanges")

type editKind string

const (
	roleAdded         editKind = "add role"
	roleUpdated       editKind = "update role"
	roleRemoved       editKind = "remove role"
	permissionAdded   editKind = "add permission"
	permissionUpdated editKind = "update permission"
	permissionRemoved editKind = "remove permission"
)

// An accessEdit keeps to what means the same in every transport: principals exist, a role
// is given privileges, and a permission that is updated or removed is there.
type accessEdit struct {
	Kind       editKind
	By         string
	Grant      grant // of which an edit of a role uses only Role
	Name       string
	Privileges []string
}

// editors have each user's password. The administrator is there twice as often.
var editors = [][2]string{{administrator, "vauthz"}, {administrator, "vauthz"}, {alice, alicePassword}, {bob, "bob-secret"}, {dave, "dave-secret"}}

func anyOf[T any](r *rand.Rand, values ...T) T { return values[r.IntN(len(values))] }

func randomEdit(r *rand.Rand, state *authz.State) accessEdit {
	roles := []int32{adminRole, readOnly, viewRole, noAccess, unknownRole}
	for _, role := range state.Roles() {
		if !role.System && role.Summary == role.Name { // not the sample roles
			roles = append(roles, int32(role.ID))
		}
	}
	e := accessEdit{
		Kind: anyOf(r, roleAdded, roleUpdated, roleRemoved, permissionAdded, permissionAdded, permissionAdded, permissionUpdated, permissionRemoved),
		By:   anyOf(r, editors...)[0], Name: anyOf(r, "a", "b", "c", "d", "<e> & \"é\"", "starter", "Admin", ""),
		Privileges: []string{anyOf(r, powerOn, powerOff, systemRead), anyOf(r, powerOn, powerOn, suspend, modifyPermissions, modifyRoles, "No.Such")},
		Grant:      anyOf(r, user(alice, "", 0), user(bob, "", 0), user(carol, "", 0), user(dave, "", 0), group(ops, "", 0), group(builders, "", 0)),
	}
	e.Grant.Entity = anyOf(r, global, global, global, root, east, vmFolder, prod, web, goldPool, soloHost)
	if e.Kind == permissionUpdated || e.Kind == permissionRemoved {
		p := anyOf(r, state.Permissions()...)
		e.Grant = grant{Entity: state.Location(p.Entity), Principal: p.Principal.Name, Group: p.Principal.Group}
	} else if e.Kind == permissionAdded && slices.ContainsFunc(state.Permissions(), func(p authz.Permission) bool {
		return state.Location(p.Entity) == e.Grant.Entity && p.Principal.Name == e.Grant.Principal
	}) {
		e.Kind = permissionUpdated
	}
	e.Grant.Role, e.Grant.Propagate = anyOf(r, roles...), r.IntN(4) > 0
	// With no other Admin on the root, the administrator cannot be deposed, and can read the outcome.
	if e.Grant.Entity == root && e.Grant.Role == adminRole {
		e.Grant.Role = readOnly
	}
	if e.Grant.Principal == administrator && e.Kind == permissionUpdated {
		e.Kind = permissionRemoved
	}
	return e
}

// A transportLane is a server that is changed through one transport for global permissions, and another for the rest.
type transportLane struct {
	name            string
	backend         backend
	local, globally func(*transportLane, accessEdit) ruling

	vim map[string]*caller
	web map[string]*allRounder
	srv *server
}

func (l *transportLane) overVim(e accessEdit) ruling {
	var err error
	switch c := l.vim[e.By]; e.Kind {
	case roleAdded:
		err = errorOf(c.addRole(e.Name, e.Privileges...))
	case roleUpdated:
		err = c.updateRole(e.Grant.Role, e.Name, e.Privileges...)
	case roleRemoved:
		err = c.removeRole(e.Grant.Role, true)
	case permissionAdded, permissionUpdated:
		err = c.set(e.Grant)
	case permissionRemoved:
		err = c.remove(e.Grant)
	}
	switch {
	case err == nil:
		return ruledDone
	case fault.Is(err, new(types.NoPermission)):
		return ruledDenied
	}
	return ruledInvalid
}

func (l *transportLane) overREST(e accessEdit) ruling {
	role, err := json.Marshal(map[string]any{"name": e.Name, "description": e.Name, "privileges": e.Privileges})
	must(l.srv.t, err)
	c, rolePath := l.web[e.By], fmt.Sprint("/roles/", e.Grant.Role)
	switch e.Kind {
	case roleAdded:
		return c.send("POST /roles", string(role)).ruling()
	case roleUpdated:
		return c.send("PATCH "+rolePath, string(role)).ruling()
	case roleRemoved:
		return c.send("DELETE " + rolePath).ruling()
	case permissionAdded:
		return c.send("POST /permissions", l.srv.apiPermission(e.Grant)).ruling()
	case permissionUpdated:
		return c.send("PATCH /permissions/"+l.web[administrator].permissionID(e.Grant), fmt.Sprintf(`{"role": "%d", "is_propagating": %t}`, e.Grant.Role, e.Grant.Propagate)).ruling()
	default:
		return c.send("DELETE /permissions/" + l.web[administrator].permissionID(e.Grant)).ruling()
	}
}

func (l *transportLane) overOlderREST(e accessEdit) ruling {
	switch e.Kind {
	case permissionAdded:
		return l.web[e.By].send("POST "+olderPermissionAPI, e.Grant.asCreateSpec()).ruling()
	case permissionRemoved:
		return l.web[e.By].send("DELETE " + e.Grant.olderPath()).ruling()
	default: // it has no update
		return l.overREST(e)
	}
}

func (l *transportLane) overMOB(e accessEdit) ruling {
	if e.Kind == permissionRemoved {
		return l.web[e.By].overMOB("AuthorizationService.RemoveGlobalAccess", "principals", e.Grant.asPrincipals()).ruling()
	}
	return l.web[e.By].overMOB("AuthorizationService.AddGlobalAccessControlList", "permissions", e.Grant.asPermissions()).ruling()
}

func (l *transportLane) overInventoryService(e accessEdit) ruling {
	if e.Kind == permissionRemoved {
		return l.web[e.By].overInventoryService("AuthorizationService.RemoveGlobalAccess", e.Grant.asPrincipals()).ruling()
	}
	return l.web[e.By].overInventoryService("AuthorizationService.AddGlobalAccessControlList", e.Grant.asPermissions()).ruling()
}

func (l *transportLane) start(t *testing.T, labText string) {
	t.Helper()
	l.srv, l.vim, l.web = l.backend.start(t, labText), map[string]*caller{}, map[string]*allRounder{}
	for _, editor := range editors[1:] {
		l.vim[editor[0]], l.web[editor[0]] = l.srv.as(editor[0]), l.srv.allRounder(editor[0], editor[1])
	}
}

func (l *transportLane) apply(e accessEdit) ruling {
	if e.Grant.Entity == global && slices.Contains([]editKind{permissionAdded, permissionUpdated, permissionRemoved}, e.Kind) {
		return l.globally(l, e)
	}
	return l.local(l, e)
}

// access leaves out the inventory, to which a simulator adds.
func (l *transportLane) access() string {
	whole := lab.FromState(l.srv.State())
	return string((&lab.Lab{Roles: whole.Roles, Permissions: whole.Permissions}).Marshal())
}

func (l *transportLane) events() (lines []string) {
	events, err := event.NewManager(l.vim[administrator].Client.Client).QueryEvents(l.srv.t.Context(), types.EventFilterSpec{Type: []string{"AuthorizationEvent"}})
	must(l.srv.t, err)
	for _, e := range events {
		lines = append(lines, fmt.Sprintf("%T by %s: %s", e, e.GetEvent().UserName, e.GetEvent().FullFormattedMessage))
	}
	return lines
}

func TestEveryTransportMakesTheSameChanges(t *testing.T) {
	t.Parallel()
	seed := cmp.Or(*transportSeed, rand.Uint64())
	t.Logf("-transport-seed %d", seed)
	type lane = transportLane
	simulated := backends[slices.IndexFunc(backends, func(b backend) bool { return b.name == "vcsim" })]
	lanes := []*lane{
		{name: "SOAP and the MOB", local: (*lane).overVim, globally: (*lane).overMOB},
		{name: "VI/JSON and the inventory service", backend: backend{json: true}, local: (*lane).overVim, globally: (*lane).overInventoryService},
		{name: "/api", local: (*lane).overREST, globally: (*lane).overREST},
		{name: "/api and /rest, simulated", backend: simulated, local: (*lane).overREST, globally: (*lane).overOlderREST},
	}
	for _, l := range lanes {
		l.start(t, site(user(alice, root, delegate), user(alice, global, delegate), user(bob, root, roleEditor), user(dave, prod, adminRole)))
	}
	first, r, rulings := lanes[0], rand.New(rand.NewPCG(seed, 0)), map[ruling]int{}
	for i := 0; i < 200 && !t.Failed(); i++ {
		e := randomEdit(r, first.srv.State())
		want := first.apply(e)
		after := first.access()
		rulings[want]++
		for _, l := range lanes[1:] {
			step := fmt.Sprintf("step %d, %+v, through %s against %s", i, e, l.name, first.name)
			equal(t, step, l.apply(e), want)
			equal(t, "after "+step, l.access(), after)
		}
	}
	want := first.events()
	for _, l := range lanes[1:] {
		equal(t, "the events of "+l.name, l.events(), want)
	}
	if len(want) == 0 || len(rulings) != 3 || rulings[ruledUnloggedIn] > 0 {
		t.Errorf("the run proves little: %v, and %d events", rulings, len(want))
	}
	t.Log(rulings)
}
