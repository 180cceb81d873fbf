package soap

import (
	"iter"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/wire"
)

// An object is a managed object as one call finds it.
type object struct {
	ref   wire.Ref
	class *wire.Class
	// judge is the entity on which the object's privileges are judged.
	judge *entity.Entity
	// entity is judge if the object is that entity, and otherwise nil.
	entity *entity.Entity
	// own is set for what belongs to the caller, such as a view, and so hides nothing from it.
	own bool
	// data is what the server keeps of a task or of a login's object.
	data types.AnyType
}

func entityObject(e *entity.Entity) object {
	return object{ref: wire.RefOf(e), class: wire.ClassOf(string(e.Kind)), judge: e, entity: e}
}

// find resolves a reference.
func (c *call) find(ref wire.Ref) (object, error) {
	// Anything outside the tree is judged on the root folder.
	outside := object{ref: wire.Ref{Type: ref.Type, Value: ref.Value}, judge: c.tree().Root()}
	if managers[outside.ref] {
		outside.class = wire.ClassOf(ref.Type)
		return outside, nil
	}
	if e := wire.EntityOf(c.tree(), ref); e != nil {
		return entityObject(e), nil
	}
	if p := c.session.private(ref.Value); p != nil && p.class() != "" {
		outside.ref.Type, outside.class, outside.own, outside.data = p.class(), wire.ClassOf(p.class()), true, p
		if outside.class.Is(ref.Type) {
			return outside, nil
		}
	}
	if info := c.server.tasks.get(ref.Value); info != nil && ref.Type == info.Task.Type {
		return c.taskObject(info), nil
	}
	if browser, ok := c.findBrowser(ref); ok {
		return browser, nil
	}
	return object{}, wire.ObjectNotFound(ref)
}

// entity resolves a parameter that must be an entity.
func (c *call) entity(ref wire.Ref, parameter string) (*entity.Entity, error) {
	return c.entityOfKind(ref, parameter, anyKind)
}

func (c *call) entityOfKind(ref wire.Ref, parameter string, match func(entity.Kind) bool) (*entity.Entity, error) {
	o, err := c.find(ref)
	if err == nil && (o.entity == nil || !match(o.entity.Kind)) {
		return nil, wire.InvalidArgument(parameter)
	}
	return o.entity, err
}

func (c *call) seesObject(o object) bool { return o.own || c.sees(o.judge) }

// visibleAmong returns those of refs that exist and that the caller sees.
func (c *call) visibleAmong(refs []wire.Ref) []wire.Ref {
	var visible []wire.Ref
	for _, ref := range refs {
		if o, err := c.find(ref); err == nil && c.seesObject(o) {
			visible = append(visible, ref)
		}
	}
	return visible
}

// refOf returns the reference to the entity with the given key, or nil.
func (c *call) refOf(key entity.Key) *wire.Ref {
	if e := c.tree().Get(key); e != nil {
		return new(wire.RefOf(e))
	}
	return nil
}

// visibleRefs lists those of entities that the caller sees and whose kind matches.
func (c *call) visibleRefs(entities iter.Seq[*entity.Entity], match func(entity.Kind) bool) []wire.Ref {
	var refs []wire.Ref
	for e := range entities {
		if match(e.Kind) && c.sees(e) {
			refs = append(refs, wire.RefOf(e))
		}
	}
	return refs
}

func anyKind(entity.Kind) bool { return true }

func is(kind entity.Kind) func(entity.Kind) bool {
	return func(k entity.Kind) bool { return k == kind }
}
