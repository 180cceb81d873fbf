package record

import (
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// Clients find an object by listing a container and picking from it themselves. What
// they go on to use shows what they picked. If they use nothing, any member may be it.

// listings are a user's listings and uses. Time is the number of listings so far.
type listings struct {
	all      []*listing
	latestOf map[entity.Key]*listing // by container
	latestIn map[entity.Key]*listing // by member
	uses     map[entity.Key][]use    // of an entity, or of anything below it
}

type listing struct {
	at, repeatedAt int // the latter is zero until its container is listed again
	container      *entity.Entity
	members        []*entity.Entity
	// outer listed the container, and inner has those of the members that were listed in turn.
	outer *listing
	inner map[entity.Key]bool
}

type use struct {
	at   int
	kind entity.Kind
}

func (ls *listings) add(container *entity.Entity, members []authz.Need) {
	if ls.all == nil {
		ls.latestOf, ls.latestIn, ls.uses = map[entity.Key]*listing{}, map[entity.Key]*listing{}, map[entity.Key][]use{}
	}
	l := &listing{at: len(ls.all) + 1, container: container, inner: map[entity.Key]bool{}}
	ls.all = append(ls.all, l)
	if container != nil {
		if earlier := ls.latestOf[container.Key]; earlier != nil {
			earlier.repeatedAt = l.at
		}
		if ls.latestOf[container.Key], l.outer = l, ls.latestIn[container.Key]; l.outer != nil {
			l.outer.inner[container.Key] = true
		}
	}
	for _, member := range members {
		l.members, ls.latestIn[member.Entity.Key] = append(l.members, member.Entity), l
	}
}

func (ls *listings) use(tree *entity.Tree, used *entity.Entity) {
	if ls.all == nil {
		return
	}
	u := use{len(ls.all), used.Kind}
	for e := used; e != nil; e = tree.Get(e.Parent) {
		if !slices.Contains(ls.usesSince(e, u.at), u) {
			ls.uses[e.Key] = append(ls.uses[e.Key], u)
		}
	}
}

func (ls *listings) usesSince(e *entity.Entity, at int) []use {
	uses := ls.uses[e.Key]
	first, _ := slices.BinarySearchFunc(uses, at, func(u use, at int) int { return u.at - at })
	return uses[first:]
}

// unpicked returns the members of the listings from which nothing was used.
func (ls *listings) unpicked() map[entity.Key]bool {
	found := map[entity.Key]bool{}
	for _, l := range ls.all {
		if slices.ContainsFunc(l.members, func(e *entity.Entity) bool { return len(ls.usesSince(e, l.at)) > 0 }) || ls.foundElsewhere(l) {
			continue
		}
		for _, e := range l.members {
			// A client that went down into one container passed the others by.
			if len(l.inner) == 0 || !isContainer(e.Kind) {
				found[e.Key] = true
			}
		}
	}
	return found
}

// foundElsewhere reports whether l is one branch of a search that succeeded in another.
func (ls *listings) foundElsewhere(l *listing) bool {
	couldBeSought := func(kind entity.Kind) bool {
		return kind == entity.Folder && l.container.Kind == kind ||
			slices.ContainsFunc(l.members, func(e *entity.Entity) bool { return e.Kind == kind })
	}
	for outer := l.outer; outer != nil && outer.container != nil && outer.container.Kind != entity.Datacenter; outer = outer.outer {
		for _, member := range outer.members {
			for _, u := range ls.usesSince(member, l.at) {
				if outer.repeatedAt != 0 && u.at >= outer.repeatedAt {
					break
				}
				if couldBeSought(u.kind) {
					return true
				}
			}
		}
	}
	return false
}

func isContainer(k entity.Kind) bool {
	return k == entity.Folder || k == entity.Datacenter || k == entity.StoragePod || k.IsCompute() || k.IsPool()
}
