package lab

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

func (b *builder) setAPIVersion(version Name) {
	if version.Name != "" {
		b.check(version.Position, b.tx.SetAPIVersion(authz.APIVersion(version.Name)))
	}
}

func (b *builder) definePrivileges(names []Name) {
	ids := make([]string, len(names))
	for i, n := range names {
		ids[i] = n.Name
	}
	// Each call copies the catalogue, so go one by one only to find a bad id's line.
	if b.tx.DefinePrivileges(ids...) == nil {
		return
	}
	for n := range unlessFull(b, names) {
		b.check(n.Position, b.tx.DefinePrivileges(n.Name))
	}
}

// knownPrivileges returns those of ids that are in the catalogue, and records the others.
func (b *builder) knownPrivileges(at Position, ids []string) []string {
	known := make([]string, 0, len(ids))
	versions := authz.APIVersions()
	for _, id := range ids {
		if b.tx.IsPrivilege(id) {
			known = append(known, id)
		} else if i := slices.IndexFunc(versions, func(v authz.APIVersion) bool { return v.Has(id) }); i >= 0 {
			b.add(at.of(id), "unknown privilege %s: it is in vSphere %s, but not in %s; take it out, or set apiVersion",
				spelling.Quote(id), versions[i], cmp.Or(b.tx.APIVersion(), authz.VSphere9))
		} else {
			b.unknown(at, "privilege", id, mapped(b.tx.Privileges, func(p authz.Privilege) string { return p.ID }))
		}
	}
	return known
}

// displaceRoles removes, ahead of the other removals, the existing roles whose
// id or name a new role is to take. It returns their names.
func (b *builder) displaceRoles(roles []Role, removals []Name) map[string]bool {
	displaced := map[string]bool{}
	type removal struct{ file, name string }
	seen := map[removal]bool{}
	for _, n := range removals {
		old := b.tx.RoleNamed(n.Name)
		if old == nil || old.System || seen[removal{n.Position.File, n.Name}] {
			continue
		}
		seen[removal{n.Position.File, n.Name}] = true
		displaces := func(r Role) bool {
			sameName := r.Name == old.Name
			// No file would amend a role only to remove it, but a later file may remove it.
			return sameName && r.Position.File == n.Position.File ||
				r.ID != nil && sameName != (authz.RoleID(*r.ID) == old.ID)
		}
		if slices.ContainsFunc(roles, displaces) {
			displaced[n.Name] = b.check(n.Position, b.tx.RemoveRole(old.ID, false))
		}
	}
	return displaced
}

func (b *builder) addRoles(roles []Role) {
	b.roles = map[string]*authz.Role{}
	for _, role := range b.tx.Roles() {
		b.roles[role.Name] = role
	}
	// Pinned ids are taken before any is generated.
	for r := range unlessFull(b, roles) {
		if _, known := b.roles[r.Name]; !known && r.ID != nil && r.Name != "" {
			b.createRole(r)
		}
	}
	for r := range unlessFull(b, roles) {
		if b.require(r.Position, "name", r.Name) {
			b.defineRole(r)
		}
	}
}

// createRole adds a role that has no privileges yet.
func (b *builder) createRole(r Role) {
	var err error
	if r.ID == nil {
		b.roles[r.Name], err = b.tx.AddRole(r.Name)
	} else {
		b.roles[r.Name], err = b.tx.AddRoleWithID(authz.RoleID(*r.ID), r.Name)
	}
	b.check(r.Position, err)
}

func (b *builder) defineRole(r Role) {
	if _, known := b.roles[r.Name]; !known {
		b.createRole(r)
	}
	// Given no privilege at all, UpdateRole would keep the old ones.
	privileges := append(b.knownPrivileges(r.Position, r.Privileges), authz.SystemRead)
	switch role := b.roles[r.Name]; {
	case role == nil:
	case !role.System && r.ID != nil && authz.RoleID(*r.ID) != role.ID:
		b.add(r.Position, "the role %s already has the id %d", spelling.Quote(r.Name), role.ID)
	case b.check(r.Position, b.tx.UpdateRole(role.ID, role.Name, privileges...)) && r.Description != nil:
		b.check(r.Position, b.tx.DescribeRole(role.ID, *r.Description))
	}
}

func (b *builder) removeRoles(names []Name, removed map[string]bool) {
	for n := range unlessFull(b, names) {
		if removed[n.Name] {
			continue
		}
		if role := b.role(n.Position, n.Name); role != nil {
			removed[n.Name] = b.check(n.Position, b.tx.RemoveRole(role.ID, false))
		}
	}
}

// role returns the named role, or records that there is none.
func (b *builder) role(at Position, name string) *authz.Role {
	if role, known := b.roles[name]; known || b.full() {
		return role
	}
	// vSphere's client shows labels, such as Administrator for Admin.
	for _, role := range b.tx.Roles() {
		if strings.EqualFold(role.Label, name) {
			b.add(at.of(name), "unknown role %s%s", spelling.Quote(name), spelling.Suggest(name, role.Name))
			return nil
		}
	}
	b.unknown(at, "role", name, maps.Keys(b.roles))
	return nil
}
