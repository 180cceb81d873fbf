package conformance

import (
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// This file spells PropertyCollector's methods briefly.

func (c *caller) retrieve(specs ...types.PropertyFilterSpec) ([]types.ObjectContent, error) {
	reply, err := methods.RetrieveProperties(c.t.Context(), c,
		&types.RetrieveProperties{This: c.ServiceContent.PropertyCollector, SpecSet: specs})
	if err != nil {
		return nil, err
	}
	return reply.Returnval, nil
}

func (c *caller) firstPage(size int32, specs ...types.PropertyFilterSpec) (*types.RetrieveResult, error) {
	reply, err := methods.RetrievePropertiesEx(c.t.Context(), c, &types.RetrievePropertiesEx{
		This: c.ServiceContent.PropertyCollector, SpecSet: specs, Options: types.RetrieveOptions{MaxObjects: size},
	})
	if err != nil {
		return nil, err
	}
	return reply.Returnval, nil
}

func (c *caller) nextPage(token string) (*types.RetrieveResult, error) {
	reply, err := methods.ContinueRetrievePropertiesEx(c.t.Context(), c,
		&types.ContinueRetrievePropertiesEx{This: c.ServiceContent.PropertyCollector, Token: token})
	if err != nil {
		return nil, err
	}
	return &reply.Returnval, nil
}

func (c *caller) cancelPages(token string) error {
	return errorOf(methods.CancelRetrievePropertiesEx(c.t.Context(), c,
		&types.CancelRetrievePropertiesEx{This: c.ServiceContent.PropertyCollector, Token: token}))
}

// propertiesOf selects the named properties of one object, or all if none is named.
func propertiesOf(object ref, names ...string) types.PropertyFilterSpec {
	return types.PropertyFilterSpec{
		ObjectSet: []types.ObjectSpec{{Obj: object}},
		PropSet:   []types.PropertySpec{{Type: object.Type, PathSet: names, All: new(len(names) == 0)}},
	}
}

// namesFrom selects the name of each object of one type that the traversals reach.
func namesFrom(start ref, kind string, traversals ...types.BaseSelectionSpec) types.PropertyFilterSpec {
	return types.PropertyFilterSpec{
		ObjectSet: []types.ObjectSpec{{Obj: start, SelectSet: traversals}},
		PropSet:   []types.PropertySpec{{Type: kind, PathSet: []string{"name"}}},
	}
}

// follow is a traversal named after its property, which goes on with the named ones.
func follow(kind, property string, then ...string) *types.TraversalSpec {
	spec := &types.TraversalSpec{SelectionSpec: types.SelectionSpec{Name: property}, Type: kind, Path: property}
	for _, name := range then {
		spec.SelectSet = append(spec.SelectSet, &types.SelectionSpec{Name: name})
	}
	return spec
}

func (s *server) objects(contents []types.ObjectContent) []string {
	var paths []string
	for _, content := range contents {
		paths = append(paths, s.path(content.Obj))
	}
	return paths
}

// reached returns the paths of the objects that a spec selects.
func (c *caller) reached(spec types.PropertyFilterSpec) []string {
	c.t.Helper()
	contents, err := c.retrieve(spec)
	must(c.t, err)
	return c.srv.objects(contents)
}

// A reading is one object's propSet and missingSet.
type reading struct {
	values  map[string]any
	missing map[string]types.LocalizedMethodFault
}

func (c *caller) read(object ref, names ...string) reading {
	c.t.Helper()
	contents, err := c.retrieve(propertiesOf(object, names...))
	must(c.t, err)
	if len(contents) != 1 || contents[0].Obj != object {
		c.t.Fatalf("reading %s returned %v", c.srv.path(object), c.srv.objects(contents))
	}
	r := reading{map[string]any{}, map[string]types.LocalizedMethodFault{}}
	for _, property := range contents[0].PropSet {
		r.values[property.Name] = property.Val
	}
	for _, property := range contents[0].MissingSet {
		r.missing[property.Path] = property.Fault
	}
	return r
}

// property returns a property that must be readable, or T's zero value if it is unset.
func property[T any](c *caller, object ref, name string) T {
	c.t.Helper()
	r := c.read(object, name)
	value, ok := r.values[name].(T)
	if len(r.missing) > 0 || !ok && r.values[name] != nil {
		c.t.Fatalf("%s of %s: got %+v, want a %T", name, c.srv.path(object), r, value)
	}
	return value
}

// links returns the paths in a property that holds one reference or many.
func (c *caller) links(object ref, name string) []string {
	c.t.Helper()
	switch value := property[any](c, object, name).(type) {
	case nil:
		return nil
	case ref:
		return []string{c.srv.path(value)}
	case types.ArrayOfManagedObjectReference:
		return c.srv.paths(value.ManagedObjectReference)
	default:
		c.t.Fatalf("%s of %s is a %T", name, c.srv.path(object), value)
		return nil
	}
}

// withheld requires a property to be in missingSet for lack of a privilege on an entity.
func (c *caller) withheld(object ref, name, path, privilege string) {
	c.t.Helper()
	r := c.read(object, name)
	what := name + " of " + c.srv.path(object)
	equal(c.t, what+": propSet", r.values, nil)
	equal(c.t, what+": missingSet", r.missing, map[string]types.LocalizedMethodFault{name: {Fault: new(c.srv.denied(path, privilege))}})
}
