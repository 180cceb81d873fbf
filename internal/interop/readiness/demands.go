package readiness

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/grantplan"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// A demand is one privilege of a row, in one place.
type demand struct {
	grantplan.Want
	when      string // set if it is needed only then
	forbidden bool
}

// A layout is a profile laid over a site.
type layout struct {
	state   *authz.State
	objects []*entity.Entity

	demands  []demand
	seen     map[demand]bool
	unplaced []Row
	notes    []string
}

func layOut(state *authz.State, profile Profile, objects []*entity.Entity) (*layout, error) {
	l := &layout{state: state, objects: objects, seen: map[demand]bool{}}
	var absent []string
	for _, row := range profile.Rows {
		row.Privileges = slices.Clone(row.Privileges)
		for i, id := range slices.Backward(row.Privileges) {
			if state.IsPrivilege(id) {
				continue
			}
			if profile.Source == "" && !slices.ContainsFunc(authz.APIVersions(), func(v authz.APIVersion) bool { return v.Has(id) }) {
				return nil, fmt.Errorf("%s: unknown privilege %s%s", profile.Name, spelling.Quote(id), spelling.Hint(id, slices.Values(state.Role(authz.Admin).Privileges)))
			}
			absent, row.Privileges = append(absent, id), slices.Delete(row.Privileges, i, i+1)
		}
		if l.applies(&row) {
			l.place(row)
		}
	}
	if slices.Sort(absent); len(absent) > 0 {
		l.notes = append(l.notes, "This version of vSphere lacks "+strings.Join(slices.Compact(absent), ", ")+", so no role can have that, and it is not checked.")
	}
	return l, nil
}

func (l *layout) given(sort string) []*entity.Entity {
	if sort == global || sort == root {
		return []*entity.Entity{l.state.Tree().Root()}
	}
	return slices.DeleteFunc(slices.Clone(l.objects), func(e *entity.Entity) bool { return !isOfSort(l.state.Tree(), e, sort) })
}

// applies settles a condition that is about the objects given.
func (l *layout) applies(row *Row) bool {
	word, sort, _ := strings.Cut(row.When, " ")
	if word != "with" && word != "without" {
		return true
	}
	row.When = ""
	return (len(l.given(sort)) > 0) == (word == "with")
}

func (l *layout) place(row Row) {
	// Tags and libraries are in one place, wherever the product puts their privileges.
	var local []string
	for _, id := range row.Privileges {
		if on := explain.JudgedOn(id, nil); on != nil {
			l.demand(row, grantplan.Want{Entity: on, Privilege: id})
		} else {
			local = append(local, id)
		}
	}
	if row.Privileges = local; len(local) == 0 {
		return
	}
	if e := l.state.Tree().Find(row.Path); e != nil && row.Path != "" {
		l.placeOn(e, row)
		return
	}
	for choice := range strings.SplitSeq(row.Objects, ",") {
		placed := false
		for sort := range strings.SplitSeq(choice, "|") {
			for _, e := range l.given(sort) {
				here := row
				// What is meant to be global works as well from the root folder, if it reaches everything.
				here.Propagate, placed = row.Propagate || sort == global && !row.Forbidden, true
				l.placeOn(e, here)
			}
		}
		if row.Objects = choice; !placed {
			l.unplaced = append(l.unplaced, row)
		}
	}
}

func (l *layout) placeOn(e *entity.Entity, row Row) {
	tree := l.state.Tree()
	for _, id := range row.Privileges {
		l.demand(row, grantplan.Want{Entity: e, Privilege: id})
		if !row.Propagate {
			continue
		}
		if len(tree.ChildKinds(e)) > 0 {
			l.demand(row, grantplan.Want{Entity: e, Privilege: id, Below: true})
		}
		for _, object := range l.objects {
			if tree.Reaches(e, object) {
				l.demand(row, grantplan.Want{Entity: object, Privilege: id})
			}
		}
	}
}

func (l *layout) demand(row Row, want grantplan.Want) {
	d := demand{want, row.When, row.Forbidden}
	if !l.seen[d] {
		l.seen[d], d.Why = true, row.Role
		l.demands = append(l.demands, d)
	}
}

// required returns what must be held, whatever the conditions.
func (l *layout) required() (wants []grantplan.Want) {
	for _, d := range l.demands {
		if d.when == "" && !d.forbidden {
			wants = append(wants, d.Want)
		}
	}
	return wants
}
