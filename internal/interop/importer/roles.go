package importer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

func (b *builder) buildRoles() {
	b.roleNamed, b.roleWithID = map[string]*role{}, map[int32]*role{}
	for _, r := range b.roles {
		b.mergeRole(r)
	}
	for _, sample := range b.base.Roles() {
		if !sample.System && b.displaces(sample) {
			removal := lab.Name{Name: sample.Name}
			if r := b.roleNamed[sample.Name]; r != nil {
				removal.Position = r.at
			}
			b.lab.Remove.Roles = append(b.lab.Remove.Roles, removal)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(b.roleNamed)) {
		r := b.roleNamed[name]
		b.privileges = append(b.privileges, r.privileges...)
		b.buildRole(r)
	}
	unknown := slices.DeleteFunc(sortedSet(b.privileges), b.base.IsPrivilege)
	for _, id := range unknown {
		b.lab.Privileges = append(b.lab.Privileges, lab.Name{Name: id})
	}
	if len(unknown) > 0 {
		b.note("privileges that vauthz does not know are kept under `privileges`: %s", some(unknown))
	}
}

func sortedSet(list []string) []string { return slices.Compact(slices.Sorted(slices.Values(list))) }

// withoutImplied leaves out the privileges that a lab adds to every role.
func withoutImplied(privileges []string) []string {
	return slices.DeleteFunc(sortedSet(privileges), func(id string) bool {
		return id == authz.SystemAnonymous || id == authz.SystemView || id == authz.SystemRead
	})
}

func samePrivileges(x, y []string) bool { return slices.Equal(withoutImplied(x), withoutImplied(y)) }

// mergeRole lets one source supply the id or the privileges that another lacks.
func (b *builder) mergeRole(r role) {
	known := b.roleNamed[composed(r.name)]
	switch {
	case known == nil:
		known = &r
		b.roleNamed[composed(r.name)] = known
	case known.id != nil && r.id != nil && *known.id != *r.id:
		b.fail(r.at, "the role %s has the id %d here and %d at %s; give only one of them", spelling.Quote(r.name), *r.id, *known.id, known.at)
		return
	case known.lost != "":
		known.privileges, known.lost = r.privileges, r.lost
	case r.lost == "" && !samePrivileges(known.privileges, r.privileges):
		b.fail(r.at, "the role %s has other privileges at %s; give only one of them", spelling.Quote(r.name), known.at)
	}
	known.id, known.custom = cmp.Or(known.id, r.id), known.custom || r.custom
	if r.id == nil {
		return
	}
	if twin := b.roleWithID[*r.id]; twin != nil && twin != known {
		b.fail(r.at, "the role %s has the id %d, as has %s at %s; correct one of them", spelling.Quote(r.name), *r.id, spelling.Quote(twin.name), twin.at)
		return
	}
	b.roleWithID[*r.id] = known
}

// displaces reports whether the source lacks a sample role, or has other plans for its name or id.
func (b *builder) displaces(sample *authz.Role) bool {
	namesake, sameID := b.roleNamed[sample.Name], b.roleWithID[int32(sample.ID)]
	if namesake == nil {
		return b.allRoles || sameID != nil
	}
	return namesake != sameID && (sameID != nil || namesake.id != nil)
}

func (b *builder) buildRole(r *role) {
	ours := b.base.RoleNamed(r.name)
	switch {
	case ours != nil && ours.System:
		if r.custom {
			b.fail(r.at, "%s is the name of a system role; rename the role, or the file that it is named after", spelling.Quote(r.name))
		}
		return
	case r.lost != "":
		b.fail(r.at, "the privileges of the role %s are missing: %s; export with %s, or add the output of `govc role.ls -json`",
			spelling.Quote(r.name), r.lost, rolesCommand)
		return
	case ours != nil && !b.displaces(ours) && samePrivileges(ours.Privileges, r.privileges):
		return
	}
	entry := lab.Role{Position: r.at, Name: r.name, ID: r.id, Privileges: withoutImplied(r.privileges)}
	if r.id != nil {
		if holder := b.base.Role(authz.RoleID(*r.id)); holder != nil && holder.System {
			b.note("the role %s gets a new id, since %d is that of %s", spelling.Quote(r.name), *r.id, holder.Name)
			entry.ID = nil
		}
	}
	b.lab.Roles = append(b.lab.Roles, entry)
}

// systemRoleLabels has what the vSphere Client calls the system roles.
var systemRoleLabels = map[string]authz.RoleID{
	"administrator": authz.Admin, "readonly": authz.ReadOnly, "noaccess": authz.NoAccess,
	"nocryptographyadministrator": -6, "trustedinfrastructureadministrator": -7, "notrustedinfrastructureadministrator": -8,
}

// roleOf returns the name of a permission's role. Only system roles need no
// definition: a vCenter's sample roles may have been edited.
func (b *builder) roleOf(p permission) (string, error) {
	name := strings.TrimSpace(p.roleName)
	given, named := cmp.Or(b.roleNamed[composed(p.roleName)], b.roleNamed[composed(name)]), spelling.Quote(name)
	ours := cmp.Or(b.base.RoleNamed(name), b.base.Role(systemRoleLabels[headingKey(name)]))
	if byID := b.roleWithID[p.roleID]; p.namesRoleTwice && byID != nil && byID != given && given != nil {
		return "", fmt.Errorf("the row names the role %s, but its id is that of %s; correct one of them", named, spelling.Quote(byID.name))
	}
	if p.roleName == "" {
		given, ours, named = b.roleWithID[p.roleID], b.base.Role(authz.RoleID(p.roleID)), fmt.Sprint("with the id ", p.roleID)
	}
	switch {
	case given != nil:
		return given.name, nil
	case ours != nil && ours.System:
		return ours.Name, nil
	}
	return "", fmt.Errorf("unknown role %s; add the output of `govc role.ls -json` or of %s, or its privileges in a file named after it", named, rolesCommand)
}

// noteSystemRoles tells of granted system roles that the source defines otherwise.
func (b *builder) noteSystemRoles(grants []grant) {
	for _, ours := range b.base.Roles() {
		theirs := b.roleNamed[ours.Name]
		if !ours.System || theirs == nil || theirs.lost != "" || !slices.ContainsFunc(grants, func(g grant) bool { return g.role == ours.Name }) {
			continue
		}
		lacking := slices.DeleteFunc(withoutImplied(theirs.privileges), func(id string) bool {
			return ours.ID == authz.Admin || slices.Contains(ours.Privileges, id)
		})
		if len(lacking) > 0 {
			b.note("the system role %s is vauthz's own, and lacks %s", ours.Name, some(lacking))
		}
		extra := slices.DeleteFunc(withoutImplied(ours.Privileges), func(id string) bool { return slices.Contains(theirs.privileges, id) })
		if len(extra) > 0 {
			b.note("the system role %s is vauthz's own, and also has %s", ours.Name, some(extra))
		}
	}
}
