package importer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

const adminRole = "Admin"

// A grant is a permission whose entity, principal and role are all settled.
type grant struct {
	at        lab.Position
	path      string // or lab.Global
	principal authz.Principal
	role      string
	propagate bool
}

func (g grant) keepsAdmin() bool { return g.path == "/" && g.role == adminRole && g.propagate }

// A slot holds at most one permission.
type slot struct {
	path      string
	principal authz.Principal // folded
}

func (g grant) slot() slot { return slot{g.path, folded(g.principal)} }

// A ledger gathers grants and folds those that are repeated.
type ledger struct {
	grants []grant
	index  map[slot]int
	onRoot map[rootMention]bool
}

// A rootMention says that a file has given a principal's permission on the root.
type rootMention struct {
	file      string
	principal authz.Principal // folded
}

// holds reports whether the ledger has g already.
func (l *ledger) holds(g grant) bool {
	i, taken := l.index[g.slot()]
	return taken && l.grants[i].role == g.role && l.grants[i].propagate == g.propagate
}

func (b *builder) resolvePermissions() []grant {
	l := &ledger{index: map[slot]int{}, onRoot: map[rootMention]bool{}}
	known := b.knownPrincipals()
	var unflagged []grant
	for _, p := range b.permissions {
		if g, ok := b.resolve(p); ok && p.group == nil {
			unflagged = append(unflagged, g)
		} else if ok {
			b.enter(l, g)
		}
	}
	for _, asUser := range unflagged {
		asGroup := asUser
		asGroup.principal.Group = true
		isUser, isGroup := known[folded(asUser.principal)], known[folded(asGroup.principal)]
		switch {
		case isUser && !isGroup:
			b.enter(l, asUser)
		case isGroup && !isUser:
			b.enter(l, asGroup)
		case !l.holds(asUser) && !l.holds(asGroup):
			b.fail(asUser.at, "nothing tells whether %s is a user or a group; add the column IsGroup (True or False) to a CSV, "+
				"as %s does, or add the output of `govc role.usage -json`", spelling.Quote(asUser.principal.Name), permissionsCommand)
		}
	}
	return l.grants
}

func (b *builder) resolve(p permission) (g grant, ok bool) {
	if p.on == (target{}) {
		b.note("%s: left out a permission of %s that names no entity", p.at, spelling.Quote(p.principal))
		return g, false
	}
	g = grant{at: p.at, path: lab.Global, principal: principalOf(p.principal, p.group != nil && *p.group), propagate: p.propagate}
	if b.isGlobal(p.on) {
		p.on, p.global = target{path: "/"}, true
	}
	e, err := b.locate(p.on)
	if err == nil {
		g.role, err = b.roleOf(p)
	}
	if err != nil {
		if b.live {
			err = fmt.Errorf("a permission of %s: %w", spelling.Quote(p.principal), err)
		}
		b.fail(p.at, "%v", err)
		return g, false
	}
	if !p.global {
		g.path = b.tree.Path(e)
	}
	return g, true
}

// enter adds a grant. vSphere reports global permissions on the root, so a
// second one there, from the same source, is global.
func (b *builder) enter(l *ledger, g grant) {
	if g.path == "/" {
		mention, global := rootMention{g.at.File, folded(g.principal)}, g
		global.path = lab.Global
		if !l.holds(g) && (l.onRoot[mention] || l.holds(global)) {
			g = global
			if !l.holds(g) {
				b.note("%s: %s has two permissions on /; the second, with the role %s, is taken to be global",
					g.at, spelling.Quote(g.principal.Name), spelling.Quote(g.role))
			}
		}
		l.onRoot[mention] = true
	}
	if i, taken := l.index[g.slot()]; !taken {
		l.index[g.slot()], l.grants = len(l.grants), append(l.grants, g)
	} else if !l.holds(g) {
		b.fail(g.at, "%s has another permission on %s at %s; give only one of them",
			spelling.Quote(g.principal.Name), spelling.Quote(g.path), l.grants[i].at)
	}
}

func (b *builder) buildPermissions(grants []grant) {
	// The root's administrators come first, so that none of the rest takes away the last.
	rank := func(g grant) int { return slices.Index([]bool{g.keepsAdmin(), g.path == lab.Global, true}, true) }
	slices.SortFunc(grants, func(x, y grant) int {
		return cmp.Or(cmp.Compare(rank(x), rank(y)), cmp.Compare(x.path, y.path), comparePrincipals(x.principal, y.principal))
	})
	rootRole := map[authz.Principal]string{}
	for _, p := range builtInAdmins {
		rootRole[folded(p)] = adminRole
	}
	for _, g := range grants {
		if g.path == "/" {
			rootRole[folded(g.principal)] = g.role
		} else if g.path != lab.Global && rootRole[folded(g.principal)] == adminRole {
			b.lab.AllowAdminOverride = true
		}
		entry := lab.Permission{Position: g.at, Entity: g.path, Role: g.role}
		entry.User, entry.Group = userOrGroup(g.principal)
		if !g.propagate {
			entry.Propagate = new(false)
		}
		b.lab.Permissions = append(b.lab.Permissions, entry)
	}
	b.revokeBuiltIn(grants)
	b.noteSystemRoles(grants)
}

// revokeBuiltIn removes the built-in permissions that the source lacks. A source
// that shows an administrator on the root is taken to show all that lies there.
func (b *builder) revokeBuiltIn(grants []grant) {
	for _, p := range builtInAdmins {
		listed := slices.ContainsFunc(grants, func(g grant) bool { return g.slot() == slot{"/", folded(p)} })
		switch {
		case listed, len(b.permissions) == 0, b.lacksAccount(p):
		case slices.ContainsFunc(grants, grant.keepsAdmin):
			revocation := lab.Revocation{Entity: "/"}
			revocation.User, revocation.Group = userOrGroup(p)
			b.lab.Remove.Permissions = append(b.lab.Remove.Permissions, revocation)
			b.note("the source has no permission on / for the %s, so the lab removes the built-in one", p)
		default:
			b.note("the source shows no propagating Admin permission on /, so the %s keeps the built-in one", p)
		}
	}
}

func userOrGroup(p authz.Principal) (user, group string) {
	if p.Group {
		return "", p.Name
	}
	return p.Name, ""
}
