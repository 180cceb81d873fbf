package record

import (
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/grantplan"
)

// ListedCheck is an item of vCenter's privilege recorder, which tells neither the call nor the verdict.
type ListedCheck struct {
	// Lineage is the entity and then its ancestors, up to one that the state has.
	Lineage   []*entity.Entity
	Privilege string
}

// FromList returns what a user of base needs to pass checks.
//
// The list does not tell a look-up from the listing around it. An entity that was only
// viewed is taken to have been passed over if one of its kind, or beside it, was used.
func FromList(base *authz.State, name string, checks []ListedCheck) (*Recording, error) {
	account := base.Account(authz.User(name))
	if account == nil {
		return nil, fmt.Errorf("there is no user %q", name)
	}
	checks = slices.DeleteFunc(slices.Clone(checks), func(c ListedCheck) bool { return c.Privilege == authz.SystemAnonymous })
	usedKinds, aboveUsed := map[entity.Kind]bool{}, map[entity.Key]bool{}
	for _, c := range checks {
		if c.Privilege != authz.SystemView {
			usedKinds[c.Lineage[0].Kind] = true
			for e := c.Lineage[0]; e != nil; e = base.Tree().Get(e.Parent) {
				aboveUsed[e.Parent] = true
			}
		}
	}
	r := &Recording{base: base, user: account.Principal}
	for _, c := range checks {
		e := c.Lineage[0]
		n := note{lineage: c.Lineage, privilege: c.Privilege, call: "checked", glimpsed: c.Privilege == authz.SystemView && e.Key != entity.RootKey}
		switch want, placed := n.want(base.Tree()); {
		case !placed:
			return nil, fmt.Errorf("%s %s has no place in the inventory", e.Kind, e.ID)
		case !n.glimpsed || authz.IsGlobal(e):
			r.wants = append(r.wants, want)
		case !usedKinds[e.Kind] && !aboveUsed[e.Parent] && !aboveUsed[e.Key]:
			r.doubts = append(r.doubts, &doubt{entity: e, wants: []grantplan.Want{want}, basis: unpicked})
		}
	}
	// Those on the way to another were only passed through.
	passed := map[entity.Key]bool{}
	for _, d := range r.doubts {
		for e := base.Tree().Get(d.entity.Parent); e != nil; e = base.Tree().Get(e.Parent) {
			passed[e.Parent] = true
		}
	}
	r.doubts = slices.DeleteFunc(r.doubts, func(d *doubt) bool { return passed[d.entity.Parent] && isContainer(d.entity.Kind) })
	return r, nil
}
