package conformance

import (
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// This file spells AuthorizationManager's methods with paths and grants.

func (c *caller) manager() *object.AuthorizationManager {
	return object.NewAuthorizationManager(c.Client.Client)
}

func (c *caller) roles() object.AuthorizationRoleList {
	c.t.Helper()
	roles, err := c.manager().RoleList(c.t.Context())
	must(c.t, err)
	return roles
}

func (c *caller) role(id int32) types.AuthorizationRole {
	c.t.Helper()
	role := c.roles().ById(id)
	if role == nil {
		c.t.Fatalf("roleList has no role %d", id)
	}
	return *role
}

func (c *caller) addRole(name string, privileges ...string) (int32, error) {
	return c.manager().AddRole(c.t.Context(), name, privileges)
}

func (c *caller) updateRole(id int32, name string, privileges ...string) error {
	return c.manager().UpdateRole(c.t.Context(), id, name, privileges)
}

func (c *caller) removeRole(id int32, failIfUsed bool) error {
	return c.manager().RemoveRole(c.t.Context(), id, failIfUsed)
}

func (c *caller) merge(from, to int32) error {
	return errorOf(methods.MergePermissions(c.t.Context(), c,
		&types.MergePermissions{This: c.manager().Reference(), SrcRoleId: from, DstRoleId: to}))
}

// permissions leaves Entity unset, as clients do.
func permissions(grants []grant) []types.Permission {
	var list []types.Permission
	for _, g := range grants {
		list = append(list, types.Permission{Principal: g.Principal, Group: g.Group, RoleId: g.Role, Propagate: g.Propagate})
	}
	return list
}

func (c *caller) setOn(entity ref, grants ...grant) error {
	return c.manager().SetEntityPermissions(c.t.Context(), entity, permissions(grants))
}

func (c *caller) resetOn(entity ref, grants ...grant) error {
	return errorOf(methods.ResetEntityPermissions(c.t.Context(), c,
		&types.ResetEntityPermissions{This: c.manager().Reference(), Entity: entity, Permission: permissions(grants)}))
}

// set and reset act on the entity of the first grant.
func (c *caller) set(grants ...grant) error { return c.setOn(c.srv.ref(grants[0].Entity), grants...) }

func (c *caller) reset(grants ...grant) error {
	return c.resetOn(c.srv.ref(grants[0].Entity), grants...)
}

// writers are the two methods that share their checks and faults.
func (c *caller) writers() map[string]func(...grant) error {
	return map[string]func(...grant) error{"Set": c.set, "Reset": c.reset}
}

func (c *caller) remove(g grant) error {
	return c.manager().RemoveEntityPermission(c.t.Context(), c.srv.ref(g.Entity), g.Principal, g.Group)
}

func (c *caller) grants(list []types.Permission, err error) []grant {
	c.t.Helper()
	must(c.t, err)
	var grants []grant
	for _, p := range list {
		if p.Entity == nil {
			c.t.Fatalf("the permission of %s names no entity", p.Principal)
		}
		grants = append(grants, grant{c.srv.path(*p.Entity), p.Principal, p.Group, p.RoleId, p.Propagate})
	}
	return grants
}

func (c *caller) allPermissions() []grant {
	c.t.Helper()
	return c.grants(c.manager().RetrieveAllPermissions(c.t.Context()))
}

func (c *caller) rolePermissions(role int32) []grant {
	c.t.Helper()
	return c.grants(c.manager().RetrieveRolePermissions(c.t.Context(), role))
}

func (c *caller) entityPermissions(path string, inherited bool) []grant {
	c.t.Helper()
	return c.grants(c.manager().RetrieveEntityPermissions(c.t.Context(), c.srv.ref(path), inherited))
}

func (c *caller) sessionHas(key string, entity ref, privileges ...string) ([]bool, error) {
	return c.manager().HasPrivilegeOnEntity(c.t.Context(), entity, key, privileges)
}

func (c *caller) sessionHasOnEach(key string, entities []ref, privileges ...string) ([]types.EntityPrivilege, error) {
	reply, err := methods.HasPrivilegeOnEntities(c.t.Context(), c,
		&types.HasPrivilegeOnEntities{This: c.manager().Reference(), Entity: entities, SessionId: key, PrivId: privileges})
	if err != nil {
		return nil, err
	}
	return reply.Returnval, nil
}

func (c *caller) userHasOnEach(name string, entities []ref, privileges ...string) ([]types.EntityPrivilege, error) {
	return c.manager().HasUserPrivilegeOnEntities(c.t.Context(), entities, name, privileges)
}

func (c *caller) userPrivileges(name string, entities []ref) ([]types.UserPrivilegeResult, error) {
	return c.manager().FetchUserPrivilegeOnEntities(c.t.Context(), entities, name)
}

// held returns all that a user holds on one entity.
func (c *caller) held(name, path string) []string {
	c.t.Helper()
	results, err := c.userPrivileges(name, c.srv.refs(path))
	must(c.t, err)
	if len(results) != 1 {
		c.t.Fatalf("got %d results for one entity", len(results))
	}
	return results[0].Privileges
}

// availability is the answer of the plural checks for one entity.
func availability(entity ref, privileges []string, granted ...bool) types.EntityPrivilege {
	answer := types.EntityPrivilege{Entity: entity}
	for i, id := range privileges {
		answer.PrivAvailability = append(answer.PrivAvailability, types.PrivilegeAvailability{PrivId: id, IsGranted: granted[i]})
	}
	return answer
}

// withSystem adds the three privileges that every custom role has.
func withSystem(privileges ...string) []string {
	return append([]string{systemAnonymous, systemRead, systemView}, privileges...)
}
