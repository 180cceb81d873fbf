// Package grantplan works out the smallest grants that give a user what it wants,
// without costing it anything that it has.
package grantplan

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// Want is one privilege that a user needs.
type Want struct {
	Entity    *entity.Entity
	Privilege string
	// Below says that it is needed not on Entity but on something yet to be created under it.
	Below bool
	// Held says that the user had it at the time. It then causes no grant, but none may take it away.
	Held bool
	// Why names the call that needs it.
	Why string
	// Widening, if set, says why a grant for it may not be needed.
	Widening string
}

// HeldAlready is the reason for a privilege that a role has only so that the user does not lose it.
const HeldAlready = "held already, and kept"

// Grant is a permission, with a role made for it.
type Grant struct {
	Entity    *entity.Entity
	Principal authz.Principal
	Propagate bool
	// Shared says that its role is the one of Options.OneRole.
	Shared bool
	// Added has the privileges that are wanted, with the reason for each.
	Added map[string]string
	// Kept are the others that the user holds there. The nearest permission wins,
	// so it would lose them if the role lacked them.
	Kept []string
	// Widening says how the grant gives more than was wanted.
	Widening []string
}

// Privileges returns the role's privileges in alphabetical order, less the three that every role has.
func (g Grant) Privileges() []string {
	all := slices.DeleteFunc(slices.AppendSeq(slices.Clone(g.Kept), maps.Keys(g.Added)), authz.IsSystemPrivilege)
	slices.Sort(all)
	return all
}

// Plan is a set of grants for one user.
type Plan struct {
	Grants []Grant // a global one first, then in order of path
	// OverridesAdmin says that they need allowAdminOverride.
	OverridesAdmin bool
	// Joins says that the user must join Options.Group, which may be new.
	Joins bool
	// Widening says how the plan as a whole gives more than was wanted.
	Widening []string

	before, after *authz.Subject
}

// Lacks reports whether the user still lacks w with the plan in place.
func (p Plan) Lacks(w Want) bool {
	if w.Below {
		return !w.Held && !slices.Contains(p.after.Inherited(w.Entity), w.Privilege)
	}
	return !w.Held && !p.after.Can(w.Entity, w.Privilege)
}

// Make returns the grants that satisfy wants, for a user of the state.
func Make(state *authz.State, user authz.Principal, wants []Want) (Plan, error) {
	return Options{}.Make(state, user, wants)
}

func (p planner) plan(wants []Want) (Plan, error) {
	byTarget := map[*entity.Entity][]Want{}
	for _, w := range wants {
		byTarget[p.target(w)] = append(byTarget[p.target(w)], w)
	}
	// From the top down, so that what one grant passes on needs no other.
	targets := slices.SortedFunc(maps.Keys(byTarget), p.topDown)
	for _, target := range targets {
		if err := p.satisfy(target, byTarget[target], false); err != nil {
			return Plan{}, err
		}
	}
	// Sight comes last and from the bottom up, since any grant shows the way to itself.
	for _, target := range slices.Backward(targets) {
		if err := p.satisfy(target, byTarget[target], true); err != nil {
			return Plan{}, err
		}
	}
	slices.SortFunc(p.Grants, func(a, b Grant) int { return p.topDown(a.Entity, b.Entity) })
	inInventory := slices.ContainsFunc(p.Grants, func(g Grant) bool { return !authz.IsGlobal(g.Entity) })
	p.OverridesAdmin = inInventory && !p.now.Settings().AllowAdminOverride &&
		slices.ContainsFunc(p.now.PermissionsOn(entity.RootKey), func(q authz.Permission) bool { return p.isOwn(q) && q.Role == authz.Admin })
	return p.Plan, nil
}

type planner struct {
	Plan
	base *authz.Subject
	now  *authz.State // with the grants so far
	tree *entity.Tree
	user authz.Principal

	group  *authz.Account    // nil unless the grants go to one
	shared map[string]string // the privileges of the one role, with their reasons
}

func (p *planner) isOwn(q authz.Permission) bool { return q.Principal == p.base.Account().Principal }

func (p *planner) topDown(a, b *entity.Entity) int {
	path := func(e *entity.Entity) string {
		if authz.IsGlobal(e) {
			return ""
		}
		return p.tree.Path(e)
	}
	return cmp.Compare(path(a), path(b))
}

