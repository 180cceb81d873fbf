package grantplan

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// Options trade narrowness for a shape that is easier to hand in.
type Options struct {
	// Group, if set, gets the grants, and the user joins it.
	Group string
	// OneRole gives every grant in the inventory that is for more than reading the same role.
	OneRole bool
}

// Make returns the grants that satisfy wants, for a user of the state.
func (o Options) Make(state *authz.State, user authz.Principal, wants []Want) (Plan, error) {
	p := planner{now: state, tree: state.Tree(), user: user}
	p.before = state.Subject(user)
	if o.Group != "" {
		if err := p.join(authz.Group(o.Group)); err != nil {
			return Plan{}, err
		}
	}
	p.base = p.now.Subject(user)
	p.after = p.base
	plan, err := p.plan(wants)
	if err != nil || !o.OneRole {
		return plan, err
	}
	p.shared = map[string]string{}
	for _, g := range slices.DeleteFunc(plan.Grants, func(g Grant) bool { return authz.IsGlobal(g.Entity) }) {
		for _, id := range g.Privileges() {
			if why, wanted := g.Added[id]; wanted && (p.shared[id] == "" || p.shared[id] == HeldAlready) {
				p.shared[id] = why
			} else if p.shared[id] == "" {
				p.shared[id] = HeldAlready
			}
		}
	}
	if plan, err = p.plan(wants); slices.ContainsFunc(plan.Grants, func(g Grant) bool { return g.Shared && len(g.Widening) > 0 }) {
		plan.Widening = append(plan.Widening, "One role gives all of its privileges wherever it is placed. The comments on the permissions say which are spare.")
	}
	return plan, err
}

// share gives g the one role. A global grant keeps its own, because it reaches the whole inventory.
func (p *planner) share(g *Grant) {
	own := g.Privileges()
	if len(own) == 0 || authz.IsGlobal(g.Entity) {
		return
	}
	spare := slices.DeleteFunc(slices.Sorted(maps.Keys(p.shared)), func(id string) bool { return slices.Contains(own, id) })
	if g.Shared, g.Added = true, p.shared; len(spare) > 0 {
		g.Widening = append(g.Widening, "The one role also gives "+strings.Join(spare, ", ")+" here.")
	}
}

func (p *planner) join(group authz.Principal) (err error) {
	existing := p.now.Account(group)
	if p.Joins = existing == nil || !p.before.In(existing.Key); p.Joins {
		p.now, err = p.now.Edit(func(tx *authz.Tx) error {
			if existing == nil {
				if err := tx.AddAccount(group); err != nil {
					return err
				}
			}
			return tx.JoinGroup(p.user, group.Name)
		})
		if err != nil {
			return err
		}
	}
	p.group = p.now.Account(group)
	note := "Every member of the " + p.group.Principal.String() + ", present or future, gets these permissions."
	if others := p.otherMembers(); len(others) > 0 {
		note += " That includes " + spelling.Some(names(others)) + "."
	}
	p.Widening = append(p.Widening, note)
	theirs := p.now.Subject(group)
	if p.Joins && slices.ContainsFunc(p.now.Permissions(), func(q authz.Permission) bool { return theirs.In(p.now.Account(q.Principal).Key) }) {
		p.Widening = append(p.Widening, "By joining it, the user also gets the permissions that it has already.")
	}
	return nil
}

func (p *planner) otherMembers() []*authz.Account {
	return slices.DeleteFunc(p.now.Accounts(), func(a *authz.Account) bool {
		return a.Principal.Group || a == p.now.Account(p.user) || !p.now.SubjectByKey(a.Key).In(p.group.Key)
	})
}

// grantee is the group, except where the user has a permission of its own, which would replace the group's.
func (p *planner) grantee(target *entity.Entity) authz.Principal {
	if p.group == nil || slices.ContainsFunc(p.now.PermissionsOn(target.Key), p.isOwn) {
		return p.base.Account().Principal
	}
	return p.group.Principal
}

// forGroup keeps what the group held, and says what the grant does to its other members.
func (p *planner) forGroup(g *Grant) {
	if !g.Principal.Group {
		g.Widening = append(g.Widening, "It goes to the user, whose own permission here would replace the group's.")
		return
	}
	before := p.base.State()
	held := before.SubjectByKey(p.group.Key).Privileges(g.Entity)
	if passed := slices.DeleteFunc(withoutSystem(g.Kept), func(id string) bool { return slices.Contains(held, id) }); len(passed) > 0 {
		slices.Sort(passed)
		g.Widening = append(g.Widening, "The group also gets what the user held here: "+spelling.Some(slices.Compact(passed))+".")
	}
	g.Kept = append(g.Kept, held...)
	demoted := slices.DeleteFunc(p.otherMembers(), func(a *authz.Account) bool {
		member := before.SubjectByKey(a.Key)
		decidedHere := slices.ContainsFunc(before.PermissionsOn(g.Entity.Key), func(q authz.Permission) bool { return member.In(before.Account(q.Principal).Key) })
		return decidedHere || !slices.ContainsFunc(withoutSystem(member.Privileges(g.Entity)), func(id string) bool { return !slices.Contains(g.Kept, id) })
	})
	if len(demoted) > 0 {
		p.Widening = append(p.Widening, fmt.Sprintf("On %s the group's permission is the nearest, so it can take inherited privileges from %s.",
			before.Location(g.Entity.Key), spelling.Some(names(demoted))))
	}
}

func names(accounts []*authz.Account) []string {
	names := make([]string, len(accounts))
	for i, a := range accounts {
		names[i] = a.Principal.Name
	}
	return names
}
