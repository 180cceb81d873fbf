package vapi

import (
	"errors"
	"strconv"

	"github.com/vauthz/vauthz/authz"
)

// This file has what the permission services under /api and /rest have in common.

// RoleWithID returns the role that find has under an id in its REST form, or nil.
func RoleWithID(find func(authz.RoleID) *authz.Role, id string) *authz.Role {
	if number, err := strconv.ParseInt(id, 10, 32); err == nil && strconv.FormatInt(number, 10) == id {
		return find(authz.RoleID(number))
	}
	return nil
}

// Grant sets p, with the role that has the given id.
func Grant(tx *authz.Tx, p authz.Permission, roleID string) error {
	role := RoleWithID(tx.Role, roleID)
	if role == nil {
		return InvalidArgument("There is no role with the id %.40q.", roleID)
	}
	p.Role = role.ID
	return tx.SetPermission(p)
}

// CreatePermission is Grant, but never overwrites. It returns the principal as its account spells it.
func CreatePermission(tx *authz.Tx, p authz.Permission, roleID string) (authz.Principal, error) {
	if existing, exists := tx.PermissionOf(p.Entity, p.Principal); exists {
		return authz.Principal{}, PermissionExists(existing.Principal.Name, p.Entity == authz.Global)
	}
	// vCenter does not look principals up here, and a permission needs an account.
	if tx.Account(p.Principal) == nil {
		if err := tx.AddAccount(p.Principal); err != nil {
			return authz.Principal{}, err
		}
	}
	err := Grant(tx, p, roleID)
	if errors.Is(err, authz.ErrMinimumAdmin) { // a create has no RESOURCE_BUSY
		err = InvalidArgument("%v", err)
	}
	return tx.Account(p.Principal).Principal, err
}
