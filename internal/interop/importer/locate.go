package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// locate returns the entity that holds a permission set on t.
func (b *builder) locate(t target) (*entity.Entity, error) {
	found, known := b.located[t]
	if !known {
		found.owner, found.err = b.search(t)
		b.located[t] = found
	}
	return found.owner, found.err
}

func (b *builder) search(t target) (*entity.Entity, error) {
	var candidates []*object
	switch {
	case t.id != "" && b.objects[t.id] != nil:
		candidates = []*object{b.objects[t.id]}
		if err := b.checkName(t, candidates[0]); err != nil {
			return nil, err
		}
	case t.path != "" && t.id == "":
		candidates = b.byPath[composed(t.path)]
		if e := b.tree.Find(t.path); e != nil && candidates == nil {
			return b.tree.Owner(e), nil
		}
	case t.name != "":
		candidates = slices.DeleteFunc(slices.Clone(b.byName[composed(entity.EscapeName(t.name))]), func(o *object) bool {
			return t.id != "" && (!o.idUnknown || o.realID != "" && o.realID != t.id) || t.kind != "" && t.kind != o.kind && (!t.kind.IsSwitch() || !o.kind.IsSwitch())
		})
	}
	named := spelling.Quote(cmp.Or(t.id, t.path, t.name))
	if len(candidates) == 0 {
		return nil, fmt.Errorf("no inventory has the %s %s; add the output of %s or of %s, from the same vCenter",
			cmp.Or(string(t.kind), "entity"), named, findCommand, inventoryCommand)
	}
	owner := b.ownerOf(candidates[0])
	for _, other := range candidates[1:] {
		if b.ownerOf(other) != owner {
			return nil, fmt.Errorf("%s may be %s or %s; give its id, in the column EntityId or with `govc role.usage -json`",
				named, b.describe(candidates[0]), b.describe(other))
		}
	}
	if owner == nil {
		return nil, fmt.Errorf("%s holds a permission but has no place in a lab: %w", candidates[0], b.leftOut[candidates[0].id])
	}
	return owner, nil
}

// ownerOf returns nil for an object that is left out, unless its primary is not.
func (b *builder) ownerOf(o *object) *entity.Entity {
	if e := cmp.Or(b.place(o.id), b.place(o.primary)); e != nil {
		return b.tree.Owner(e)
	}
	return nil
}

func (b *builder) describe(o *object) string {
	if e := b.place(o.id); e != nil {
		return fmt.Sprintf("%s (%s)", spelling.Quote(b.tree.Path(e)), o.id)
	}
	return o.String()
}

// checkName refuses a row whose id is that of another entity than its name.
func (b *builder) checkName(t target, o *object) error {
	name := t.name
	if t.path != "" {
		name = t.path[strings.LastIndexByte(t.path, '/')+1:]
	}
	given, actual := composed(entity.EscapeName(name)), composed(entity.EscapeName(o.name))
	if name == "" || o.isRoot() || given == actual || t.path != "" && strings.HasSuffix(entity.UnescapeName(actual), "/"+name) {
		return nil
	}
	return fmt.Errorf("the row names %s, but its id is that of %s; give files taken from one vCenter at one time", spelling.Quote(cmp.Or(t.path, name)), b.describe(o))
}

// isGlobal reports whether t is a word for the global level, and no entity's name.
func (b *builder) isGlobal(t target) bool {
	key := headingKey(cmp.Or(t.id, t.name))
	return slices.Contains([]string{"global", "globalpermission", "globalpermissions", "globalroot", "globalacl"}, key) && len(b.byName[entity.EscapeName(t.name)]) == 0
}
