package bridge

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// pull applies to the tree what has changed in the simulator since b.seen. It
// returns the ids of the entities whose change the tree refuses.
func (b *Bridge) pull(tx *authz.Tx, found changes) (refused []string) {
	p := &puller{Bridge: b, tx: tx, now: found.now, done: map[string]bool{}}
	for _, id := range slices.SortedFunc(maps.Keys(found.now), byNumber) {
		p.settle(id)
	}
	// Parts of complex entities are refused, and go with their owners.
	for _, id := range found.gone {
		if e := tx.Tree().ByID(id); e != nil {
			_ = tx.RemoveEntity(e.Key)
		}
	}
	return p.refused
}

// byNumber orders the simulator's ids by when it issued them.
func byNumber(a, b string) int {
	number := func(id string) string { return id[len(strings.TrimRight(id, "0123456789")):] }
	x, y := number(a), number(b)
	return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y), cmp.Compare(a, b))
}

type puller struct {
	*Bridge
	tx      *authz.Tx
	now     map[string]entitySnapshot
	done    map[string]bool
	refused []string
}

// settle brings one entity up to date, after those that it refers to, and returns its key or zero.
func (p *puller) settle(id string) entity.Key {
	if f, exists := p.now[id]; exists && f != p.seen[id] && !p.done[id] {
		p.done[id] = true
		e := entity.Entity{
			ID: id, Kind: p.kindInTree(f.kind), Name: f.name, Template: f.template, PoweredOn: f.poweredOn, NSX: f.nsx,
			Parent: p.settle(f.parent), Pool: p.settle(f.pool), Host: p.settle(f.host), Switch: p.settle(f.itsSwitch),
		}
		e.Config = entity.VMConfig{Datastores: p.settleAll(f.datastores), Networks: p.settleAll(f.networks), UUID: f.uuid, InstanceUUID: f.instanceUUID}.Pack()
		if old := p.counterpart(&e); old == nil {
			p.add(e)
		} else {
			e.Key, e.Kind, e.Primary = old.Key, old.Kind, old.Primary
			if f.machineSnapshot == p.seen[id].machineSnapshot {
				e.Config = old.Config
			}
			if p.permit != nil && !p.permit(old, &e) {
				p.log.Warn("undoing a change that the caller may not make", "entity", id)
				p.refused = append(p.refused, id)
			} else if _, err := p.tx.UpdateEntity(e); err != nil {
				p.log.Warn("undoing a change that the simulator allows and vCenter does not", "entity", id, "reason", err)
				p.refused, p.misfits = append(p.refused, id), append(p.misfits, wire.RefOf(&e))
			}
		}
	}
	if e := p.tx.Tree().ByID(id); e != nil {
		return e.Key
	}
	return 0
}

func (p *puller) settleAll(ids string) (keys []entity.Key) {
	for _, id := range idsIn(ids) {
		if key := p.settle(id); key != 0 {
			keys = append(keys, key)
		}
	}
	return keys
}

// counterpart returns the entity with e's id, or the one that e's parent brought along in its place.
func (p *puller) counterpart(e *entity.Entity) *entity.Entity {
	tree := p.tx.Tree()
	if old := tree.ByID(e.ID); old != nil {
		if _, wasSeen := p.seen[e.ID]; wasSeen || old.Parent == e.Parent {
			return old
		}
		// The tree gave this id to a member that has yet to get the simulator's.
		placeholder := *old
		placeholder.ID = "was-" + old.ID + "-"
		_, _ = p.tx.UpdateEntity(placeholder) // a failure shows when e is added
	}
	switch parent := tree.Get(e.Parent); {
	case parent == nil:
	case parent.Kind == entity.Datacenter:
		return tree.Child(parent, e.Name)
	case parent.Kind.IsCompute() && e.Kind == entity.ResourcePool:
		return tree.RootPool(parent)
	}
	return nil
}

// add makes a stand-in of what has no place in the tree, such as a second VM of one name.
func (p *puller) add(e entity.Entity) {
	if _, err := p.tx.AddEntity(e); err != nil {
		p.log.Warn("hiding an entity that the simulator allows and vCenter does not", "entity", e.ID, "reason", err)
		p.standIns[e.ID], p.misfits = true, append(p.misfits, wire.RefOf(&e))
	}
}
