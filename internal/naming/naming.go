// Package naming finds the user, entity or privilege that someone has typed, or says what is wrong with the name.
package naming

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// Global stands for the global level in place of a path.
const Global = "global"

// User returns the account of a user.
func User(state *authz.State, name string) (*authz.Account, error) {
	if account := state.Account(authz.User(name)); account != nil {
		return account, nil
	}
	return nil, unknown("user", name, users(state, name))
}

// Privilege returns the id of a privilege.
func Privilege(state *authz.State, name string) (string, error) {
	if state.IsPrivilege(name) {
		return name, nil
	}
	return "", unknown("privilege", name, slices.Values(state.Role(authz.Admin).Privileges))
}

// Entity returns an entity, or the global level.
func Entity(state *authz.State, path string) (*entity.Entity, error) {
	tree := state.Tree()
	switch found := tree.FindAll(path); {
	case path == Global:
		return authz.GlobalLevel(), nil
	case len(found) > 1:
		return nil, fmt.Errorf("the path %s is that of %d networks; add the id, as in %s or %s",
			spelling.Quote(path), len(found), spelling.Quote(tree.Path(found[0])), spelling.Quote(tree.Path(found[1])))
	case len(found) == 1 && path != "":
		return found[0], nil
	}
	return nil, unknown("path", path, func(yield func(string) bool) {
		for e := range tree.All() {
			if !yield(tree.Path(e)) {
				return
			}
		}
		yield(Global)
	})
}

// users yields the users' names, without their domains if like has none.
func users(state *authz.State, like string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, a := range state.Accounts() {
			name := a.Principal.Login()
			if strings.ContainsAny(like, `@\`) || a.Principal.Domain() != authz.DefaultDomain {
				name += "@" + strings.ToLower(a.Principal.Domain())
			}
			if !a.Principal.Group && !yield(name) {
				return
			}
		}
	}
}

func unknown(what, name string, valid iter.Seq[string]) error {
	return fmt.Errorf("unknown %s %s%s", what, spelling.Quote(name), spelling.Hint(name, valid))
}
