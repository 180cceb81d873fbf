package authz

import (
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// The global level lies above the root folder. Tags, categories, libraries and
// their items hang from it beside the inventory, so no permission on an
// inventory object reaches them. They are in no tree: the entities that stand
// for them all have the key Global, and differ in kind and id.

var globalLevel = &entity.Entity{Key: Global, ID: "global-permission", Kind: "PermissionFolder", Name: "global"}

// GlobalLevel returns the global level itself, on which every global permission
// counts, whether it propagates or not. It must not be modified.
func GlobalLevel() *entity.Entity { return globalLevel }

// UnderGlobal returns a tag, category, library or item, on which only the global
// permissions that propagate count. Its kind is its type in vCenter's API, such
// as InventoryServiceTag, and its name is what messages call it.
func UnderGlobal(kind entity.Kind, id, name string) *entity.Entity {
	return &entity.Entity{Key: Global, Parent: Global, ID: id, Kind: kind, Name: name}
}

// IsGlobal reports whether e is the global level or comes from UnderGlobal.
func IsGlobal(e *entity.Entity) bool { return e != nil && e.Key == Global }

// IsUnderGlobal reports whether e comes from UnderGlobal.
func IsUnderGlobal(e *entity.Entity) bool { return IsGlobal(e) && e.Parent == Global }

// LoginNeed returns what Login checks, which is a permission anywhere. One in the
// inventory shows the root folder, but a global one need not.
func (sub *Subject) LoginNeed() Need {
	on := sub.state.tree.Root()
	if !sub.Can(on, SystemView) && sub.Can(globalLevel, SystemView) {
		on = globalLevel
	}
	return Need{Entity: on, Privileges: []string{SystemView}}
}

// IsImplied reports whether p, from an Explanation, is the global permission that the
// built-in administrator or its group counts as holding. No list of permissions has that.
func (c *contents) IsImplied(p Permission) bool {
	account := c.Account(p.Principal)
	if p.Entity != Global || account == nil {
		return false
	}
	listed, _ := c.ruleOn(Global, account.Key)
	return listed != rule{account.Key, p.Role, p.Propagate}
}

// builtinAdministrators are the names of those who have a global permission on
// a new vCenter, folded as in the index of accounts.
var builtinAdministrators = [...]string{User(Administrator).folded(), Group(Administrators).folded()}

// impliedRules appends the global permissions that the subject counts as
// holding: the built-in administrator and its group have a propagating Admin for
// as long as they have one on the root folder.
func (sub *Subject) impliedRules(mine []rule) []rule {
	for _, name := range builtinAdministrators {
		if account, exists := sub.state.accountByName.Get(name); exists && sub.In(account) {
			if r, _ := sub.state.ruleOn(entity.RootKey, account); r.keepsAdmin() && !slices.Contains(mine, r) {
				mine = append(mine, r)
			}
		}
	}
	return mine
}
