// Package export writes programs that create a state's roles and permissions on a real vCenter.
//
// Each takes a base, which is what the vCenter has already, and writes only the difference.
// A nil base stands for a new vCenter.
package export

import (
	"cmp"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/lab"
)

// A grant is a permission in terms that hold on another server, where roles go by name.
type grant struct {
	on        *entity.Entity
	principal authz.Principal
	role      *authz.Role
	propagate bool
}

func (g grant) equal(h grant) bool { return g.role.Name == h.role.Name && g.propagate == h.propagate }

// A slot holds at most one permission.
type slot struct {
	on        entity.Key
	principal authz.Principal
}

func (g grant) slot() slot { return slot{g.on.Key, g.principal} }

// work is what a state has that its base lacks.
type work struct {
	state, base *authz.State
	roles       []*authz.Role // to create or change
	borrowed    []*authz.Role // given as the vCenter has them, system roles aside
	grants      []grant       // in the order in which to set them
	globals     []grant       // set last, since all others override them
	// The permissions of the base and of the state, on the state's entities.
	before, after map[slot]grant
}

func survey(state, base *authz.State) *work {
	if base == nil {
		base = authz.NewState()
	}
	w := &work{state: state, base: base}
	w.before, w.after = w.grantsOf(base), w.grantsOf(state)
	for _, role := range state.Roles() {
		if old := base.RoleNamed(role.Name); !role.System && (old == nil || !slices.Equal(old.Privileges, role.Privileges)) {
			w.roles = append(w.roles, role)
		}
	}
	// A lab lists the root's permissions in an order in which each can be set.
	for _, p := range lab.FromState(state).Permissions {
		principal := authz.Principal{Name: cmp.Or(p.User, p.Group), Group: p.Group != ""}
		g := w.after[slot{w.find(p.Entity).Key, state.Account(principal).Principal}]
		switch old, had := w.before[g.slot()]; {
		case had && old.equal(g):
			continue
		case p.Entity == lab.Global:
			w.globals = append(w.globals, g)
		default:
			w.grants = append(w.grants, g)
		}
		if !g.role.System && !slices.Contains(w.roles, g.role) && !slices.Contains(w.borrowed, g.role) {
			w.borrowed = append(w.borrowed, g.role)
		}
	}
	slices.SortStableFunc(w.grants, w.exceptionsFirst)
	slices.SortStableFunc(w.globals, w.exceptionsFirst)
	return w
}

// A globalAPI is the way in which a script sets global permissions, which vim25 cannot.
type globalAPI string

const (
	restAPI   globalAPI = "rest"
	mobAPI    globalAPI = "mob"
	eitherAPI globalAPI = "either" // REST where the vCenter has it
)

func (w *work) globalAPI() globalAPI {
	switch version := w.state.APIVersion(); {
	case version == "":
		return eitherAPI
	case version < authz.VSphere9:
		return mobAPI
	}
	return restAPI
}

// find returns the state's entity at a location, or nil.
func (w *work) find(location string) *entity.Entity {
	if location == lab.Global {
		return authz.GlobalLevel()
	}
	return w.state.Tree().Find(location)
}

func (w *work) grantsOf(source *authz.State) map[slot]grant {
	grants := map[slot]grant{}
	for _, p := range source.Permissions() {
		g := grant{w.find(source.Location(p.Entity)), p.Principal, source.Role(p.Role), p.Propagate}
		if account := w.state.Account(p.Principal); account != nil {
			g.principal = account.Principal
		}
		if g.on != nil {
			grants[g.slot()] = g
		}
	}
	return grants
}

// exceptionsFirst puts a permission before those that it overrides, so that a
// script which stops half way has not granted more than the whole would.
func (w *work) exceptionsFirst(a, b grant) int {
	rank := func(g grant) int {
		if g.principal.Group && g.on.Key != entity.RootKey {
			return 1
		}
		return 0
	}
	return cmp.Or(cmp.Compare(w.depth(b.on), w.depth(a.on)), cmp.Compare(rank(a), rank(b)))
}

// depth is the length of an entity's longest chain of ancestors.
func (w *work) depth(e *entity.Entity) int {
	if e == nil {
		return 0
	}
	return 1 + max(w.depth(w.state.Tree().Get(e.Parent)), w.depth(w.state.Tree().Get(e.Pool)))
}

func (w *work) path(g grant) string { return w.state.Location(g.on.Key) }

// knownPrivileges returns the lists that a script may find in the vCenter's role of that name.
func (w *work) knownPrivileges(role *authz.Role) []string {
	known := []string{strings.Join(role.Privileges, " ")}
	if old := w.base.RoleNamed(role.Name); old != nil {
		known = append(known, strings.Join(old.Privileges, " "))
	}
	return slices.Compact(known)
}

// knownGrants returns what a script may find where it is to set g, each as a
// role's name and Yes or No for propagation. Anything else is not its to replace.
func (w *work) knownGrants(g grant) []string {
	// govc's listing of an entity does not tell a user from a group, and vCenter lists global permissions on the root.
	slots := []slot{g.slot()}
	if g.on.Key != authz.Global {
		slots = append(slots, slot{g.on.Key, authz.Principal{Name: g.principal.Name, Group: !g.principal.Group}})
	}
	if g.on.Key == entity.RootKey {
		slots = append(slots, slot{authz.Global, g.principal})
	}
	var known []string
	for _, s := range slots {
		for _, h := range []grant{w.after[s], w.before[s]} {
			switch {
			case h.role == nil:
			case s == g.slot() && s.on <= entity.RootKey && h.role.ID == authz.Admin && h.propagate && !h.equal(g):
				// Nobody is to be locked out by a lab alone.
			case h.propagate:
				known = append(known, h.role.Name+" Yes")
			default:
				known = append(known, h.role.Name+" No")
			}
		}
	}
	return known
}

// family is a kind as a script checks it. vCenter's switches are all of the VMware subtype.
func family(kind entity.Kind) string { return strings.TrimPrefix(string(kind), "Vmware") }

// ownPrivileges leaves out the three that vCenter adds to every role.
func ownPrivileges(role *authz.Role) []string {
	return slices.DeleteFunc(slices.Clone(role.Privileges), authz.IsSystemPrivilege)
}

func quoteAll(words []string, quote func(string) string) []string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = quote(word)
	}
	return quoted
}
