package invsvc

import (
	"reflect"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A result is what a page shows of a call. At most one of its lists is set.
type result struct {
	Void  bool
	Fault *shownFault

	Entries    []authz.Permission
	Documents  []document
	Roles      []*authz.Role
	Privileges []string
}

type shownFault struct {
	Type, Message string
	Missing       []string // privileges
}

// A document has the permissions of one object.
type document struct {
	URN     string
	Entries []authz.Permission
}

// A mobMethod has at most one parameter, in the form field of that name.
type mobMethod struct {
	field string
	run   func(c backend.Caller, argument string) (result, error)
}

var mobMethods = map[string]mobMethod{
	addMethod:    changing("permissions", add),
	removeMethod: changing("principals", remove),
	listMethod:   {run: globalEntries},

	"AuthorizationService.GetAllPermissions":       {run: allDocuments},
	"AuthorizationService.GetRoles":                {run: allRoles},
	"AuthorizationService.GetUserGlobalPrivileges": {"userName", globalPrivileges},
}

// invoke takes the values of the method's field. A fault is a result like any other.
func (m mobMethod) invoke(c backend.Caller, values []string) *result {
	r, err := m.run(c, strings.Join(values, "\n"))
	if err == nil {
		return &r
	}
	fault := c.FaultFor(err)
	shown := &shownFault{Type: reflect.TypeOf(fault.Detail).Elem().Name(), Message: fault.Message}
	if denied, ok := fault.Detail.(*types.NoPermission); ok {
		for _, missing := range denied.MissingPrivileges {
			shown.Missing = append(shown.Missing, missing.PrivilegeIds...)
		}
	}
	return &result{Fault: shown}
}

// changing returns a method whose field holds XML.
func changing[T any](field string, change func(backend.Caller, []T) error) mobMethod {
	return mobMethod{field, func(c backend.Caller, argument string) (result, error) {
		values, err := wire.DecodeElements[T](field, argument)
		if err != nil {
			return result{}, invalid(field, "%.200v", err)
		}
		return result{Void: true}, change(c, values)
	}}
}

func globalEntries(c backend.Caller, _ string) (result, error) {
	entries, err := list(c)
	return result{Entries: entries}, err
}

func allDocuments(c backend.Caller, _ string) (r result, _ error) {
	state, err := read(c)
	if err != nil {
		return r, err
	}
	for rest := state.Permissions(); len(rest) > 0; {
		on := rest[0].Entity
		entries := state.PermissionsOn(on)
		rest = rest[len(entries):]
		if on == authz.Global {
			r.Documents = append(r.Documents, document{globalDocument, entries})
		} else if e := state.Tree().Get(on); c.Can(e, authz.SystemRead) {
			r.Documents = append(r.Documents, document{"urn:vmomi:" + string(e.Kind) + ":" + e.ID + ":" + wire.About.InstanceUuid, entries})
		}
	}
	return r, nil
}

func allRoles(c backend.Caller, _ string) (result, error) {
	state, err := read(c)
	if err != nil {
		return result{}, err
	}
	return result{Roles: state.Roles()}, nil
}

func globalPrivileges(c backend.Caller, user string) (result, error) {
	state, err := read(c)
	if err != nil {
		return result{}, err
	}
	if user == "" {
		return result{}, invalid("userName", "it is missing")
	}
	return result{Privileges: state.Subject(authz.User(user)).Privileges(authz.GlobalLevel())}, nil
}
