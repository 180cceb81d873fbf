package authz

import (
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// SetPermission adds a permission, or replaces the one that its principal has
// on that entity.
func (tx *Tx) SetPermission(p Permission) error {
	target, err := tx.permissionTarget(p.Entity)
	if err != nil {
		return err
	}
	account, err := tx.existingAccount(p.Principal)
	if err != nil {
		return err
	}
	role, err := tx.grantableRole(p.Role, "roleId")
	if err != nil {
		return err
	}
	involved := []*Role{role}
	if old, exists := tx.ruleOn(p.Entity, account.Key); exists {
		involved = append(involved, tx.Role(old.role))
	}
	if err := tx.requireRoles(target, involved...); err != nil {
		return err
	}
	r := rule{account.Key, p.Role, p.Propagate}
	switch {
	case p.Entity == entity.RootKey && !r.keepsAdmin():
		err = tx.checkAdminRemains(account.Key)
	case p.Entity > entity.RootKey && !tx.allowAdminOverride:
		if onRoot, exists := tx.ruleOn(entity.RootKey, account.Key); exists && onRoot.role == Admin {
			err = refuse(ErrMinimumAdmin, "", "%s is Admin on the root folder and cannot be given another permission", account.Principal)
		}
	}
	if err == nil {
		tx.putRule(p.Entity, r)
	}
	return err
}

// SetPermissions sets each permission on the given entity, whatever its Entity
// says. Unlike other changes it stops at the first failure and keeps the work
// done until then, as vCenter does.
func (tx *Tx) SetPermissions(on entity.Key, permissions []Permission) error {
	if _, err := tx.permissionTarget(on); err != nil {
		return err
	}
	for _, p := range permissions {
		p.Entity = on
		if err := tx.SetPermission(p); err != nil {
			return err
		}
	}
	return nil
}

// ResetPermissions is SetPermissions followed by the removal, one at a time, of
// the entity's other permissions.
func (tx *Tx) ResetPermissions(on entity.Key, permissions []Permission) error {
	if err := tx.SetPermissions(on, permissions); err != nil {
		return err
	}
	wanted := make(map[Principal]bool, len(permissions))
	for _, p := range permissions {
		wanted[tx.Account(p.Principal).Principal] = true
	}
	for _, p := range tx.PermissionsOn(on) {
		if wanted[p.Principal] {
			continue
		}
		if err := tx.RemovePermission(on, p.Principal); err != nil {
			return err
		}
	}
	return nil
}

// RemovePermission removes a principal's permission from an entity, or from Global.
func (tx *Tx) RemovePermission(on entity.Key, principal Principal) error {
	target, err := tx.permissionTarget(on)
	if err != nil {
		return err
	}
	var r rule
	exists := false
	if account := tx.Account(principal); account != nil {
		r, exists = tx.ruleOn(on, account.Key)
	}
	if !exists {
		return refuse(ErrNotFound, principal.Name, "%s has no permission on %s", principal, tx.Location(on))
	}
	if err := tx.requireRoles(target, tx.Role(r.role)); err != nil {
		return err
	}
	if on == entity.RootKey {
		if err := tx.checkAdminRemains(r.account); err != nil {
			return err
		}
	}
	tx.dropRule(on, r.account)
	return nil
}

// MergePermissions moves every permission of one role to another.
func (tx *Tx) MergePermissions(from, to RoleID) error {
	source, err := tx.existingRole(from)
	if err != nil {
		return err
	}
	target, err := tx.grantableRole(to, "dstRoleId")
	switch {
	case err != nil:
		return err
	case from == to:
		return refuse(ErrInvalidArgument, "dstRoleId", "cannot merge the role %s into itself", source.Name)
	case from == Admin:
		return refuse(ErrMinimumAdmin, "", "merging Admin into another role would leave no administrator")
	}
	if err := tx.requireRoles(tx.tree.Root(), source, target); err != nil {
		return err
	}
	if slices.ContainsFunc(tx.rulesOn(Global), func(r rule) bool { return r.role == from }) {
		if err := tx.requireRoles(globalLevel, source, target); err != nil {
			return err
		}
	}
	for _, p := range tx.PermissionsUsing(from) {
		tx.putRule(p.Entity, rule{tx.Account(p.Principal).Key, to, p.Propagate})
	}
	return nil
}

// SetAllowAdminOverride lifts, or restores, the rule that a principal with
// Admin on the root folder can be given no permission elsewhere.
func (tx *Tx) SetAllowAdminOverride(allow bool) {
	tx.changed = tx.changed || allow != tx.allowAdminOverride
	tx.allowAdminOverride = allow
}

// permissionTarget returns the entity on which a change to key's permissions is judged.
func (tx *Tx) permissionTarget(key entity.Key) (*entity.Entity, error) {
	if key == Global {
		return globalLevel, nil
	}
	e := tx.tree.Get(key)
	if e == nil {
		return nil, fmt.Errorf("%w: key %d", entity.ErrNotFound, key)
	}
	if owner := tx.tree.Owner(e); owner != e {
		return nil, refuse(ErrInvalidArgument, "entity",
			"%s always has the permissions of %s; set them there", tx.tree.Path(e), tx.tree.Path(owner))
	}
	return e, nil
}

func (tx *Tx) grantableRole(id RoleID, parameter string) (*Role, error) {
	role, err := tx.existingRole(id)
	if id == View || id == Anonymous {
		return nil, refuse(ErrInvalidArgument, parameter, "the role %s cannot be granted", role.Name)
	}
	return role, err
}

// checkAdminRemains refuses to take away the root permission of an account
// if that is the last propagating Admin permission there.
func (tx *Tx) checkAdminRemains(without AccountKey) error {
	if slices.ContainsFunc(tx.rulesOn(entity.RootKey), func(r rule) bool { return r.keepsAdmin() && r.account != without }) {
		return nil
	}
	return refuse(ErrMinimumAdmin, "", "the root folder must keep a propagating Admin permission")
}

// requireRoles is the escalation check: who hands out or takes away a role
// must hold all of it.
func (tx *Tx) requireRoles(on *entity.Entity, roles ...*Role) error {
	if tx.guard == nil {
		return nil
	}
	var set privilegeSet
	for _, role := range roles {
		set.addAll(&role.set)
	}
	return tx.guard(Need{Entity: on, Privileges: tx.catalog.ids(&set)})
}
