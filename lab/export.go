package lab

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// FromState returns a lab that builds to the same state, passwords aside. It
// leaves out what every state starts with, unless that was changed.
func FromState(state *authz.State) *Lab {
	settings := state.Settings()
	x := exporter{&Lab{HasInventory: true, AllowAdminOverride: settings.AllowAdminOverride}, state, authz.NewState()}
	x.APIVersion.Name = string(settings.APIVersion)
	for _, domain := range slices.Sorted(maps.Keys(settings.DomainAliases)) {
		x.Domains = append(x.Domains, Domain{Name: strings.ToLower(domain), Alias: settings.DomainAliases[domain]})
	}
	for _, id := range settings.ExtraPrivileges {
		x.Privileges = append(x.Privileges, Name{Name: id})
	}
	x.accounts()
	x.roles()
	x.entities()
	x.permissions()
	return x.Lab
}

type exporter struct {
	*Lab
	state, builtin *authz.State
}

// Spell returns a principal's name as lab files usually have it: name@domain,
// or in the default domain just the name.
func Spell(p authz.Principal) string {
	switch login := p.Login(); {
	case strings.ContainsAny(login, `@\`) || strings.Contains(p.Domain(), "@"):
		return p.Name
	case p.Domain() == authz.DefaultDomain:
		return login
	default:
		return login + "@" + strings.ToLower(p.Domain())
	}
}

func (x exporter) accounts() {
	accounts := x.state.Accounts()
	slices.SortFunc(accounts, func(a, b *authz.Account) int { return cmp.Compare(a.Key, b.Key) })
	for _, a := range accounts {
		isAdministrator := a == x.state.Account(authz.User(authz.Administrator))
		var groups []string
		for _, key := range a.Groups {
			if group := x.state.AccountByKey(key); !isAdministrator || group != x.state.Account(authz.Group(authz.Administrators)) {
				groups = append(groups, Spell(group.Principal))
			}
		}
		switch {
		case x.builtin.Account(a.Principal) != nil && a.FullName == "" && groups == nil:
		case a.Principal.Group:
			x.Groups = append(x.Groups, Group{Name: Spell(a.Principal), FullName: a.FullName, Groups: groups})
		default:
			x.Users = append(x.Users, User{Name: Spell(a.Principal), FullName: a.FullName, Groups: groups})
		}
	}
	userName, groupName := Spell(authz.User(authz.Administrator)), Spell(authz.Group(authz.Administrators))
	user, group := x.state.Account(authz.User(userName)), x.state.Account(authz.Group(groupName))
	if user == nil {
		x.Remove.Users = []Name{{Name: userName}}
	}
	if group == nil {
		x.Remove.Groups = []Name{{Name: groupName}}
	} else if user != nil && !slices.Contains(user.Groups, group.Key) {
		x.Remove.Memberships = []Membership{{User: userName, Group: groupName}}
	}
}

func (x exporter) roles() {
	for _, sample := range x.builtin.Roles() {
		if now := x.state.Role(sample.ID); now == nil || now.Name != sample.Name {
			x.Remove.Roles = append(x.Remove.Roles, Name{Name: sample.Name})
		}
	}
	for _, r := range x.state.Roles() {
		born := x.builtin.Role(r.ID)
		if born == nil || born.Name != r.Name {
			born = &authz.Role{Summary: r.Name}
		}
		if r.System || born.Summary == r.Summary && slices.Equal(born.Privileges, r.Privileges) {
			continue
		}
		entry := Role{Name: r.Name, ID: new(int32(r.ID)), Privileges: slices.DeleteFunc(slices.Clone(r.Privileges), authz.IsSystemPrivilege)}
		if r.Summary != born.Summary {
			entry.Description = new(r.Summary)
		}
		x.Roles = append(x.Roles, entry)
	}
}

func (x exporter) entities() {
	tree := x.state.Tree()
	path := func(key entity.Key) string {
		if key == 0 {
			return ""
		}
		return tree.Path(tree.Get(key))
	}
	for e := range tree.Subtree(tree.Root()) {
		if e.Key == entity.RootKey {
			continue
		}
		entry := Entity{Path: path(e.Key), Type: e.Kind, ID: e.ID, Pool: path(e.Pool), Host: path(e.Host), Primary: path(e.Primary), Switch: path(e.Switch)}
		if e.Template {
			entry.Template = new(true)
		}
		if e.PoweredOn {
			entry.PoweredOn = new(true)
		}
		if e.NSX {
			entry.NSX = new(true)
		}
		config := e.Config.Unpack()
		for _, key := range config.Datastores {
			entry.Datastores = append(entry.Datastores, path(key))
		}
		for _, key := range config.Networks {
			entry.Networks = append(entry.Networks, path(key))
		}
		entry.UUID, entry.InstanceUUID = config.UUID, config.InstanceUUID
		x.Inventory = append(x.Inventory, entry)
	}
}

// permissions come in an order in which each can be set: Admin on the root only
// after its principal's others, and before any that takes the last Admin away.
func (x exporter) permissions() {
	rank := func(p authz.Permission) int {
		switch {
		case p.Entity != entity.RootKey:
			return 0
		case p.Role == authz.Admin && p.Propagate:
			return 1
		}
		return 2
	}
	all := x.state.Permissions()
	slices.SortStableFunc(all, func(a, b authz.Permission) int { return cmp.Compare(rank(a), rank(b)) })
	for _, p := range all {
		isBuiltin := x.builtin.Account(p.Principal) != nil
		if isBuiltin && rank(p) == 1 {
			continue
		}
		// These two are Admin on the root from the start, so no order helps.
		x.AllowAdminOverride = x.AllowAdminOverride || isBuiltin && p.Entity > entity.RootKey
		entry := Permission{Entity: x.state.Location(p.Entity), Role: x.state.Role(p.Role).Name}
		if entry.User, entry.Group = userOrGroup(p.Principal); !p.Propagate {
			entry.Propagate = new(false)
		}
		x.Permissions = append(x.Permissions, entry)
	}
	for _, p := range x.builtin.Permissions() {
		account := x.state.Account(p.Principal)
		kept := func(q authz.Permission) bool { return q.Principal == account.Principal }
		if account != nil && !slices.ContainsFunc(x.state.PermissionsOn(entity.RootKey), kept) {
			revocation := Revocation{Entity: "/"}
			revocation.User, revocation.Group = userOrGroup(p.Principal)
			x.Remove.Permissions = append(x.Remove.Permissions, revocation)
		}
	}
}

func userOrGroup(p authz.Principal) (user, group string) {
	if p.Group {
		return "", Spell(p)
	}
	return Spell(p), ""
}
