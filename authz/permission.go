package authz

import (
	"cmp"
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// Global is where global permissions lie: one level above the root folder.
const Global = entity.RootKey - 1

// Permission gives a principal a role on an entity.
type Permission struct {
	Entity    entity.Key // or Global
	Principal Principal
	Role      RoleID
	// Propagate extends the permission to the entity's descendants.
	Propagate bool
}

// An acl holds the permissions of one entity. It is immutable.
type acl struct {
	on    entity.Key
	rules []rule // ascending by account
}

type rule struct {
	account   AccountKey
	role      RoleID
	propagate bool
}

func (r rule) keepsAdmin() bool { return r.role == Admin && r.propagate }

func findRule(rules []rule, account AccountKey) (int, bool) {
	return slices.BinarySearchFunc(rules, account, func(r rule, a AccountKey) int { return cmp.Compare(r.account, a) })
}

func (c *contents) rulesOn(key entity.Key) []rule {
	if list := c.acls.Get(uint32(key)); list != nil {
		return list.rules
	}
	return nil
}

func (c *contents) ruleOn(key entity.Key, account AccountKey) (rule, bool) {
	rules := c.rulesOn(key)
	if i, found := findRule(rules, account); found {
		return rules[i], true
	}
	return rule{}, false
}

func (c *contents) permission(on entity.Key, r rule) Permission {
	return Permission{Entity: on, Principal: c.AccountByKey(r.account).Principal, Role: r.role, Propagate: r.propagate}
}

func (c *contents) appendPermissions(list []Permission, on entity.Key, keep func(rule) bool) []Permission {
	for _, r := range c.rulesOn(on) {
		if keep == nil || keep(r) {
			list = append(list, c.permission(on, r))
		}
	}
	return list
}

// EntityOrRoot returns the entity with the given key, or for Global the root
// folder, on which a global permission is reported.
func (c *contents) EntityOrRoot(key entity.Key) *entity.Entity {
	return c.tree.Get(max(key, entity.RootKey))
}

// PermissionsOn returns the permissions set on an entity, or on Global. Like
// every list of permissions, it is in the order in which the principals were created.
func (c *contents) PermissionsOn(key entity.Key) []Permission {
	return c.appendPermissions(nil, key, nil)
}

// InheritedBy returns the permissions that propagate to e from above its owner,
// overridden ones too: nearest first, and global ones last.
func (c *contents) InheritedBy(e *entity.Entity) []Permission {
	var list []Permission
	propagates := func(r rule) bool { return r.propagate }
	above := append(make([]*entity.Entity, 0, 16), c.tree.Owner(e))
	for i := 0; i < len(above); i++ {
		for _, key := range [...]entity.Key{above[i].Parent, above[i].Pool} {
			if next := c.tree.Get(key); next != nil && !slices.Contains(above, next) {
				above, list = append(above, next), c.appendPermissions(list, key, propagates)
			}
		}
	}
	return c.appendPermissions(list, Global, propagates)
}

// Permissions returns every permission: global ones, then by entity in order of creation.
func (c *contents) Permissions() []Permission {
	var list []Permission
	for a := range c.acls.All() {
		list = c.appendPermissions(list, a.on, nil)
	}
	return list
}

// PermissionsUsing returns those of Permissions that give the role.
func (c *contents) PermissionsUsing(role RoleID) []Permission {
	var list []Permission
	for on := range c.grantsOf.Of(role) {
		list = c.appendPermissions(list, on, func(r rule) bool { return r.role == role })
	}
	return list
}

// manyRules is from when a copy for each new rule costs more than a note of who owns them.
const manyRules = 32

// putRule and dropRule are the only places that write an acl and its indexes.
func (tx *Tx) putRule(on entity.Key, r rule) {
	rules := tx.rulesOn(on)
	at, found := findRule(rules, r.account)
	if found {
		if rules[at] == r {
			return
		}
		tx.dropRule(on, r.account)
		rules = tx.rulesOn(on)
	}
	if !tx.ownRules[on] {
		rules = slices.Clip(rules) // so that Insert makes a copy
	}
	if len(rules) >= manyRules {
		tx.ownRules[on] = true
	}
	tx.acls.Set(uint32(on), &acl{on, slices.Insert(rules, at, r)})
	tx.grantsTo.Set(r.account, on, true)
	tx.grantsOf.Set(r.role, on, true)
	tx.changed = true
}

func (tx *Tx) dropRule(on entity.Key, account AccountKey) {
	rules := tx.rulesOn(on)
	at, _ := findRule(rules, account)
	role := rules[at].role
	var rest *acl
	if rules = slices.Concat(rules[:at], rules[at+1:]); len(rules) > 0 {
		rest = &acl{on, rules}
	}
	tx.acls.Set(uint32(on), rest)
	tx.grantsTo.Set(account, on, false)
	tx.grantsOf.Set(role, on, slices.ContainsFunc(rules, func(r rule) bool { return r.role == role }))
	tx.changed = true
}

// PermissionOf returns the permission that a principal itself has on an entity, or on Global.
func (c *contents) PermissionOf(on entity.Key, p Principal) (Permission, bool) {
	r, exists := c.ruleOn(on, c.accountKey(p))
	if !exists {
		return Permission{}, false
	}
	return c.permission(on, r), true
}
