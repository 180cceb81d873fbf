package bridge

import (
	"cmp"
	"slices"
	"strings"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file clears away what the simulator leaves behind, and would later trip over.

// discardUnfinished removes the entities that a call began to make and did not finish.
func (b *Bridge) discardUnfinished(call *pendingCall) {
	var unfinished []wire.Ref
	for _, object := range b.watcher.takeMade(call) {
		ref := object.Reference()
		if _, old := b.seen[ref.Value]; old || b.standIns[ref.Value] {
			continue // a move registers an entity again
		}
		vm, isMachine := object.(*simulator.VirtualMachine)
		if isMachine {
			b.restoreHostList(vm.ResourcePool)
		}
		if call.panicked.Load() || isMachine && vm.EnvironmentBrowser.Value == "" { // which comes with its host
			b.noteParts(object)
			unfinished = append(unfinished, ref)
		} else if host, ok := object.(*simulator.HostSystem); ok {
			b.welcome(host)
		}
	}
	b.remove(unfinished)
}

// restoreHostList undoes the choice of a new VM's host, which filters its cluster's list in place.
func (b *Bridge) restoreHostList(pool *wire.Ref) {
	if pool == nil {
		return
	}
	tree := b.synced.Load()
	owner := tree.ByID(b.ownerOf(b.registry.Get(*pool)))
	if owner == nil || tree.Compute(owner) == nil {
		return
	}
	owner = tree.Compute(owner)
	compute := computeOf(b.objectOf(owner))
	for e := range tree.Children(owner) {
		if e.Kind == entity.HostSystem && compute != nil && b.objectOf(e) != nil && !slices.Contains(compute.Host, wire.RefOf(e)) {
			hosts := append(slices.Clone(compute.Host), wire.RefOf(e))
			slices.SortFunc(hosts, func(x, y wire.Ref) int { return byNumber(x.Value, y.Value) })
			compute.Host = slices.Compact(hosts)
		}
	}
}

func (b *Bridge) standInObjects() (objects []mo.Entity) {
	for id := range b.standIns {
		if object := b.objectByID(id); object != nil {
			objects = append(objects, object)
		}
	}
	return objects
}

func (b *Bridge) objectByID(id string) mo.Entity {
	for _, kind := range entity.Kinds() {
		if object, ok := b.registry.Get(wire.Ref{Type: string(kind), Value: id}).(mo.Entity); ok {
			return object
		}
	}
	return nil
}

// sweep removes the objects that belonged to removed entities, and all entries for those in lists.
func (b *Bridge) sweep() {
	removed := b.watcher.takeRemoved()
	if len(removed) == 0 {
		return
	}
	gone := func(ref wire.Ref) bool {
		_, was := removed[ref]
		return was && b.registry.Get(ref) == nil
	}
	ctx := b.context()
	for orphans := true; orphans; { // those in the tree have gone with their parents there
		orphans = false
		for _, object := range b.standInObjects() {
			if e := object.Entity(); e.Parent != nil && gone(*e.Parent) {
				b.registry.Remove(ctx, e.Self)
				removed[e.Self], orphans = object, true
			}
		}
	}
	holders, widely := map[wire.Ref]bool{}, false
	for ref, object := range removed {
		if !gone(ref) {
			continue
		}
		delete(b.standIns, ref.Value)
		delete(b.bareHosts, ref.Value)
		delete(b.labDatastores, ref)
		delete(b.profiles, ref)
		if dc, ok := object.(*simulator.Datacenter); ok {
			delete(b.standInHosts, dc)
			delete(b.standInStores, dc)
		}
		center, ok := centerOf(object)
		b.dropSatellites(cmp.Or(center, ref), gone)
		known, all := holdersOf(object)
		for _, holder := range known {
			holders[holder] = true
		}
		widely = widely || !all && !ok
	}
	if widely {
		b.sweepSite(removed, gone)
	}
	for ref := range holders {
		if object, ok := b.registry.Get(ref).(mo.Entity); ok {
			b.registry.WithLock(ctx, object, func() { b.unlist(object, gone) })
		}
	}
	b.watcher.takeRemoved() // those were the sweep's own
}

// holdersOf returns entities that list an object, and whether no others do.
func holdersOf(object mo.Reference) (holders []wire.Ref, all bool) {
	var links []*wire.Ref
	switch o := object.(type) {
	case nil:
	case *simulator.VirtualMachine:
		links, holders = []*wire.Ref{o.Parent, o.ResourcePool, o.Runtime.Host}, slices.Concat(o.Datastore, o.Network)
	case *simulator.VirtualApp:
		links = []*wire.Ref{o.Parent, o.ParentFolder}
	case *simulator.Folder, *simulator.ResourcePool:
		links = []*wire.Ref{o.(mo.Entity).Entity().Parent}
	default:
		return nil, false
	}
	for _, link := range links {
		if link != nil {
			holders = append(holders, *link)
		}
	}
	return holders, true
}

// dropSatellites removes the alarms and snapshots of an entity that is gone, and the snapshots that a VM has let go.
func (b *Bridge) dropSatellites(center wire.Ref, gone func(wire.Ref) bool) {
	ctx := b.context()
	for _, ref := range b.watcher.satellitesOf(center) {
		switch o := b.registry.Get(ref).(type) {
		case *simulator.VirtualMachineSnapshot:
			if vm, ok := b.registry.Get(center).(*simulator.VirtualMachine); gone(center) || ok && !hasSnapshot(vm, ref) {
				b.registry.Remove(ctx, ref)
			}
		case *simulator.Alarm:
			if gone(center) {
				o.RemoveAlarm(ctx, &types.RemoveAlarm{This: ref})
			}
		}
	}
	b.watcher.satellitesOf(center) // which forgets those
}

// sweepSite is for hosts, clusters, datastores and networks, which any object may refer to.
func (b *Bridge) sweepSite(removed map[wire.Ref]mo.Reference, gone func(wire.Ref) bool) {
	ctx := b.context()
	for part, owner := range b.owners {
		if gone(owner) {
			delete(b.owners, part)
			if strings.HasPrefix(part.Type, "Host") || part.Type == "OptionManager" || part.Type == "EnvironmentBrowser" {
				b.registry.Remove(ctx, part) // a host may also name vCenter's own managers
				removed[part] = nil
			}
		}
	}
	for _, object := range b.registry.AllReference("") {
		switch o := object.(type) {
		case *simulator.EnvironmentBrowser:
			for i := range o.QueryConfigOptionDescriptorResponse.Returnval {
				exclude(&o.QueryConfigOptionDescriptorResponse.Returnval[i].Host, gone)
			}
		case interface{ host() wire.Ref }:
			if gone(o.host()) {
				b.registry.Remove(ctx, object.Reference())
			}
		case mo.Entity:
			b.registry.WithLock(ctx, o, func() { b.unlist(o, gone) })
		}
	}
}

func hasSnapshot(vm *simulator.VirtualMachine, snapshot wire.Ref) bool {
	var within func(types.VirtualMachineSnapshotTree) bool
	within = func(t types.VirtualMachineSnapshotTree) bool {
		return t.Snapshot == snapshot || slices.ContainsFunc(t.ChildSnapshotList, within)
	}
	return vm.Snapshot != nil && slices.ContainsFunc(vm.Snapshot.RootSnapshotList, within)
}

// unlist takes what is gone out of an entity's lists.
func (b *Bridge) unlist(object mo.Entity, gone func(wire.Ref) bool) {
	var lists []*[]wire.Ref
	switch o := object.(type) {
	case *simulator.Datacenter:
		lists = append(lists, &o.Datastore, &o.Network)
	case *simulator.HostSystem:
		lists = append(lists, &o.Vm, &o.Datastore, &o.Network)
		if system := b.datastoreSystemOf(o); system != nil {
			lists = append(lists, &system.Datastore)
		}
	case *simulator.VirtualMachine:
		lists = append(lists, &o.Datastore, &o.Network)
		if gone(o.EnvironmentBrowser) {
			b.rebrowse(o)
		}
	case *simulator.Datastore:
		lists = append(lists, &o.Vm)
		exclude(&o.Host, func(mount types.DatastoreHostMount) bool { return gone(mount.Key) })
	case *simulator.DistributedVirtualSwitch:
		lists = append(lists, &o.Portgroup, &o.Summary.HostMember)
	}
	if folder := folderOf(object); folder != nil {
		lists = append(lists, &folder.ChildEntity)
	} else if pool := poolOf(object); pool != nil {
		lists = append(lists, &pool.ResourcePool, &pool.Vm)
	} else if compute := computeOf(object); compute != nil {
		lists = append(lists, &compute.Host, &compute.Datastore, &compute.Network)
	} else if network := networkOf(object); network != nil {
		lists = append(lists, &network.Host, &network.Vm)
	}
	for _, list := range lists {
		exclude(list, gone)
	}
}

// rebrowse gives a VM the EnvironmentBrowser of the compute resource that its host has moved to.
func (b *Bridge) rebrowse(vm *simulator.VirtualMachine) {
	if vm.Runtime.Host == nil {
		return
	}
	if host, ok := b.registry.Get(*vm.Runtime.Host).(mo.Entity); ok && host.Entity().Parent != nil {
		if compute := computeOf(b.registry.Get(*host.Entity().Parent)); compute != nil && compute.EnvironmentBrowser != nil {
			vm.EnvironmentBrowser = *compute.EnvironmentBrowser
		}
	}
}

// exclude copies the list if it changes, since the simulator's objects share theirs.
func exclude[T any](list *[]T, unwanted func(T) bool) {
	if slices.ContainsFunc(*list, unwanted) {
		*list = slices.DeleteFunc(slices.Clone(*list), unwanted)
	}
}
