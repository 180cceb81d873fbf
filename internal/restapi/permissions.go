package restapi

import (
	"cmp"
	"net/http"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

type permissionInfo struct {
	Object      object    `json:"object"`
	Principal   principal `json:"principal"`
	Role        string    `json:"role"`
	Propagating *bool     `json:"propagating"`
}

func describePermission(on *entity.Entity, p authz.Permission) permissionInfo {
	return permissionInfo{privcheck.ObjectOf(on), describePrincipal(p.Principal), roleID(p.Role), &p.Propagate}
}

type permissionItem struct {
	Permission string         `json:"permission"`
	Info       permissionInfo `json:"info"`
}

func (i permissionItem) id() string { return i.Permission }

type permissionFilter struct {
	Objects     []object    `json:"objects"`
	Principals  []principal `json:"principals"`
	Roles       []string    `json:"roles"`
	Propagating *bool       `json:"is_propagating"`
}

func (c *call) listPermissions() error {
	var spec struct {
		Filter  permissionFilter `json:"filter"`
		Iterate iteration        `json:"iterate"`
	}
	if err := cmp.Or(c.parameters().finish(), vapi.ReadBody(c.w, c.request, &spec)); err != nil {
		return err
	}
	return replyPage(c, spec.Filter, spec.Iterate, c.findPermissions)
}

func (c *call) findPermissions(f permissionFilter) (items []permissionItem, _ error) {
	objects, accounts, roles := choice[*entity.Entity]{}, choice[*authz.Account]{}, oneOf(f.Roles)
	for _, o := range f.Objects {
		objects[c.entityOf(o)] = true
	}
	for _, given := range f.Principals {
		p, err := given.parse()
		if err != nil {
			return nil, err
		}
		accounts[c.state().Account(p)] = true
	}
	for _, p := range c.state().Permissions() {
		on := c.entityWithKey(p.Entity)
		if objects.admits(on) && roles.admits(roleID(p.Role)) && agrees(f.Propagating, p.Propagate) &&
			(len(accounts) == 0 || accounts[c.state().Account(p.Principal)]) && c.Can(on, authz.SystemRead) {
			items = append(items, permissionItem{permissionID(on, p.Principal), describePermission(on, p)})
		}
	}
	return items, nil
}

func (c *call) getPermission() error {
	on, to, err := c.permissionInPath()
	if err == nil {
		err = c.Require(authz.Need{Entity: on, Privileges: []string{authz.SystemRead}})
	}
	if err != nil {
		return err
	}
	p, exists := c.state().PermissionOf(on.Key, to)
	if !exists {
		return vapi.NotFound("permission")
	}
	return reply(c, http.StatusOK, describePermission(on, p))
}

func (c *call) createPermission() error {
	var spec permissionInfo
	if err := vapi.ReadBody(c.w, c.request, &spec); err != nil {
		return err
	}
	on := c.entityOf(spec.Object)
	to, err := spec.Principal.parse()
	switch {
	case err != nil:
		return err
	case on == nil:
		return vapi.InvalidArgument("There is no such object.")
	case spec.Propagating == nil:
		return vapi.InvalidArgument("A permission needs object, principal, role and propagating.")
	}
	err = c.ChangePermissions(on.Key, func(tx *authz.Tx) (err error) {
		to, err = vapi.CreatePermission(tx, authz.Permission{Entity: on.Key, Principal: to, Propagate: *spec.Propagating}, spec.Role)
		return err
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, permissionID(on, to))
}

func (c *call) updatePermission() error {
	var spec struct {
		Role        *string `json:"role"`
		Propagating *bool   `json:"is_propagating"`
	}
	if err := vapi.ReadBody(c.w, c.request, &spec); err != nil {
		return err
	}
	return c.changePermission(func(tx *authz.Tx, p authz.Permission) error {
		p.Propagate = *cmp.Or(spec.Propagating, &p.Propagate)
		return vapi.Grant(tx, p, *cmp.Or(spec.Role, new(roleID(p.Role))))
	})
}

func (c *call) deletePermission() error {
	return c.changePermission(func(tx *authz.Tx, p authz.Permission) error { return tx.RemovePermission(p.Entity, p.Principal) })
}

func (c *call) changePermission(change func(*authz.Tx, authz.Permission) error) error {
	on, to, err := c.permissionInPath()
	if err != nil {
		return err
	}
	return c.done(c.ChangePermissions(on.Key, func(tx *authz.Tx) error {
		p, exists := tx.PermissionOf(on.Key, to)
		if !exists {
			return vapi.NotFound("permission")
		}
		return change(tx, p)
	}))
}
