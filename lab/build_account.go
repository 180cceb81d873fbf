package lab

import (
	"errors"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// A principalKind is authz.User or authz.Group.
type principalKind func(name string) authz.Principal

// foldedName is the same for all spellings of a principal's name.
func foldedName(p authz.Principal) string { return strings.ToLower(p.Name) }

func (b *builder) addDomains(domains []Domain) {
	for d := range unlessFull(b, domains) {
		if b.require(d.Position, "name", d.Name) && b.require(d.Position, "alias", d.Alias) {
			b.check(d.Position, b.tx.SetDomainAlias(d.Name, d.Alias))
		}
	}
}

func (b *builder) addAccounts(groups []Group, users []User) {
	// All groups come first, so that one may be named before it is declared.
	groups = slices.DeleteFunc(slices.Clone(groups), func(g Group) bool {
		return !b.addAccount(g.Position, g.Name, g.FullName, authz.Group)
	})
	b.nest(groups)
	for u := range unlessFull(b, users) {
		if !b.addAccount(u.Position, u.Name, u.FullName, authz.User) {
			continue
		}
		if u.Password != "" {
			b.check(u.Position, b.tx.SetPassword(u.Name, authz.NewFixturePassword(u.Password)))
		}
		for _, group := range u.Groups {
			if b.account(u.Position, group, authz.Group) != nil {
				b.join(u.Position, authz.User(u.Name), group)
			}
		}
	}
}

// addAccount creates or amends an account, and reports whether it now exists.
func (b *builder) addAccount(at Position, name, fullName string, kind principalKind) bool {
	p := kind(name)
	if !b.require(at, "name", name) || b.tx.Account(p) == nil && !b.check(at, b.tx.AddAccount(p)) {
		return false
	}
	if fullName != "" {
		b.check(at, b.tx.SetFullName(p, fullName))
	}
	return true
}

func (b *builder) nest(groups []Group) {
	var nestings []nesting
	for _, g := range groups {
		inner := b.tx.Account(authz.Group(g.Name))
		for _, name := range g.Groups {
			if outer := b.account(g.Position, name, authz.Group); outer != nil {
				nestings = append(nestings, nesting{g.Position, inner, outer, name})
			}
		}
	}
	for _, n := range innerFirst(nestings) {
		b.join(n.at, n.inner.Principal, n.typed)
	}
}

func (b *builder) join(at Position, member authz.Principal, group string) {
	if b.full() {
		return
	}
	if err := b.tx.JoinGroup(member, group); err != nil && !errors.Is(err, authz.ErrAlreadyExists) {
		b.check(at.of(group), err)
	}
}

func (b *builder) removeAccounts(names []Name, kind principalKind) {
	removed := map[string]bool{}
	for n := range unlessFull(b, names) {
		if p := b.tx.Canonical(kind(n.Name)); !removed[foldedName(p)] && b.account(n.Position, n.Name, kind) != nil {
			removed[foldedName(p)] = b.check(n.Position, b.tx.RemoveAccount(p))
		}
	}
}

func (b *builder) removeMemberships(memberships []Membership) {
	for m := range unlessFull(b, memberships) {
		if b.require(m.Position, "user", m.User) && b.require(m.Position, "group", m.Group) &&
			b.account(m.Position, m.User, authz.User) != nil && b.account(m.Position, m.Group, authz.Group) != nil {
			b.check(m.Position, b.tx.LeaveGroup(authz.User(m.User), m.Group))
		}
	}
}

// account returns the named account, or records that there is none.
func (b *builder) account(at Position, name string, kind principalKind) *authz.Account {
	p := kind(name)
	if a := b.tx.Account(p); a != nil || b.full() {
		return a
	}
	what, other := "user", "group"
	if p.Group {
		what, other = other, what
	}
	if b.tx.Account(authz.Principal{Name: name, Group: !p.Group}) != nil {
		b.add(at.of(name), "unknown %s %s; there is a %s of that name", what, spelling.Quote(name), other)
		return nil
	}
	var valid []string
	for _, a := range b.tx.Accounts() {
		if a.Principal.Group == p.Group {
			valid = append(valid, spellLike(name, a.Principal))
		}
	}
	b.unknown(at, what, name, slices.Values(valid))
	return nil
}

// spellLike writes p's name in the form that typed has.
func spellLike(typed string, p authz.Principal) string {
	switch {
	case strings.Contains(typed, `\`):
		return p.Name
	case strings.Contains(typed, "@"):
		return p.Login() + "@" + strings.ToLower(p.Domain())
	case p.Domain() == authz.DefaultDomain:
		return p.Login()
	}
	return p.Name
}
