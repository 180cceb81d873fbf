package authz_test

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// faults are all the reasons to refuse a change, since vCenter does not say
// which comes first. The model makes a change if there are none.
type faults []error

var errDenied = errors.New("no permission")

func (f *faults) when(applies bool, fault error) {
	if applies {
		*f = append(*f, fault)
	}
}

// A caller reports whether it lacks any of the privileges on an entity.
type caller func(on entity.Key, privileges map[string]bool) bool

func unguarded(entity.Key, map[string]bool) bool { return false }

// as returns a caller with the rights that who has now.
func (m *model) as(who authz.Principal) caller {
	then := m.clone()
	verdicts := then.judge(who)
	verdicts[authz.Global] = then.judgeGlobally(who, false)
	return func(on entity.Key, privileges map[string]bool) bool {
		for p := range privileges {
			if !then.anyHas(verdicts[on].roles, p) {
				return true
			}
		}
		return false
	}
}

func (m *model) put(p authz.Permission) { m.permissions[slot{p.Entity, p.Principal}] = p }

func (m *model) dropPermissions(doomed func(authz.Permission) bool) {
	maps.DeleteFunc(m.permissions, func(_ slot, p authz.Permission) bool { return doomed(p) })
}

func (m *model) has(who authz.Principal) bool { return slices.Contains(m.accounts, who) }

func (m *model) isLastAdmin(on entity.Key, who authz.Principal) bool {
	for at, p := range m.permissions {
		if at.on == entity.RootKey && p.Role == authz.Admin && p.Propagate && at != (slot{on, who}) {
			return false
		}
	}
	return true
}

func (m *model) checkTarget(on entity.Key) (f faults) {
	_, exists := m.entities[on]
	f.when(!exists && on != authz.Global, entity.ErrNotFound)
	f.when(m.owner(on) != on, authz.ErrInvalidArgument)
	return f
}

func (m *model) set(lacks caller, p authz.Permission) faults {
	f := m.checkTarget(p.Entity)
	role, known := m.roles[p.Role]
	old, replaces := m.permissions[slot{p.Entity, p.Principal}]
	isRootAdmin := m.permissions[slot{entity.RootKey, p.Principal}].Role == authz.Admin
	f.when(!m.has(p.Principal), authz.ErrUserNotFound)
	f.when(!known, authz.ErrNotFound)
	f.when(p.Role == authz.View || p.Role == authz.Anonymous, authz.ErrInvalidArgument)
	f.when(m.isLastAdmin(p.Entity, p.Principal) && (p.Role != authz.Admin || !p.Propagate), authz.ErrMinimumAdmin)
	f.when(isRootAdmin && p.Entity != entity.RootKey && p.Entity != authz.Global && !m.allowOverride, authz.ErrMinimumAdmin)
	f.when(lacks(p.Entity, role.privileges) || replaces && lacks(p.Entity, m.roles[old.Role].privileges), errDenied)
	if f == nil {
		m.put(p)
	}
	return f
}

func (m *model) setAll(lacks caller, on entity.Key, list []authz.Permission) faults {
	f := m.checkTarget(on)
	for _, p := range list {
		p.Entity = on
		if f = m.set(lacks, p); f != nil {
			break
		}
	}
	return f
}

func (m *model) reset(lacks caller, on entity.Key, list []authz.Permission) faults {
	f := m.setAll(lacks, on, list)
	for _, who := range m.accounts {
		_, holds := m.permissions[slot{on, who}]
		if f == nil && holds && !slices.ContainsFunc(list, func(p authz.Permission) bool { return p.Principal == who }) {
			f = m.remove(lacks, on, who)
		}
	}
	return f
}

func (m *model) remove(lacks caller, on entity.Key, who authz.Principal) faults {
	f := m.checkTarget(on)
	old, exists := m.permissions[slot{on, who}]
	f.when(!exists, authz.ErrNotFound)
	f.when(m.isLastAdmin(on, who), authz.ErrMinimumAdmin)
	f.when(exists && lacks(on, m.roles[old.Role].privileges), errDenied)
	if f == nil {
		delete(m.permissions, slot{on, who})
	}
	return f
}

func (m *model) merge(lacks caller, from, to authz.RoleID) (f faults) {
	source, hasSource := m.roles[from]
	target, hasTarget := m.roles[to]
	f.when(!hasSource || !hasTarget, authz.ErrNotFound)
	f.when(to == authz.View || to == authz.Anonymous || from == to, authz.ErrInvalidArgument)
	f.when(from == authz.Admin, authz.ErrMinimumAdmin)
	f.when(lacks(entity.RootKey, source.privileges) || lacks(entity.RootKey, target.privileges), errDenied)
	for at, p := range m.permissions {
		f.when(at.on == authz.Global && p.Role == from && (lacks(at.on, source.privileges) || lacks(at.on, target.privileges)), errDenied)
	}
	for _, p := range m.permissions {
		if f == nil && p.Role == from {
			p.Role = to
			m.put(p)
		}
	}
	return f
}

func withSystem(privileges []string) map[string]bool {
	return setOf(append([]string{"System.Anonymous", "System.View", "System.Read"}, privileges...)...)
}

