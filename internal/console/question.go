package console

import (
	"net/http"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/lab"
)

// maxUserOptions is the longest list of users that is offered. Past it, the name is typed.
const maxUserOptions = 500

// A question is whose rights a page shows and, optionally, for which privilege.
type question struct {
	sight
	subject   *authz.Subject
	privilege string
	search    string
}

func (v *visit) question() (question, error) {
	state := v.viewer.State()
	q := question{sight: v.viewer.sightOf(state), privilege: v.param("privilege"), search: strings.TrimSpace(v.param("q"))}
	var err error
	if q.privilege != "" {
		if q.privilege, err = naming.Privilege(state, q.privilege); err != nil {
			return q, refuse(http.StatusNotFound, "There is no such privilege: %v", err)
		}
	}
	q.subject, err = v.viewer.user(strings.TrimSpace(v.param("user")), v.viewer.readsDirectory,
		"Looking at another user takes Authorization.ModifyPermissions on some object, as listing users over SOAP does.")
	return q, err
}

func (q question) userName() string { return lab.Spell(q.subject.Account().Principal) }

// link is the address of the tree with an entity selected. It always names the
// user, so that it means the same to whoever opens it.
func (q question) link(id string) string {
	return address("", params{"user": q.userName(), "privilege": q.privilege, "entity": id, "q": q.search})
}

// A questionForm lets the viewer ask another question.
type questionForm struct {
	User, Search, Entity string
	Users                []option // none if there are too many
	OnlySelf             bool
	Privileges           []optionGroup
}

type optionGroup struct {
	Label   string
	Options []option
}

func (q question) form(selected string) questionForm {
	f := questionForm{User: q.userName(), Search: q.search, Entity: selected, OnlySelf: !q.readsDirectory()}
	if !f.OnlySelf {
		f.Users = userOptions(q.state, f.User)
	}
	for _, group := range privilegeGroups(q.state) {
		options := make([]option, len(group))
		for i, p := range group {
			options[i] = option{p.ID, p.ID, p.ID == q.privilege}
			if label := naming.LabelOf(p.ID).Path; label != "" {
				options[i] = option{p.ID, p.ID + " (" + label[strings.LastIndexByte(label, '>')+2:] + ")", p.ID == q.privilege}
			}
		}
		f.Privileges = append(f.Privileges, optionGroup{group[0].Group, options})
	}
	return f
}

func userOptions(state *authz.State, selected string) (options []option) {
	for _, account := range state.Accounts() {
		if name := lab.Spell(account.Principal); !account.Principal.Group {
			options = append(options, option{name, account.Principal.Name, name == selected})
		}
		if len(options) > maxUserOptions {
			return nil
		}
	}
	return options
}

// privilegeGroups returns the catalogue by group, all in alphabetical order.
func privilegeGroups(state *authz.State) (groups [][]authz.Privilege) {
	byGroup := map[string]int{}
	for _, p := range slices.SortedFunc(slices.Values(state.Privileges()), func(a, b authz.Privilege) int { return compareNames(a.ID, b.ID) }) {
		if _, known := byGroup[p.Group]; !known {
			byGroup[p.Group], groups = len(groups), append(groups, nil)
		}
		groups[byGroup[p.Group]] = append(groups[byGroup[p.Group]], p)
	}
	slices.SortFunc(groups, func(a, b []authz.Privilege) int { return compareNames(a[0].Group, b[0].Group) })
	return groups
}
