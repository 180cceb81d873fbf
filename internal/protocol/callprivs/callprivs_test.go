package callprivs

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// emptySite has the root folder and nothing else.
type emptySite struct{ state *authz.State }

func (e emptySite) Subject() *authz.Subject                   { return e.state.SubjectByKey(0) }
func (emptySite) Locate(ref wire.Ref) (*entity.Entity, error) { return nil, wire.ObjectNotFound(ref) }
func (emptySite) Property(wire.Ref, string) types.AnyType     { return nil }

// rootOnly takes every reference for the root folder.
type rootOnly struct{ emptySite }

func (r rootOnly) Locate(wire.Ref) (*entity.Entity, error) { return r.state.Tree().Root(), nil }

func TestEveryRuleFitsItsRequestAndNamesRealPrivileges(t *testing.T) {
	site := emptySite{authz.NewState()}
	for method, rule := range rules() {
		request, ok := types.TypeFunc()(strings.ToUpper(method.name[:1]) + method.name[1:])
		if !ok || rule.byArguments == nil {
			continue
		}
		for _, resolver := range []Resolver{site, rootOnly{site}} {
			needs, _ := rule.Needs(resolver, site.state.Tree().Root(), reflect.New(request).Interface())
			for _, need := range needs {
				if slices.ContainsFunc(need.Privileges, func(id string) bool { return !slices.Contains(adminPrivileges(site), id) }) {
					t.Errorf("%s needs %v, which the catalogue lacks", method.name, need.Privileges)
				}
			}
		}
	}
}

func TestEveryMethodWithARuleIsInTheTable(t *testing.T) {
	known := map[string]bool{}
	for method := range rules() {
		known[method.name] = true
	}
	methods := slices.Concat(fileMethods, diskMethods)
	for method := range argumentRules {
		methods = append(methods, method)
	}
	for _, method := range methods {
		if !known[method] {
			t.Errorf("%s has a rule and no row", method)
		}
	}
}