func (m *model) checkRole(id authz.RoleID, name string, privileges []string, ifUnknown error) (f faults) {
	f.when(strings.TrimSpace(name) == "", authz.ErrInvalidName)
	for other, role := range m.roles {
		f.when(other != id && role.name == name, authz.ErrAlreadyExists)
	}
	for _, p := range privileges {
		f.when(!slices.Contains(m.catalog, p), ifUnknown)
	}
	return f
}

func (m *model) addRole(id authz.RoleID, name string, privileges []string) faults {
	f := m.checkRole(id, name, privileges, authz.ErrInvalidArgument)
	_, taken := m.roles[id]
	f.when(taken, authz.ErrAlreadyExists)
	if f == nil {
		m.roles[id], m.usedRoleIDs[id] = modelRole{name: name, privileges: withSystem(privileges)}, true
	}
	return f
}

func (m *model) updateRole(lacks caller, id authz.RoleID, name string, privileges []string) faults {
	f := m.checkRole(id, name, privileges, authz.ErrNotFound)
	role, exists := m.roles[id]
	f.when(!exists, authz.ErrNotFound)
	f.when(role.system, authz.ErrInvalidArgument)
	if role.name = name; len(privileges) > 0 {
		role.privileges = withSystem(privileges)
		f.when(lacks(entity.RootKey, role.privileges), errDenied)
	}
	if f == nil {
		m.roles[id] = role
	}
	return f
}

func (m *model) removeRole(id authz.RoleID, failIfUsed bool) (f faults) {
	role, exists := m.roles[id]
	f.when(!exists, authz.ErrNotFound)
	f.when(role.system, authz.ErrInvalidArgument)
	for _, p := range m.permissions {
		f.when(failIfUsed && p.Role == id, authz.ErrRoleInUse)
	}
	if f == nil {
		delete(m.roles, id)
		m.dropPermissions(func(p authz.Permission) bool { return p.Role == id })
	}
	return f
}

func (m *model) definePrivilege(id string) {
	if !slices.Contains(m.catalog, id) {
		m.catalog = append(m.catalog, id)
		m.roles[authz.Admin] = modelRole{"Admin", true, setOf(m.catalog...)}
	}
}

func (m *model) addAccount(who authz.Principal) faults {
	if m.has(who) {
		return faults{authz.ErrAlreadyExists}
	}
	m.accounts = append(m.accounts, who)
	return nil
}

// outranks reports whether an account holds, itself or through groups, a role that the caller lacks.
func (m *model) outranks(lacks caller, who authz.Principal) bool {
	for _, p := range m.permissions {
		needed := m.roles[p.Role].privileges
		if (p.Principal == who || m.isIn(who, p.Principal)) && (lacks(p.Entity, needed) || lacks(max(p.Entity, entity.RootKey), needed)) {
			return true
		}
	}
	return false
}

func (m *model) setPassword(lacks caller, who authz.Principal) (f faults) {
	f.when(m.outranks(lacks, who), errDenied)
	return f
}

func (m *model) removeAccount(lacks caller, who authz.Principal) (f faults) {
	f.when(m.outranks(lacks, who), errDenied)
	f.when(!m.has(who), authz.ErrUserNotFound)
	f.when(m.isLastAdmin(entity.RootKey, who), authz.ErrMinimumAdmin)
	if f == nil {
		m.accounts = slices.DeleteFunc(m.accounts, func(a authz.Principal) bool { return a == who })
		maps.DeleteFunc(m.memberships, func(l membership, _ bool) bool { return l.member == who || l.group == who })
		m.dropPermissions(func(p authz.Permission) bool { return p.Principal == who })
	}
	return f
}

func (m *model) join(lacks caller, who, group authz.Principal) (f faults) {
	f.when(m.outranks(lacks, group), errDenied)
	f.when(!m.has(who) || !m.has(group), authz.ErrUserNotFound)
	f.when(m.memberships[membership{who, group}], authz.ErrAlreadyExists)
	f.when(who == group || m.isIn(group, who), authz.ErrInvalidArgument)
	if f == nil {
		m.memberships[membership{who, group}] = true
	}
	return f
}

func (m *model) leave(lacks caller, who, group authz.Principal) (f faults) {
	f.when(m.outranks(lacks, group), errDenied)
	f.when(!m.memberships[membership{who, group}], authz.ErrUserNotFound)
	if f == nil {
		delete(m.memberships, membership{who, group})
	}
	return f
}

func (m *model) putEntity(e entity.Entity) {
	m.entities[e.Key] = e
	m.dropPermissions(func(p authz.Permission) bool { return m.owner(p.Entity) != p.Entity })
}

func (m *model) removeEntity(key entity.Key) {
	delete(m.entities, key)
	m.dropPermissions(func(p authz.Permission) bool { return p.Entity == key })
	for _, e := range m.entities {
		if slices.Contains([]entity.Key{e.Parent, e.Pool, e.Host, e.Primary, e.Switch}, key) {
			m.removeEntity(e.Key)
		}
	}
}
