package lab

import (
	"iter"

	"github.com/vauthz/vauthz/authz"
)

// Build returns the state that the lab describes: what every vCenter starts
// with, the default tree unless the lab has an inventory, and the lab itself.
func (l *Lab) Build() (*authz.State, error) {
	if l.HasInventory || len(l.Inventory) > 0 {
		return bareState().Edit(l.Apply)
	}
	return defaultState().Edit(l.Apply)
}

// Apply adds the lab to an existing state, as a later file adds to an earlier
// one. If it fails, part of the lab may be in tx: return the error from the
// transaction, which then changes nothing.
func (l *Lab) Apply(tx *authz.Tx) error {
	b := &builder{tx: tx}
	if l.AllowAdminOverride {
		tx.SetAllowAdminOverride(true)
	}
	b.setAPIVersion(l.APIVersion)
	b.definePrivileges(l.Privileges)
	b.addDomains(l.Domains)
	b.addAccounts(l.Groups, l.Users)
	displaced := b.displaceRoles(l.Roles, l.Remove.Roles)
	b.addRoles(l.Roles)
	b.addInventory(l.Inventory)
	for p := range unlessFull(b, l.Permissions) {
		b.grant(p)
	}
	b.revoke(l.Remove.Permissions)
	b.removeMemberships(l.Remove.Memberships)
	b.removeAccounts(l.Remove.Users, authz.User)
	b.removeAccounts(l.Remove.Groups, authz.Group)
	b.removeRoles(l.Remove.Roles, displaced)
	for e := range unlessFull(b, l.Expect) {
		b.checkExpectation(e)
	}
	return b.err()
}

// A builder applies one lab. It carries on after a problem, to find the others,
// and keeps quiet about references to an entry that has already failed.
type builder struct {
	problems
	tx    *authz.Tx
	roles map[string]*authz.Role // by name; nil for one that failed
	inventory
}

// unlessFull yields entries for as long as a problem with one would be shown.
func unlessFull[T any](b *builder, entries []T) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, entry := range entries {
			if b.full() || !yield(entry) {
				return
			}
		}
	}
}

func (b *builder) checkExpectation(e Expectation) {
	if b.require(e.Position, "user", e.User) {
		b.account(e.Position, e.User, authz.User)
	}
	if e.Entity != Global && b.require(e.Position, "entity", e.Entity) {
		b.find(e.Position, e.Entity)
	}
	if len(e.Can)+len(e.Cannot) == 0 {
		b.add(e.Position, `the entry expects nothing; list a privilege under "can" or "cannot"`)
	}
	can := make(map[string]bool, len(e.Can))
	for _, id := range b.knownPrivileges(e.Position, e.Can) {
		can[id] = true
	}
	for _, id := range b.knownPrivileges(e.Position, e.Cannot) {
		if can[id] {
			b.add(e.Position, `%s is under both "can" and "cannot"`, id)
		}
	}
}
