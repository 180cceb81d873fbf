package grantplan

import (
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// Reach is what a propagating grant newly gives on the entities that exist below it.
type Reach struct {
	Objects    map[entity.Kind]int
	Privileges []string // in alphabetical order
}

// Reaches returns the reach of each grant.
func (p Plan) Reaches() []Reach {
	reaches, propagating := make([]Reach, len(p.Grants)), map[authz.Permission]*Reach{}
	for i, g := range p.Grants {
		if reaches[i].Objects = map[entity.Kind]int{}; g.Propagate {
			propagating[authz.Permission{Entity: g.Entity.Key, Principal: g.Principal}] = &reaches[i]
		}
	}
	if len(propagating) == 0 {
		return reaches
	}
	state := p.after.State()
	for e := range state.Tree().All() {
		for _, won := range p.after.Explain(e).Winners() {
			reach := propagating[authz.Permission{Entity: won.Entity, Principal: won.Principal}]
			if reach == nil || won.Entity == state.Tree().Owner(e).Key {
				continue
			}
			gained := slices.DeleteFunc(slices.Clone(state.Role(won.Role).Privileges), func(id string) bool { return p.before.Can(e, id) })
			if len(gained) > 0 {
				reach.Objects[e.Kind]++
				reach.Privileges = append(reach.Privileges, gained...)
				slices.Sort(reach.Privileges)
				reach.Privileges = slices.Compact(reach.Privileges)
			}
		}
	}
	return reaches
}
