package entity

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Editor derives a new Tree from an old one, at a cost that depends on the
// edits and not on the size of the tree. An edit that fails changes nothing.
//
// The embedded Tree shows the edits so far. Once it has been shared, the Editor
// must not be used again.
type Editor struct {
	*Tree
}

// Edit returns an Editor that starts from t and leaves t as it is.
func (t *Tree) Edit() Editor {
	return Editor{&Tree{
		entities:    t.entities.Fork(),
		counters:    t.counters,
		byID:        t.byID.Fork(),
		byName:      t.byName.Fork(),
		sharedNames: t.sharedNames.Fork(),
		children:    t.children.Fork(),
		referrers:   t.referrers.Fork(),
		attached:    t.attached.Fork(),
		borrowers:   t.borrowers.Fork(),
	}}
}

// Add creates an entity like spec, with a new Key and, unless spec pins one, a
// new ID. A datacenter brings its four folders, and a compute resource its root pool.
func (ed Editor) Add(spec Entity) (*Entity, error) {
	spec.Key, spec.Name = 0, EscapeName(spec.Name)
	if err := ed.check(&spec); err != nil {
		return nil, err
	}
	if ed.counters.Key > math.MaxUint32-Key(1+len(datacenterBranches)) {
		return nil, fmt.Errorf("%w: the tree has run out of keys", ErrInvalidID)
	}
	e := ed.insert(spec)
	switch {
	case e.Kind == Datacenter:
		for _, b := range datacenterBranches {
			ed.insert(Entity{Kind: Folder, Name: b.folder, Parent: e.Key})
		}
	case e.Kind.IsCompute():
		ed.insert(Entity{Kind: ResourcePool, Name: rootPoolName, Parent: e.Key})
	}
	return e, nil
}

func (ed Editor) insert(e Entity) *Entity {
	ed.counters.Key++
	e.Key = ed.counters.Key
	if e.ID == "" {
		e.ID = ed.newID(&e)
	}
	ed.ReserveID(e.ID)
	ed.replace(nil, &e)
	return &e
}

func (ed Editor) newID(e *Entity) string {
	prefix := idPrefixes[e.Kind]
	if e.Kind == Folder {
		prefix = ed.branchOf(e).idPrefix
	}
	for {
		ed.counters.ID++
		if id := prefix + strconv.FormatUint(ed.counters.ID, 10); ed.ByID(id) == nil {
			return id
		}
	}
}

// ReserveID keeps Add from ever generating id.
func (ed Editor) ReserveID(id string) {
	digits := id[len(strings.TrimRight(id, "0123456789")):]
	// Counting will never reach a larger number, so it needs no reserving.
	if n, err := strconv.ParseUint(digits, 10, 48); err == nil {
		ed.counters.ID = max(ed.counters.ID, n)
	}
}

// Update replaces the entity that has e's Key with e: it renames, moves,
// relinks or powers it. Only a switch can change its kind, to the other kind
// of switch, and only a VM can leave its datacenter.
func (ed Editor) Update(e Entity) (*Entity, error) {
	old := ed.Get(e.Key)
	if old == nil {
		return nil, fmt.Errorf("%w: %s", ErrNotFound, e.Name)
	}
	e.Name = EscapeName(e.Name)
	if e == *old {
		return old, nil
	}
	if err := ed.checkChange(old, &e); err != nil {
		return nil, err
	}
	ed.ReserveID(e.ID)
	ed.replace(old, &e)
	return &e, nil
}

func (ed Editor) checkChange(old, e *Entity) error {
	if err := checkID(e.ID); err != nil {
		return err
	}
	oldParent := ed.Get(old.Parent)
	if oldParent == nil {
		if renamed := (Entity{Key: RootKey, ID: RootID, Kind: Folder, Name: e.Name}); *e != renamed {
			return fmt.Errorf("%w: the root folder", ErrFixed)
		}
		return checkName(e.Name)
	}
	moves := e.Parent != old.Parent
	// A standalone host may leave for a cluster, whereupon its wrapper is removed.
	isPinned := isMember(old.Kind, oldParent.Kind) && old.Kind != HostSystem
	keepsKind := e.Kind == old.Kind || e.Kind.IsSwitch() && old.Kind.IsSwitch()
	if !keepsKind || isPinned && (moves || e.Name != old.Name) {
		return fmt.Errorf("%w: %s", ErrFixed, ed.Path(old))
	}
	if ed.Reaches(old, ed.Get(e.Parent)) || ed.Reaches(old, ed.Get(e.Pool)) {
		return fmt.Errorf("%w: %s", ErrCycle, ed.Path(old))
	}
	if err := ed.check(e); err != nil {
		return err
	}
	parent := ed.Get(e.Parent)
	if moves && (e.Kind != VirtualMachine && ed.Datacenter(parent) != ed.Datacenter(oldParent) ||
		e.Kind == Folder && ed.branchOf(parent).folder != ed.branchOf(oldParent).folder) {
		return fmt.Errorf("%w: %s cannot move to %s", ErrPlacement, ed.Path(old), ed.Path(parent))
	}
	if e.Primary != 0 || e.Template || ed.Datacenter(parent) != ed.Datacenter(oldParent) {
		for secondary := range ed.Referrers(old) {
			return fmt.Errorf("%w: %s is the primary of %s", ErrInUse, ed.Path(old), ed.Path(secondary))
		}
	}
	return nil
}

func (ed Editor) check(e *Entity) error {
	if err := checkName(e.Name); err != nil {
		return err
	}
	if e.ID != "" {
		if err := checkID(e.ID); err != nil {
			return err
		}
		if twin := ed.ByID(e.ID); twin != nil && twin.Key != e.Key {
			return fmt.Errorf("%w: %s is the id of %s", ErrInvalidID, e.ID, ed.Path(twin))
		}
	}
	if err := ed.checkPlacement(e); err != nil {
		return err
	}
	if err := ed.checkDatacenter(e); err != nil {
		return err
	}
	return ed.checkVacancy(e)
}

// Remove deletes an entity with its descendants and whatever cannot exist
// without them: the VMs and vApps of a pool, the VMs of a host, a VM's
// secondaries, a switch's port groups. It returns all that it deleted. VMs
// outlast their datastores and networks, and only lose them.
func (ed Editor) Remove(key Key) ([]*Entity, error) {
	e := ed.Get(key)
	if e == nil {
		return nil, fmt.Errorf("%w: key %d", ErrNotFound, key)
	}
	if parent := ed.Get(e.Parent); parent == nil || isMember(e.Kind, parent.Kind) {
		return nil, fmt.Errorf("%w: %s", ErrFixed, ed.Path(e))
	}
	doomed := ed.Dependents(e)
	for _, d := range doomed {
		ed.replace(d, nil)
	}
	ed.detach(doomed)
	return doomed, nil
}

// Dependents returns e and all that Editor.Remove would delete with it.
func (t *Tree) Dependents(e *Entity) []*Entity {
	found, seen := []*Entity{e}, map[Key]bool{e.Key: true}
	for i := 0; i < len(found); i++ {
		for _, next := range slices.AppendSeq(slices.Collect(t.Children(found[i])), t.Referrers(found[i])) {
			if !seen[next.Key] {
				found, seen[next.Key] = append(found, next), true
			}
		}
	}
	return found
}
