package restapi

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

// A list is one of the inventory lists.
type list struct {
	path    string
	limit   int
	holds   func(*entity.Entity) bool
	filters map[string]filter // all have names and datacenters too, unless they list those
	// describe is called only for what the caller may read.
	describe func(*call, *entity.Entity) summary
}

// A filter reads a parameter, and returns nil if it admits everything.
type filter func(c *call, p *parameters, name string) func(*entity.Entity) bool

func inventoryRoutes() (all []route) {
	for _, l := range lists {
		all = append(all, route{pattern: "GET /api/vcenter/" + l.path, serve: l.serve}, route{pattern: "GET /rest/vcenter/" + l.path, serve: l.serve})
	}
	return all
}

func (l list) serve(c *call) error {
	if vapi.IsOld(c.request) {
		c.query = withoutFilterPrefix(c.query)
	}
	p, filters := c.parameters(), map[string]filter{"names": byName, "datacenters": within(datacenterOf)}
	maps.Copy(filters, l.filters)
	var tests []func(*entity.Entity) bool
	for _, name := range slices.Sorted(maps.Keys(filters)) {
		if test := filters[name](c, p, name); test != nil {
			tests = append(tests, test)
		}
	}
	if err := p.finish(); err != nil {
		return err
	}
	var found []*entity.Entity
	for e := range c.state().Tree().All() {
		if l.holds(e) && !slices.ContainsFunc(tests, func(admits func(*entity.Entity) bool) bool { return !admits(e) }) && c.Can(e, authz.SystemRead) {
			if found = append(found, e); len(found) > l.limit {
				return vapi.Refuse(http.StatusInternalServerError, "unable_to_allocate_resource", "More than %d objects match; add a filter.", l.limit)
			}
		}
	}
	c.NoteListed(nil, found)
	summaries := make([]summary, len(found))
	for i, e := range found {
		summaries[i] = l.describe(c, e)
		summaries[i].Name = e.Name
	}
	return reply(c, http.StatusOK, summaries)
}

// withoutFilterPrefix turns filter.names and filter.names.1 into names.
func withoutFilterPrefix(query url.Values) url.Values {
	plain := url.Values{}
	for key, values := range query {
		key = strings.TrimPrefix(key, "filter.")
		if name, index, numbered := strings.Cut(key, "."); numbered {
			if _, err := strconv.Atoi(index); err == nil {
				key = name
			}
		}
		plain[key] = append(plain[key], values...)
	}
	return plain
}

func byText(of func(*call, *entity.Entity) string, allowed ...string) filter {
	return func(c *call, p *parameters, name string) func(*entity.Entity) bool {
		wanted := oneOf(p.set(name))
		for value := range wanted {
			if allowed != nil && !slices.Contains(allowed, value) {
				p.fail("%s takes %s.", name, strings.Join(allowed, ", "))
			}
		}
		if len(wanted) == 0 {
			return nil
		}
		return func(e *entity.Entity) bool { return wanted[of(c, e)] }
	}
}

// single refuses a second value.
func single(f filter) filter {
	return func(c *call, p *parameters, name string) func(*entity.Entity) bool {
		p.requireSingle(name)
		return f(c, p, name)
	}
}

var (
	byID   = byText(func(_ *call, e *entity.Entity) string { return e.ID })
	byName = byText(func(_ *call, e *entity.Entity) string { return e.Name })
)

// within filters by a container, of which those that the caller cannot see match nothing.
func within(containerOf func(*entity.Tree, *entity.Entity) *entity.Entity) filter {
	return related(func(tree *entity.Tree, container, e *entity.Entity) bool { return containerOf(tree, e) == container })
}

func related(holds func(tree *entity.Tree, container, e *entity.Entity) bool) filter {
	return func(c *call, p *parameters, name string) func(*entity.Entity) bool {
		ids, tree := oneOf(p.set(name)), c.state().Tree()
		if len(ids) == 0 {
			return nil
		}
		var containers []*entity.Entity
		for id := range ids {
			if container := tree.ByID(id); container != nil && c.Can(container, authz.SystemView) {
				containers = append(containers, container)
			}
		}
		c.NoteListed(nil, containers)
		return func(e *entity.Entity) bool {
			return slices.ContainsFunc(containers, func(container *entity.Entity) bool { return holds(tree, container, e) })
		}
	}
}

func datacenterOf(tree *entity.Tree, e *entity.Entity) *entity.Entity { return tree.Datacenter(e) }

func parentOf(tree *entity.Tree, e *entity.Entity) *entity.Entity { return tree.Get(e.Parent) }

func folderOf(tree *entity.Tree, e *entity.Entity) *entity.Entity {
	return tree.Enclosing(parentOf(tree, e), func(k entity.Kind) bool { return k == entity.Folder })
}

func hostOf(tree *entity.Tree, vm *entity.Entity) *entity.Entity { return tree.Get(vm.Host) }

func poolOf(tree *entity.Tree, vm *entity.Entity) *entity.Entity {
	if parent := parentOf(tree, vm); parent.Kind.IsPool() {
		return parent
	}
	return tree.Get(vm.Pool)
}

func clusterOf(tree *entity.Tree, e *entity.Entity) *entity.Entity {
	return tree.Enclosing(cmp.Or(hostOf(tree, e), e), func(k entity.Kind) bool { return k == entity.ClusterComputeResource })
}

func isOnHost(tree *entity.Tree, host, pool *entity.Entity) bool {
	return host.Kind == entity.HostSystem && tree.Compute(host) == tree.Compute(pool)
}

func byStandalone(c *call, p *parameters, name string) func(*entity.Entity) bool {
	wanted := p.flag(name)
	return func(host *entity.Entity) bool { return agrees(wanted, clusterOf(c.state().Tree(), host) == nil) }
}
