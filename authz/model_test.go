package authz_test

import (
	"maps"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// model is a second statement of vCenter's rules, as plain and slow as it can
// be. It borrows types from the engine, and no logic.
type model struct {
	entities      map[entity.Key]entity.Entity
	accounts      []authz.Principal // oldest first
	memberships   map[membership]bool
	catalog       []string
	roles         map[authz.RoleID]modelRole
	usedRoleIDs   map[authz.RoleID]bool
	permissions   map[slot]authz.Permission
	allowOverride bool
}

type membership struct{ member, group authz.Principal }

type slot struct {
	on  entity.Key
	who authz.Principal
}

type modelRole struct {
	name       string
	system     bool
	privileges map[string]bool // replaced, never modified
}

func setOf(privileges ...string) map[string]bool {
	set := map[string]bool{}
	for _, p := range privileges {
		set[p] = true
	}
	return set
}

// newModel takes only the catalogue and the built-in roles from the engine.
func newModel() *model {
	user, group := authz.User(authz.Administrator), authz.Group(authz.Administrators)
	m := &model{
		entities: map[entity.Key]entity.Entity{
			entity.RootKey: {Key: entity.RootKey, ID: "group-d1", Kind: entity.Folder, Name: "Datacenters"},
		},
		accounts:    []authz.Principal{user, group},
		memberships: map[membership]bool{{user, group}: true},
		roles:       map[authz.RoleID]modelRole{},
		usedRoleIDs: map[authz.RoleID]bool{0: true},
		permissions: map[slot]authz.Permission{},
	}
	for _, who := range m.accounts {
		m.put(authz.Permission{Entity: entity.RootKey, Principal: who, Role: authz.Admin, Propagate: true})
	}
	builtin := authz.NewState()
	for _, p := range builtin.Privileges() {
		m.catalog = append(m.catalog, p.ID)
	}
	for _, r := range builtin.Roles() {
		m.roles[r.ID], m.usedRoleIDs[r.ID] = modelRole{r.Name, r.System, setOf(r.Privileges...)}, true
	}
	return m
}

func (m *model) clone() *model {
	return &model{
		maps.Clone(m.entities), slices.Clone(m.accounts), maps.Clone(m.memberships), slices.Clone(m.catalog),
		maps.Clone(m.roles), maps.Clone(m.usedRoleIDs), maps.Clone(m.permissions), m.allowOverride,
	}
}

func (m *model) isIn(who, group authz.Principal) bool {
	for link := range m.memberships {
		if link.member == who && (link.group == group || m.isIn(link.group, group)) {
			return true
		}
	}
	return false
}

func (m *model) owner(key entity.Key) entity.Key {
	e := m.entities[key]
	switch parent := m.entities[e.Parent].Kind; {
	case e.Primary != 0:
		return e.Primary
	case parent == entity.Datacenter,
		parent == entity.ComputeResource,
		parent == entity.ClusterComputeResource && e.Kind == entity.ResourcePool:
		return e.Parent
	}
	return key
}

// winners returns the permissions that decide at key, or for its descendants if inherited.
func (m *model) winners(who authz.Principal, groups []authz.Principal, key entity.Key, inherited bool) []authz.Permission {
	e := m.entities[key]
	counting := func(principals ...authz.Principal) (found []authz.Permission) {
		for _, principal := range principals {
			if p, ok := m.permissions[slot{key, principal}]; ok && (p.Propagate || !inherited) && !e.Kind.IsSwitch() {
				found = append(found, p)
			}
		}
		return found
	}
	if who.Group { // which stands for a member with nothing of its own
		groups = append(slices.Clip(groups), who)
	} else if own := counting(who); own != nil {
		return own
	}
	switch found := counting(groups...); {
	case found != nil || key == authz.Global:
		return found
	case key == entity.RootKey:
		return m.winners(who, groups, authz.Global, true)
	case e.Pool != 0:
		return append(m.winners(who, groups, e.Parent, true), m.winners(who, groups, e.Pool, true)...)
	}
	return m.winners(who, groups, e.Parent, true)
}

// shownAbove returns the entities that become visible with the one at key.
func (m *model) shownAbove(key entity.Key) (above []entity.Key) {
	e := m.entities[key]
	if e.Parent != 0 {
		above = append(m.shownAbove(e.Parent), e.Parent)
	}
	if e.Kind == entity.VirtualApp && e.Pool != 0 {
		above = append(append(above, m.shownAbove(e.Pool)...), e.Pool)
	}
	return above
}

type verdict struct {
	winners    []authz.Permission
	roles      []authz.RoleID
	revealedBy []entity.Key
}

// judge decides every entity for one principal.
func (m *model) judge(who authz.Principal) map[entity.Key]verdict {
	groups := slices.DeleteFunc(slices.Clone(m.accounts), func(g authz.Principal) bool { return !m.isIn(who, g) })
	verdicts, visible := map[entity.Key]verdict{}, map[entity.Key]bool{}
	for key := range m.entities {
		v := verdict{winners: m.winners(who, groups, m.owner(key), false)}
		for _, p := range v.winners {
			v.roles = append(v.roles, p.Role)
		}
		slices.Sort(v.roles)
		v.roles = slices.Compact(v.roles)
		verdicts[key] = v
		if m.anyHas(v.roles, "System.View") {
			visible[key] = true
		}
	}
	for key := range visible {
		for _, above := range m.shownAbove(key) {
			if v := verdicts[above]; !visible[above] {
				verdicts[above] = verdict{v.winners, []authz.RoleID{authz.View}, append(v.revealedBy, key)}
			}
		}
	}
	return verdicts
}

// judgeGlobally decides the global level for one principal, or a tag under it.
func (m *model) judgeGlobally(who authz.Principal, under bool) (v verdict) {
	var own, ofGroups []authz.Permission
	for _, p := range m.permissions {
		isBuiltin := p.Principal == authz.User(authz.Administrator) || p.Principal == authz.Group(authz.Administrators)
		if isBuiltin && p.Entity == entity.RootKey && p.Role == authz.Admin && p.Propagate {
			p.Entity = authz.Global
		}
		switch {
		case p.Entity != authz.Global || under && !p.Propagate:
		case p.Principal == who && !who.Group:
			own = append(own, p)
		case p.Principal == who || m.isIn(who, p.Principal):
			ofGroups = append(ofGroups, p)
		}
	}
	if v.winners = own; own == nil {
		v.winners = ofGroups
	}
	for _, p := range v.winners {
		v.roles = append(v.roles, p.Role)
	}
	slices.Sort(v.roles)
	v.roles = slices.Compact(v.roles)
	return v
}

func (m *model) anyHas(roles []authz.RoleID, privilege string) bool {
	return slices.ContainsFunc(roles, func(id authz.RoleID) bool { return m.roles[id].privileges[privilege] })
}
