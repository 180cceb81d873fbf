package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

// rootName is what vCenter, and so PowerCLI, calls the root folder.
const rootName = "Datacenters"

// inventory is a trial tree, which decides what has a legal place.
type inventory struct {
	tree    entity.Editor
	keys    map[string]entity.Key // by id
	leftOut map[string]error      // by id
	byName  map[string][]*object  // by escaped name
	byPath  map[string][]*object  // by the path that govc prints
	located map[target]location   // since a search goes through all namesakes
}

type location struct {
	owner *entity.Entity
	err   error
}

func (b *builder) buildInventory() {
	b.inventory = inventory{
		tree: entity.NewTree().Edit(), keys: map[string]entity.Key{}, leftOut: map[string]error{},
		byName: map[string][]*object{}, byPath: map[string][]*object{}, located: map[target]location{},
	}
	b.lab.HasInventory = len(b.objects) > 0
	if b.objects[entity.RootID] == nil {
		b.objects[entity.RootID] = &object{kind: entity.Folder, id: entity.RootID, name: rootName}
	}
	objects := slices.SortedFunc(maps.Values(b.objects), func(x, y *object) int { return cmp.Compare(x.id, y.id) })
	for _, o := range objects {
		b.tree.ReserveID(o.pinnedID())
		name, path := composed(entity.EscapeName(o.name)), composed(o.path)
		b.byName[name], b.byPath[path] = append(b.byName[name], o), append(b.byPath[path], o)
	}
	markNSX(objects)
	// Of two siblings with one name only the first fits, so those with permissions go first.
	for _, p := range b.permissions {
		b.place(p.on.id)
	}
	for _, o := range objects {
		if b.place(o.id) == nil {
			b.note("left out %s: %v", o, b.leftOut[o.id])
		}
	}
	for _, o := range objects {
		if vm := b.place(o.id); vm != nil && o.kind == entity.VirtualMachine {
			b.configure(o, vm)
		}
	}
	if slices.ContainsFunc(objects, func(o *object) bool { return o.onlyNamed && o.kind == entity.VirtualMachine }) {
		b.note("%s does not show a VM's pool, host or power, so VMs inherit from their folders alone; a folder of `govc object.save` does", findCommand)
	}
	for _, o := range objects {
		if e := b.place(o.id); e != nil && e.Key != entity.RootKey {
			entry := b.entry(o.at, e)
			entry.ID = o.pinnedID()
			b.lab.Inventory = append(b.lab.Inventory, entry)
		}
	}
	slices.SortFunc(b.lab.Inventory, func(x, y lab.Entity) int { return cmp.Compare(x.Path, y.Path) })
}

// markNSX is for sources that do not tell what backs a port group: only NSX
// can have given it the name of another network beside it.
func markNSX(objects []*object) {
	type place struct{ parent, name string }
	networks := map[place]int{}
	for _, o := range objects {
		if o.kind.IsNetwork() && o.kind != entity.OpaqueNetwork && !o.nsx {
			networks[place{o.parent, o.name}]++
		}
	}
	for _, o := range objects {
		o.nsx = o.nsx || o.kind == entity.DistributedVirtualPortgroup && networks[place{o.parent, o.name}] > 1
	}
}

func (b *builder) entry(at lab.Position, e *entity.Entity) lab.Entity {
	path := func(key entity.Key) string {
		if key == 0 {
			return ""
		}
		return b.tree.Path(b.tree.Get(key))
	}
	entry := lab.Entity{
		Position: at, Path: path(e.Key), Type: e.Kind, ID: e.ID,
		Pool: path(e.Pool), Host: path(e.Host), Primary: path(e.Primary), Switch: path(e.Switch),
	}
	if e.Template {
		entry.Template = new(true)
	}
	if e.PoweredOn {
		entry.PoweredOn = new(true)
	}
	if e.NSX {
		entry.NSX = new(true)
	}
	config := e.Config.Unpack()
	for _, key := range config.Datastores {
		entry.Datastores = append(entry.Datastores, path(key))
	}
	for _, key := range config.Networks {
		entry.Networks = append(entry.Networks, path(key))
	}
	entry.UUID, entry.InstanceUUID = config.UUID, config.InstanceUUID
	return entry
}

var errCycle = errors.New("it lies within itself")

