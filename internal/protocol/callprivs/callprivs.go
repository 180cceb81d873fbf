// Package callprivs knows which privileges vCenter wants, and on which entities,
// for each method call and each property.
package callprivs

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/text/tsv"
)

var (
	//go:embed tables/methods.tsv
	methodTable string
	//go:embed tables/properties.tsv
	propertyTable string
)

// A member is a method or property of the type that declares it.
type member struct{ class, name string }

// Rule is what one method needs.
type Rule struct {
	onThis     []string
	parameters []parameter
	// byArguments adds what depends on the content of the call.
	byArguments argumentRule
	// dynamic says that the table does not tell the whole story.
	dynamic bool
	// toleratesMissing is for methods that report unknown objects in their result.
	toleratesMissing bool
}

type parameter struct {
	name       string
	privileges []string
}

var rules = sync.OnceValue(func() map[member]*Rule {
	all := map[member]*Rule{}
	for row := range tsv.Rows(methodTable, 4) {
		r := &Rule{dynamic: row[2] == "dynamic", byArguments: argumentRuleOf(row[1])}
		r.toleratesMissing = row[0] == "ListView" || row[1] == "PowerOnMultiVM_Task"
		if !r.dynamic && row[2] != "none" {
			r.onThis = strings.Fields(row[2])
		}
		for pair := range strings.FieldsSeq(row[3]) {
			name, privilege, _ := strings.Cut(pair, "=")
			r.parameters = append(r.parameters, parameter{name, []string{privilege}})
		}
		if row[0] == "FileManager" || row[0] == "VirtualDiskManager" {
			r.parameters = fileDatacenters
		}
		all[member{row[0], row[1]}] = r
	}
	return all
})

var propertyPrivileges = sync.OnceValue(func() map[member]string {
	all := map[member]string{}
	for row := range tsv.Rows(propertyTable, 3) {
		all[member{row[0], row[1]}] = row[2]
	}
	return all
})

// ForProperty returns the privilege that reading a top-level property needs.
func ForProperty(class *wire.Class, name string) string {
	for _, declaring := range class.Lineage {
		if privilege, ok := propertyPrivileges()[member{declaring, name}]; ok {
			return privilege
		}
	}
	return authz.SystemRead
}

// ForMethod returns the rule of a method, or nil if there is no complete one.
func ForMethod(class *wire.Class, method string) *Rule {
	for _, declaring := range class.Lineage {
		if r := rules()[member{declaring, method}]; r != nil {
			if r.dynamic && r.byArguments == nil {
				return nil
			}
			return r
		}
	}
	return nil
}

// Anonymous reports whether the method may be called without a session.
func (r *Rule) Anonymous() bool { return r != nil && slices.Contains(r.onThis, authz.SystemAnonymous) }

// Resolver looks things up on the server on which a call is made.
type Resolver interface {
	Subject() *authz.Subject
	// Locate returns the entity on which an object's privileges are judged: itself,
	// the entity that it is part of, or the root folder.
	Locate(wire.Ref) (*entity.Entity, error)
	// Property returns a top-level property of an object, such as a VM's config.
	// It is nil if that is unset, or if the server has no hardware.
	Property(ref wire.Ref, name string) types.AnyType
}

// Needs returns all that a call needs. this is where its receiver is judged.
// A nil Rule needs every privilege there, that is, the Admin role.
func (r *Rule) Needs(resolver Resolver, this *entity.Entity, request types.AnyType) ([]authz.Need, error) {
	if r == nil {
		return []authz.Need{{Entity: this, Privileges: adminPrivileges(resolver)}}, nil
	}
	s := &requirements{rule: r, resolver: resolver, tree: resolver.Subject().State().Tree(), this: this}
	if !r.Anonymous() {
		s.need(this, r.onThis...)
	}
	for _, p := range r.parameters {
		value, _ := wire.Parameter(request, p.name)
		for _, ref := range wire.Refs(value) {
			s.need(s.locate(ref), p.privileges...)
		}
		if r.toleratesMissing {
			s.err = nil
		}
	}
	if r.byArguments != nil && s.err == nil {
		r.byArguments(s, request)
	}
	return s.needs, s.err
}

func adminPrivileges(resolver Resolver) []string {
	return resolver.Subject().State().Role(authz.Admin).Privileges
}

// requirements collects the needs of one call. After a failed look-up it keeps the
// error, and the rules may go on with nil entities.
type requirements struct {
	rule     *Rule
	resolver Resolver
	tree     *entity.Tree
	this     *entity.Entity
	needs    []authz.Need
	err      error
}

func (s *requirements) need(e *entity.Entity, privileges ...string) {
	if e != nil && len(privileges) > 0 {
		s.needs = append(s.needs, authz.Need{Entity: e, Privileges: privileges})
	}
}

func (s *requirements) locate(ref wire.Ref) *entity.Entity {
	e, err := s.resolver.Locate(ref)
	s.fail(err)
	return e
}

func (s *requirements) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *requirements) needOnEach(entities []*entity.Entity, privilege string) {
	for _, e := range entities {
		s.need(e, privilege)
	}
}

func (s *requirements) needIf(condition bool, e *entity.Entity, privilege string) {
	if condition {
		s.need(e, privilege)
	}
}

func (s *requirements) locateOptional(ref *wire.Ref) *entity.Entity {
	if ref == nil {
		return nil
	}
	return s.locate(*ref)
}

// locateAll leaves out what it cannot find.
func (s *requirements) locateAll(refs []wire.Ref) []*entity.Entity {
	var found []*entity.Entity
	for _, ref := range refs {
		if e := s.locate(ref); e != nil {
			found = append(found, e)
		}
	}
	return found
}
