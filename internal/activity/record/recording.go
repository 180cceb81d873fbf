package record

import (
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/grantplan"
)

// Recording is what one user needed, or may have needed, placed on the entities of a state.
type Recording struct {
	// Clues is the command and its output, if known. What they name is likelier to have been looked for.
	Clues string

	base *authz.State
	user authz.Principal

	wants  []grantplan.Want
	doubts []*doubt
	// The calls that could not be carried out, and those that need the whole Admin role.
	unserved, blankets []string

	truncated, hadCompany bool
}

// FromWants returns the recording of what is known to be needed.
func FromWants(base *authz.State, user authz.Principal, wants []grantplan.Want) *Recording {
	return &Recording{base: base, user: user, wants: wants}
}

// A doubt is access that the command enjoyed, but whose loss it may not notice.
type doubt struct {
	entity *entity.Entity
	wants  []grantplan.Want
	basis  basis
}

type basis int

const (
	nameRead basis = iota // it was named only to read what a listing shows, as a search by name does to each
	unpicked              // it is in a listing from which nothing was used
	glimpsed              // a reply showed it
)

// A filter chooses notes. on is the entity where the note would be put.
type filter func(n *note, on *entity.Entity) bool

func keepAll(*note, *entity.Entity) bool { return true }

func (r *Recording) place(t *trail, keep filter) {
	r.unserved = slices.Clone(t.unserved)
	used := map[entity.Key]bool{}
	for _, n := range t.notes {
		if !n.glimpsed && (!n.onlyRead || n.privilege != authz.SystemView) {
			used[n.lineage[0].Key] = true
		}
	}
	type identity struct {
		entity, parent entity.Key
		privilege      string // empty for all that ReadOnly gives
	}
	doubts, notPicked := map[identity]*doubt{}, t.listings.unpicked()
	for _, n := range t.notes {
		want, placed := n.want(r.base.Tree())
		if !placed || !keep(n, want.Entity) {
			continue
		}
		if n.blanket && !n.held {
			if slices.Contains(t.unserved, n.call) { // it has no rule either, so its need is unknown
				continue
			}
			if !slices.Contains(r.blankets, n.call) {
				r.blankets = append(r.blankets, n.call)
			}
		}
		e := n.lineage[0]
		if !n.glimpsed && (used[e.Key] || n.held) {
			r.wants = append(r.wants, want)
			continue
		}
		id, why := identity{e.Key, e.Parent, n.privilege}, glimpsed
		if authz.IsSystemPrivilege(n.privilege) {
			if id.privilege = ""; notPicked[e.Key] {
				why = unpicked
			}
		}
		if !n.glimpsed {
			why = nameRead
		}
		d := doubts[id]
		if d == nil {
			d = &doubt{entity: e, basis: why}
			doubts[id], r.doubts = d, append(r.doubts, d)
		}
		d.wants, d.basis = append(d.wants, want), min(d.basis, why)
	}
}

// want puts a note on its entity or, if the tree lacks that, on its nearest lasting ancestor.
func (n *note) want(tree *entity.Tree) (want grantplan.Want, placed bool) {
	if e := n.lineage[0]; authz.IsGlobal(e) { // one note stands for every tag and library, so it names none
		return grantplan.Want{Entity: e, Privilege: n.privilege, Held: n.held, Why: n.call}, true
	}
	for depth, then := range n.lineage {
		if e := tree.Get(then.Key); e != nil && e.ID == then.ID {
			why := n.call + " on " + entity.UnescapeName(n.lineage[0].Name)
			if n.glimpsed {
				why = "a look-up of " + entity.UnescapeName(n.lineage[0].Name)
			}
			return grantplan.Want{Entity: e, Privilege: n.privilege, Below: depth > 0, Held: n.held, Why: why}, true
		}
	}
	return want, false
}

// DependsOnOthers reports whether the command may rely on other accounts and roles: it logged in as another, or managed access.
func (r *Recording) DependsOnOthers() bool {
	return r.hadCompany || slices.ContainsFunc(r.wants, func(w grantplan.Want) bool {
		return strings.HasPrefix(w.Privilege, "Authorization.") || w.Privilege == "Host.Local.ManageUserGroups"
	})
}

// likely returns the doubts that are granted when no replay can decide.
func (r *Recording) likely() []*doubt {
	return slices.DeleteFunc(slices.Clone(r.doubts), func(d *doubt) bool {
		// Every listing of networks has the switch, and only a grant over all of them shows it.
		return d.basis == glimpsed || d.basis == unpicked && d.entity.Kind.IsSwitch() && !r.hasClueTo(d)
	})
}

func (r *Recording) hasClueTo(d *doubt) bool {
	return strings.Contains(r.Clues, d.entity.ID) || strings.Contains(r.Clues, entity.UnescapeName(d.entity.Name))
}

// maxSiblings is the most members of one container that get a permission each for having been listed.
const maxSiblings = 50

// wantsWith adds the wants of doubts, marking those that are not proven.
func (r *Recording) wantsWith(proven, unproven []*doubt) []grantplan.Want {
	wants, tree := slices.Clone(r.wants), r.base.Tree()
	for _, d := range proven {
		wants = append(wants, d.wants...)
	}
	siblings := map[entity.Key]int{}
	for _, d := range unproven {
		siblings[d.entity.Parent]++
	}
	for _, d := range unproven {
		for _, w := range d.wants {
			if d.basis != nameRead {
				w.Widening = "It was listed, and the command may have been looking for something else. run -verify finds out."
				if !w.Below && authz.IsSystemPrivilege(w.Privilege) && siblings[d.entity.Parent] > maxSiblings && !authz.IsGlobal(w.Entity) {
					w.Entity, w.Below = tree.Get(w.Entity.Parent), true
				}
			}
			wants = append(wants, w)
		}
	}
	return wants
}