// place puts an object in the tree, after all it depends on. It returns nil if
// the object is unknown or has no legal place.
func (b *builder) place(id string) *entity.Entity {
	if o := b.objects[id]; o != nil && b.keys[id] == 0 && b.leftOut[id] == nil {
		b.leftOut[id] = errCycle // for as long as it is being placed
		var e *entity.Entity
		if e, b.leftOut[id] = b.put(o); e != nil {
			b.keys[id] = e.Key
		}
	}
	return b.tree.Get(b.keys[id])
}

func (b *builder) put(o *object) (*entity.Entity, error) {
	switch {
	case o.name == "":
		return nil, errors.New("its name is hidden or missing")
	case o.isRoot():
		return b.tree.Root(), nil
	}
	parent, pool, err := b.home(o)
	if err != nil {
		return nil, err
	}
	if member := b.broughtBy(parent, o); member != nil {
		pinned := *member
		pinned.ID = cmp.Or(o.pinnedID(), member.ID)
		return b.tree.Update(pinned)
	}
	if parent.Kind == entity.Datacenter {
		return nil, errors.New("a datacenter holds only the folders vm, host, datastore and network")
	}
	spec := entity.Entity{
		ID: o.pinnedID(), Kind: o.kind, Name: o.name, Parent: parent.Key, Template: o.template, PoweredOn: o.poweredOn && !o.template, NSX: o.nsx,
		Pool: b.link(o, "pool", pool), Primary: b.link(o, "primary", o.primary), Switch: b.link(o, "switch", o.onSwitch),
	}
	// In a lab, a host without a pool stands for that host's root pool.
	if spec.Pool != 0 || o.template || parent.Kind == entity.VirtualApp {
		spec.Host = b.link(o, "host", o.host)
	}
	return b.tree.Add(spec)
}

// home returns what holds o on its path, and the id of the pool from which it
// inherits as well. Around vApps, neither need be what vSphere calls its parent.
func (b *builder) home(o *object) (parent *entity.Entity, pool string, err error) {
	id := o.parent
	for _, above := range []string{o.parentVApp, o.pool, o.parent} {
		if vApp := b.objects[above]; vApp != nil && vApp.kind == entity.VirtualApp && !o.template {
			parent, err = b.container(above)
			return parent, "", err
		}
	}
	switch {
	case o.kind == entity.VirtualApp && o.parentFolder != "":
		id, pool = o.parentFolder, o.parent
	case o.kind == entity.VirtualApp:
		return b.homeOfListedVApp(o)
	case !o.template:
		pool = o.pool
	}
	parent, err = b.container(cmp.Or(id, o.parentVApp))
	return parent, pool, err
}

// homeOfListedVApp is for a vApp of which only the parent is known.
func (b *builder) homeOfListedVApp(o *object) (folder *entity.Entity, pool string, err error) {
	parent, err := b.container(o.parent)
	if err != nil || !parent.Kind.IsPool() {
		return parent, "", err
	}
	folder = b.tree.Child(b.tree.Datacenter(parent), "vm")
	b.note("the folder of %s is not given; it is put in %s", o, spelling.Quote(b.tree.Path(folder)))
	return folder, o.parent, nil
}

func (b *builder) container(id string) (*entity.Entity, error) {
	if e := b.place(id); e != nil {
		return e, nil
	}
	if o := b.objects[id]; o != nil {
		return nil, fmt.Errorf("it lies in %s, which is left out", o)
	}
	return nil, fmt.Errorf("its parent %s is not in the inventory", spelling.Quote(id))
}

// broughtBy returns the entity that came with parent and that o describes, or nil.
func (b *builder) broughtBy(parent *entity.Entity, o *object) *entity.Entity {
	var member *entity.Entity
	switch {
	case parent.Kind == entity.Datacenter && o.kind == entity.Folder:
		member = b.tree.Child(parent, o.name)
	case parent.Kind.IsCompute() && o.kind == entity.ResourcePool:
		member = b.tree.RootPool(parent)
	}
	if member == nil || b.keys[member.ID] != 0 || o.idUnknown && o.name != member.Name {
		return nil
	}
	return member
}

func (b *builder) link(o *object, what, id string) entity.Key {
	if e := b.place(id); e != nil {
		return e.Key
	}
	if id != "" {
		b.note("%s is without its %s %s, which is not in the inventory", o, what, spelling.Quote(id))
	}
	return 0
}
