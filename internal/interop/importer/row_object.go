package importer

import (
	"path"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// addObjectRows adds entities that are given with their paths, or with their names and parents.
func (m *model) addObjectRows(rows []row) error {
	var objects []*object
	holders := map[string][]*object{} // by path
	type listed struct{ id, path string }
	seen := map[listed]bool{}
	for _, r := range rows {
		o, err := r.object()
		if err != nil {
			return err
		}
		if seen[listed{o.id, o.path}] {
			continue
		}
		objects, seen[listed{o.id, o.path}] = append(objects, o), true
		if canHold(o.kind) {
			holders[o.path] = append(holders[o.path], o)
		}
	}
	if !slices.ContainsFunc(objects, func(o *object) bool { return o.path == "/" }) {
		holders["/"] = []*object{{kind: entity.Folder, id: entity.RootID}}
	}
	for _, o := range objects {
		if o.path != "" {
			if err := findParent(o, holders); err != nil {
				return err
			}
		}
		if err := m.addObject(o); err != nil {
			return err
		}
	}
	return nil
}

func (r row) object() (*object, error) {
	typed, listed := r.text(colReference), r.text(colPath)
	o := &object{at: r.at, name: r.text(colName), onlyNamed: true}
	at := strings.IndexAny(typed, ":-")
	switch {
	case at <= 0 || at+1 == len(typed):
		return nil, errorAt(r.at, "the %s %s is not a type and an id; export with %s", colReference, spelling.Quote(typed), inventoryCommand)
	case slices.ContainsFunc(strings.Split(listed, "/"), func(step string) bool { return step == ".." || step == "." }):
		return nil, errorAt(r.at, "the path %s has a step that may be a name or a way up; give a folder of `govc object.save` instead", spelling.Quote(listed))
	case listed != "":
		o.path = path.Clean(listed)
	}
	o.kind, o.id = entity.Kind(typed[:at]), typed[at+1:]
	_, o.parent = reference(r.text(colParent))
	return o, nil
}

// findParent splits an object's path into its parent and its name.
func findParent(o *object, holders map[string][]*object) error {
	if o.path == "/" {
		o.name = rootName
		return nil
	}
	above := path.Dir(o.path)
	// vSphere leaves a slash in the name of a network as it is.
	for o.kind.IsNetwork() && above != "/" && len(holders[above]) == 0 && len(o.path)-len(above) <= maxNameBytes {
		above = path.Dir(above)
	}
	switch parents := holders[above]; len(parents) {
	case 0:
		return errorAt(o.at, "nothing listed at %s can hold %s; give the whole output of %s", spelling.Quote(above), spelling.Quote(o.path), findCommand)
	case 1:
		o.parent, o.name = parents[0].id, strings.TrimPrefix(o.path[len(above):], "/")
		return nil
	default:
		return errorAt(o.at, "%s may lie in %s or in %s, which have one path; give a folder of `govc object.save` instead",
			spelling.Quote(o.path), parents[0].id, parents[1].id)
	}
}

func canHold(k entity.Kind) bool {
	return k != entity.VirtualMachine && !k.IsNetwork() && !k.IsSwitch() && k != entity.Datastore && k != entity.HostSystem
}

// maxNameBytes is more than any name takes.
const maxNameBytes = 1024
