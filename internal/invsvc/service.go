package invsvc

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file has the methods of AuthorizationService, whichever way they are called.

var authorizationService = wire.Ref{Type: "AuthorizationService", Value: "authorizationService"}

const (
	addMethod    = "AuthorizationService.AddGlobalAccessControlList"
	removeMethod = "AuthorizationService.RemoveGlobalAccess"
	listMethod   = "AuthorizationService.GetGlobalAccessControlList"

	// globalDocument names the list of global permissions.
	globalDocument = "urn:acl:global:permissions"
)

// The booleans are pointers so that a misspelt one is refused, and not read as false.
type (
	principal struct {
		Name  string `xml:"name"`
		Group *bool  `xml:"group"`
	}
	accessControl struct {
		Principal principal `xml:"principal"`
		Roles     []int64   `xml:"roles"`
		Propagate *bool     `xml:"propagate"`
		Version   int64     `xml:"version"`
	}
)

func invalid(parameter, format string, args ...any) *wire.Fault {
	return wire.Faultf(&types.InvalidArgument{InvalidProperty: parameter}, "%s: "+format, append([]any{wire.InvalidArgument(parameter)}, args...)...)
}

func (p principal) parse() (authz.Principal, error) {
	if p.Name == "" || p.Group == nil {
		return authz.Principal{}, invalid("principal", "it needs name and group")
	}
	return authz.Principal{Name: p.Name, Group: *p.Group}, nil
}

func (a accessControl) parse(tx *authz.Tx) (authz.Permission, error) {
	to, err := a.Principal.parse()
	switch {
	case err != nil:
		return authz.Permission{}, err
	case a.Propagate == nil:
		return authz.Permission{}, invalid("propagate", "it is missing")
	case len(a.Roles) != 1:
		return authz.Permission{}, invalid("roles", "a permission has exactly one role")
	}
	role := authz.RoleID(a.Roles[0])
	if int64(role) != a.Roles[0] || tx.Role(role) == nil {
		return authz.Permission{}, invalid("roles", "there is no role with the id %d", a.Roles[0])
	}
	return authz.Permission{Entity: authz.Global, Principal: to, Role: role, Propagate: *a.Propagate}, nil
}

// add sets all the permissions, or none.
func add(c backend.Caller, entries []accessControl) error {
	return c.ChangePermissions(authz.Global, func(tx *authz.Tx) error {
		if len(entries) == 0 {
			return invalid("permissions", "none is given")
		}
		for _, entry := range entries {
			p, err := entry.parse(tx)
			if err == nil {
				err = tx.SetPermission(p)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// remove passes over a principal that has no global permission.
func remove(c backend.Caller, principals []principal) error {
	return c.ChangePermissions(authz.Global, func(tx *authz.Tx) error {
		if len(principals) == 0 {
			return invalid("principals", "none is given")
		}
		for _, given := range principals {
			p, err := given.parse()
			if err != nil {
				return err
			}
			if _, exists := tx.PermissionOf(authz.Global, p); !exists {
				continue
			}
			if err := tx.RemovePermission(authz.Global, p); err != nil {
				return err
			}
		}
		return nil
	})
}

// read returns the state to a caller who may read at the global level.
func read(c backend.Caller) (*authz.State, error) {
	if err := c.Require(authz.Need{Entity: authz.GlobalLevel(), Privileges: []string{authz.SystemRead}}); err != nil {
		return nil, err
	}
	return c.Subject().State(), nil
}

func list(c backend.Caller) ([]authz.Permission, error) {
	state, err := read(c)
	if err != nil {
		return nil, err
	}
	return state.PermissionsOn(authz.Global), nil
}