// target returns the nearest entity that can hold a permission for w.
func (p *planner) target(w Want) *entity.Entity {
	switch {
	case authz.IsGlobal(w.Entity):
		return authz.GlobalLevel()
	case w.Entity.Kind.IsSwitch():
		return p.tree.Owner(p.tree.Get(w.Entity.Parent))
	}
	return p.tree.Owner(w.Entity)
}

// NeedsPropagation reports whether only a grant that propagates can satisfy w.
func (w Want) NeedsPropagation() bool {
	return w.Below || w.Entity.Kind.IsSwitch() || authz.IsUnderGlobal(w.Entity)
}

// satisfy makes the grant on one target, if the wants there call for one.
func (p *planner) satisfy(target *entity.Entity, wants []Want, forSight bool) error {
	if !slices.ContainsFunc(wants, func(w Want) bool {
		return p.Lacks(w) && (forSight || w.NeedsPropagation() || w.Privilege != authz.SystemView)
	}) {
		return nil
	}
	g := Grant{Entity: target, Principal: p.grantee(target), Added: map[string]string{}}
	widen := func(format string, args ...any) {
		if note := fmt.Sprintf(format, args...); !slices.Contains(g.Widening, note) {
			g.Widening = append(g.Widening, note)
		}
	}
	for _, w := range wants {
		if w.Widening != "" && !slices.ContainsFunc(wants, func(other Want) bool { return other.Widening == "" && p.Lacks(other) }) {
			widen("%s", w.Widening)
		}
		switch path := p.tree.Path(w.Entity); {
		case !p.Lacks(w):
		case authz.IsUnderGlobal(w.Entity):
			g.Propagate = true
			widen("It propagates, to reach tags, categories, libraries and items, and so covers all of them.")
		case w.Below:
			g.Propagate = true
			widen("It propagates, to reach what is created in %s, and so covers all else in %s too.", path, p.tree.Path(target))
		case w.Entity.Kind.IsSwitch():
			g.Propagate = true
			widen("It propagates, since the switch %s takes no permission, and so covers all else in %s too.", path, p.tree.Path(target))
		case w.Entity != target && w.Privilege != authz.SystemView:
			widen("%s takes no permission of its own, and shares this one with the rest of %s.", path, p.tree.Path(target))
		}
	}
	hasDescendants := authz.IsGlobal(target) || target.Kind != entity.VirtualMachine && len(p.tree.ChildKinds(target)) > 0
	if !g.Propagate && hasDescendants && slices.ContainsFunc(p.now.PermissionsOn(target.Key), func(q authz.Permission) bool { return q.Principal == g.Principal && q.Propagate }) {
		g.Propagate = true
		widen("It propagates, because it replaces a permission that does.")
	}

	g.Kept = p.base.Privileges(target)
	if g.Propagate && authz.IsGlobal(target) {
		widen("It reaches the inventory too: wherever no nearer permission applies, the user holds this role, and so can read.")
	}
	if g.Propagate {
		inherited := p.base.Inherited(target)
		if !slices.Equal(withoutSystem(g.Kept), withoutSystem(inherited)) {
			widen("What the user held on %s and what it held below are now held in both places.", p.now.Location(target.Key))
		}
		g.Kept = append(g.Kept, inherited...)
	}
	if p.group != nil {
		p.forGroup(&g)
	}
	slices.Sort(g.Kept)
	g.Kept = slices.Compact(g.Kept)
	for _, w := range wants {
		if _, listed := g.Added[w.Privilege]; !listed && !slices.Contains(g.Kept, w.Privilege) && (g.Propagate || !w.NeedsPropagation()) {
			g.Added[w.Privilege] = w.Why
		}
	}
	if p.shared != nil {
		p.share(&g)
	}
	p.Grants = append(p.Grants, g)
	return p.apply(g)
}

func withoutSystem(privileges []string) []string {
	return slices.DeleteFunc(slices.Clone(privileges), authz.IsSystemPrivilege)
}

func (p *planner) apply(g Grant) (err error) {
	p.now, err = p.now.Edit(func(tx *authz.Tx) error {
		tx.SetAllowAdminOverride(true)
		role, err := tx.AddRole(rand.Text(), g.Privileges()...)
		if err != nil {
			return err
		}
		return tx.SetPermission(authz.Permission{Entity: g.Entity.Key, Principal: g.Principal, Role: role.ID, Propagate: g.Propagate})
	})
	if err == nil {
		p.after = p.now.Subject(p.user)
	}
	return err
}
