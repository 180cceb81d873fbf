package bridge

import (
	"cmp"
	"reflect"
	"strings"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// get returns an object, or nil, and whether it belongs to the session.
func (b *Bridge) get(session *backend.Session, ref wire.Ref) (object mo.Reference, private bool) {
	ref = wire.Ref{Type: ref.Type, Value: ref.Value}
	if object = cmp.Or(b.registry.Get(ref), b.registry.Get(simulated(ref))); object != nil || session == nil {
		return object, false
	}
	object = b.session(session).Registry.Get(ref)
	return object, object != nil
}

// simulated returns the reference that the bridge gives an entity's object. The
// simulator panics on a switch that calls itself VMware's.
func simulated(ref wire.Ref) wire.Ref {
	if entity.Kind(ref.Type).IsSwitch() {
		ref.Type = string(entity.DistributedVirtualSwitch)
	}
	return ref
}

// objectOf returns the object of an entity, or nil.
func (b *Bridge) objectOf(e *entity.Entity) mo.Entity {
	object, _ := b.get(nil, wire.RefOf(e))
	found, _ := object.(mo.Entity)
	return found
}

// Find is part of backend.Backend.
func (b *Bridge) Find(session *backend.Session, ref wire.Ref) (backend.Object, bool) {
	b.objects.RLock()
	defer b.objects.RUnlock()
	object, private := b.get(session, ref)
	if object == nil {
		return backend.Object{}, false
	}
	if task, ok := object.(*simulator.Task); ok && session != nil {
		reason, _ := task.Info.Reason.(*types.TaskReasonUser)
		private = reason != nil && reason.UserName == session.User
	}
	return backend.Object{Owner: b.ownerOf(object), Private: private}, true
}

// deepest bounds a walk upwards, since the simulator does not rule out cycles.
const deepest = 256

// ownerOf returns the id of the entity in the tree that an object is or belongs to, or "".
func (b *Bridge) ownerOf(object mo.Reference) string {
	for range deepest {
		var next *wire.Ref
		switch o := object.(type) {
		case nil:
			return ""
		case mo.Entity:
			if _, inTree := b.seen[o.Reference().Value]; inTree && !b.standIns[o.Reference().Value] {
				return o.Reference().Value
			}
			next = o.Entity().Parent
		case *simulator.Task:
			next = o.Info.Entity
		case *simulator.VirtualMachineSnapshot:
			next = &o.Vm
		case *simulator.Alarm:
			next = &o.Info.Entity
		case interface{ host() wire.Ref }:
			next = new(o.host())
		default:
			next = new(b.owners[o.Reference()])
		}
		if next == nil {
			return ""
		}
		object = b.registry.Get(*next)
	}
	return ""
}

// noteParts records which objects are parts of an entity.
func (b *Bridge) noteParts(object mo.Entity) {
	var parts []wire.Ref
	switch o := object.(type) {
	case *simulator.HostSystem:
		parts = mo.References(o.ConfigManager)
	case *simulator.Datastore:
		parts = append(parts, o.Browser)
	default:
		if compute := computeOf(o); compute != nil {
			parts = wire.Refs(compute.EnvironmentBrowser)
		}
	}
	for _, part := range parts {
		b.owners[part] = object.Reference()
	}
}

// Property is part of backend.Backend.
func (b *Bridge) Property(session *backend.Session, ref wire.Ref, name string) (value types.AnyType) {
	if b.needsBuilding(ref, name) {
		unlock := b.lock()
		b.build(ref.Value)
		unlock()
	}
	b.objects.RLock()
	defer b.objects.RUnlock()
	object, _ := b.get(session, ref)
	if object == nil || name == "" {
		return nil
	}
	defer b.registry.AcquireLock(new(simulator.Context), object)()
	if computed, ok := object.(interface{ Get() mo.Reference }); ok {
		object = computed.Get()
	}
	field := managedObject(object).FieldByName(strings.ToUpper(name[:1]) + name[1:])
	for field.Kind() == reflect.Pointer {
		field = field.Elem()
	}
	if !field.IsValid() || !field.CanInterface() || field.Kind() == reflect.String && field.Len() == 0 {
		return nil
	}
	value = clone(field.Interface())
	switch o := object.(type) {
	case *simulator.VirtualMachine:
		return b.guests.complete(o, withTrueName(o, value))
	case *simulator.DistributedVirtualSwitch:
		return withSwitchDefaults(o, value)
	case *simulator.DistributedVirtualPortgroup:
		return b.withInheritedPorts(value)
	case *simulator.Datastore:
		if name == "vm" { // of a stand-in; the tree has the others'
			machines := value.([]wire.Ref)
			for _, id := range b.plans.on(o.Self) {
				machines = append(machines, wire.Ref{Type: string(entity.VirtualMachine), Value: id})
			}
			return machines
		}
	}
	return value
}

// managedObject returns the struct from package mo that a simulator's object embeds first.
func managedObject(object mo.Reference) reflect.Value {
	whole := reflect.Indirect(reflect.ValueOf(object))
	for v := whole; v.Kind() == reflect.Struct && v.NumField() > 0; v = reflect.Indirect(v.Field(0)) {
		if v.Type().PkgPath() == reflect.TypeFor[mo.Folder]().PkgPath() {
			return v
		}
	}
	return whole
}

// clone copies a data object and all that it refers to.
func clone[T any](value T) T {
	detach(reflect.ValueOf(&value).Elem())
	return value
}

func detach(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if v.IsNil() {
			return
		}
		own := reflect.New(v.Elem().Type())
		own.Elem().Set(v.Elem())
		if detach(own.Elem()); v.Kind() == reflect.Pointer {
			v.Set(own)
		} else {
			v.Set(own.Elem())
		}
	case reflect.Slice:
		if v.Len() > 0 {
			v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		}
		for i := range v.Len() {
			detach(v.Index(i))
		}
	case reflect.Struct:
		for _, field := range v.Fields() {
			if field.CanSet() {
				detach(field)
			}
		}
	}
}

// The simulator has several Go types for each of these. They return nil for anything else.

func folderOf(object mo.Reference) *mo.Folder {
	switch o := object.(type) {
	case *simulator.Folder:
		return &o.Folder
	case *simulator.StoragePod:
		return &o.Folder
	}
	return nil
}

func poolOf(object mo.Reference) *mo.ResourcePool {
	switch o := object.(type) {
	case *simulator.ResourcePool:
		return &o.ResourcePool
	case *simulator.VirtualApp:
		return &o.ResourcePool
	}
	return nil
}

func computeOf(object mo.Reference) *mo.ComputeResource {
	switch o := object.(type) {
	case *mo.ComputeResource:
		return o
	case *simulator.ClusterComputeResource:
		return &o.ComputeResource
	}
	return nil
}

func networkOf(object mo.Reference) *mo.Network {
	switch o := object.(type) {
	case *mo.Network:
		return o
	case *mo.OpaqueNetwork:
		return &o.Network
	case *simulator.DistributedVirtualPortgroup:
		return &o.Network
	}
	return nil
}
