package importer

import (
	"slices"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// dropMisfits takes out of an endpoint's model, with a note, each thing that a lab would refuse.
func (m *model) dropMisfits() {
	fits := func(what, name string, try func(*authz.Tx) error) bool {
		_, err := builtIn().Edit(try)
		if err != nil {
			m.note("left out %s %s: %v", what, spelling.Quote(name), err)
		}
		return err == nil
	}
	verdicts := map[authz.Principal]bool{}
	isMisfit := func(p authz.Principal) bool {
		if _, judged := verdicts[p]; !judged {
			verdicts[p] = builtIn().Account(p) != nil || fits("all about the account", p.Name, func(tx *authz.Tx) error { return tx.AddAccount(p) })
		}
		return !verdicts[p]
	}
	m.accounts = slices.DeleteFunc(m.accounts, func(a account) bool { return isMisfit(a.principal) })
	shortened := map[authz.Principal]bool{}
	for i, a := range m.accounts {
		m.accounts[i].groups = slices.DeleteFunc(a.groups, func(name string) bool { return isMisfit(authz.Group(name)) })
		if m.accounts[i].fullName = oneLine(a.fullName); m.accounts[i].fullName != strings.TrimSpace(a.fullName) && !shortened[a.principal] {
			shortened[a.principal] = true
			m.note("the description of %s is cut down to one short line", spelling.Quote(a.principal.Name))
		}
	}
	m.permissions = slices.DeleteFunc(m.permissions, func(p permission) bool {
		if id := authz.RoleID(p.roleID); id == authz.View || id == authz.Anonymous {
			m.note("left out a permission of %s: its role cannot be granted", spelling.Quote(p.principal))
			return true
		}
		return isMisfit(principalOf(p.principal, *p.group))
	})

	odd := map[string]bool{}
	for _, r := range m.roles {
		m.privileges = append(m.privileges, r.privileges...)
	}
	m.privileges = slices.DeleteFunc(sortedSet(m.privileges), func(id string) bool {
		odd[id] = !fits("the privilege", id, func(tx *authz.Tx) error { return tx.DefinePrivileges(id) })
		return odd[id]
	})
	m.roles = slices.DeleteFunc(m.roles, func(r role) bool {
		return builtIn().RoleNamed(r.name) == nil && !fits("the role", r.name, func(tx *authz.Tx) error {
			_, err := tx.AddRole(r.name)
			return err
		})
	})
	for i, r := range m.roles {
		m.roles[i].privileges = slices.DeleteFunc(slices.Clone(r.privileges), func(id string) bool { return odd[id] })
	}
}

func oneLine(text string) string {
	const longest = 255
	words := strings.FieldsFunc(strings.ToValidUTF8(text, " "), func(r rune) bool { return !unicode.IsGraphic(r) })
	runes := []rune(strings.TrimSpace(strings.Join(words, " ")))
	return string(runes[:min(len(runes), longest)])
}
