// Package naming finds the user, entity or privilege that someone has typed, or says what is wrong with the name.
package naming

import (
	"cmp"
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
	typed := authz.User(name)
	if account := state.Account(typed); account != nil {
		return account, nil
	}
	var members, namesakes, spellings []string
	group := state.Account(authz.Group(name))
	for _, a := range state.Accounts() {
		if a.Principal.Group {
			continue
		}
		spelt := a.Principal.Login() + "@" + strings.ToLower(a.Principal.Domain())
		if strings.EqualFold(a.Principal.Login(), typed.Login()) {
			namesakes = append(namesakes, spelling.Quote(spelt))
		}
		if !strings.ContainsAny(name, `@\`) && a.Principal.Domain() == authz.DefaultDomain {
			spelt = a.Principal.Login()
		}
		if spellings = append(spellings, spelt); group != nil && state.SubjectByKey(a.Key).In(group.Key) {
			members = append(members, spelt)
		}
	}
	switch {
	case group != nil:
		return nil, fmt.Errorf("%s is a group, not a user; ask about a member (%s), or use who-can", spelling.Quote(name), cmp.Or(spelling.Some(members), "it has none"))
	case len(namesakes) > 0:
		return nil, fmt.Errorf("unknown user %s: the domain %s has none of that name, but another has; did you mean %s?",
			spelling.Quote(name), strings.ToLower(typed.Domain()), spelling.Some(namesakes))
	}
	return nil, unknown("user", name, slices.Values(spellings))
}

// Privilege returns the id of a privilege that is given by its id, in any case, or by its label.
func Privilege(state *authz.State, name string) (string, error) {
	if state.IsPrivilege(name) {
		return name, nil
	}
	all := state.Role(authz.Admin).Privileges
	among := func(match func(id string) bool) []string {
		return slices.DeleteFunc(slices.Clone(all), func(id string) bool { return !match(id) })
	}
	spelt := PrivilegesSpelt(name)
	found := among(func(id string) bool { return strings.EqualFold(id, name) || slices.Contains(spelt, id) })
	ending := among(func(id string) bool {
		return strings.HasSuffix(strings.ToLower(id), "."+key(name)) || strings.HasSuffix(strings.ToLower(LabelOf(id).Path), labelSeparator+strings.ToLower(name))
	})
	switch quoted := spelling.Quote(name); {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return "", fmt.Errorf("the privilege %s may be %s; give its id", quoted, strings.Join(found, " or "))
	case len(spelt) > 0:
		return "", fmt.Errorf("unknown privilege %s: this version of vSphere does not have %s", quoted, spelt[0])
	case len(Group(name)) > 0:
		return "", fmt.Errorf("%s is a group of privileges, such as %s; name one", quoted, spelling.Some(Group(name)))
	case len(ending) > 1:
		return "", fmt.Errorf("unknown privilege %s; did you mean one of %s?", quoted, strings.Join(ending, ", "))
	case len(ending) == 1:
		return "", fmt.Errorf("unknown privilege %s%s", quoted, spelling.Suggest(name, ending[0]))
	}
	return "", unknown("privilege", name, slices.Values(all))
}

// Entities returns what has this path or else this id, as in vm-42 or VirtualMachine:vm-42, or else this name.
func Entities(tree *entity.Tree, text string) (found []*entity.Entity) {
	if text == "" {
		return nil
	}
	if found = tree.FindAll(text); len(found) > 0 {
		return found
	}
	kind, id, _ := strings.Cut(text, ":")
	if e := tree.ByID(id); e != nil && string(e.Kind) == kind {
		return []*entity.Entity{e}
	}
	if e := tree.ByID(text); e != nil {
		found = append(found, e)
	}
	name := entity.EscapeName(text)
	for e := range tree.All() {
		// A standalone host has the name and the permissions of its wrapper.
		if e.Name == name && e.ID != text && (e.Kind != entity.HostSystem || tree.Owner(e).Name != name || tree.Owner(e) == e) {
			found = append(found, e)
		}
	}
	return found
}

// Entity returns the one entity that Entities finds, or the global level.
func Entity(state *authz.State, text string) (*entity.Entity, error) {
	tree := state.Tree()
	switch found := Entities(tree, text); {
	case text == Global:
		return authz.GlobalLevel(), nil
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1 && strings.HasPrefix(text, "/"):
		return nil, fmt.Errorf("the path %s is that of %d networks; add the id, as in %s or %s",
			spelling.Quote(text), len(found), spelling.Quote(tree.Path(found[0])), spelling.Quote(tree.Path(found[1])))
	case len(found) > 1:
		return nil, fmt.Errorf("%s names %d entities; give a path, such as %s or %s",
			spelling.Quote(text), len(found), spelling.Quote(tree.Path(found[0])), spelling.Quote(tree.Path(found[1])))
	}
	what, spell := "path", tree.Path
	if !strings.Contains(text, "/") {
		what, spell = "path, name or id", func(e *entity.Entity) string { return e.Name }
	}
	return nil, unknown(what, text, func(yield func(string) bool) {
		for e := range tree.All() {
			if !yield(spell(e)) {
				return
			}
		}
		yield(Global)
	})
}

func unknown(what, name string, valid iter.Seq[string]) error {
	return fmt.Errorf("unknown %s %s%s", what, spelling.Quote(name), spelling.Hint(name, valid))
}
