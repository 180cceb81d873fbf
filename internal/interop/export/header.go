package export

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/authz"
)

const preamble = `Creates roles and permissions on a vCenter that has the users, groups and inventory already.
A permission overrides what its holder inherits, and a group's reaches every member that the vCenter knows.`

const checksFirst = `It checks first, and changes nothing if a role, a permission that it would replace or an entity's type
is not as the lab has it. VAUTHZ_FORCE=1 in the environment goes on, and overwrites those that it sets.`

// header returns the opening comment. The format's own advice comes first.
func (w *work) header(advice string) string {
	return comment(slices.Concat(strings.Split(preamble+"\n"+advice, "\n"),
		w.accountNotes(), w.domainNotes(), w.privilegeNotes(), w.changeNotes(), w.omissionNotes())...)
}

// comment keeps each text on one line after a #, which suits all three languages.
func comment(lines ...string) string {
	var b strings.Builder
	for _, line := range lines {
		b.WriteString("# " + strings.Map(func(r rune) rune {
			if unicode.IsGraphic(r) {
				return r
			}
			return ' '
		}, line) + "\n")
	}
	return b.String()
}

// accountNotes names the accounts and memberships that the permissions count on and the base lacks.
func (w *work) accountNotes() (notes []string) {
	holders := map[authz.Principal]bool{}
	for _, g := range slices.Concat(w.grants, w.globals) {
		holders[g.principal] = true
	}
	for _, account := range w.state.Accounts() {
		old := w.base.Account(account.Principal)
		if old == nil && holders[account.Principal] {
			notes = append(notes, fmt.Sprintf("The %s must exist.", account.Principal))
		}
		for _, key := range account.Groups {
			group := w.state.AccountByKey(key).Principal
			if oldGroup := w.base.Account(group); old == nil || oldGroup == nil || !slices.Contains(old.Groups, oldGroup.Key) {
				notes = append(notes, fmt.Sprintf("The %s must be a member of the %s.", account.Principal, group))
			}
		}
	}
	if len(w.globals) > 0 && w.globalAPI() != mobAPI {
		notes = append(notes, "vSphere 9 accepts a global permission for a user or group that does not exist, so check their spelling.")
	}
	return notes
}

// domainNotes warns of domains that vCenter may report under another name, which hides a principal's permissions from a check.
func (w *work) domainNotes() (notes []string) {
	var domains []string
	for _, g := range slices.Concat(w.grants, w.globals) {
		if domain := g.principal.Domain(); domain != authz.DefaultDomain && strings.Contains(domain, ".") && !slices.Contains(domains, domain) {
			domains = append(domains, domain)
			notes = append(notes, "If the vCenter shows "+domain+" by a short name, give that as its alias under the lab's domains and export again.")
		}
	}
	return notes
}

// privilegeNotes says which vCenters would refuse the roles.
func (w *work) privilegeNotes() (notes []string) {
	var used []string
	for _, role := range w.roles {
		used = append(used, role.Privileges...)
	}
	slices.Sort(used)
	used = slices.Compact(used)
	extra := w.state.Settings().ExtraPrivileges
	note := func(text string, applies func(privilege string) bool) {
		if ids := slices.DeleteFunc(slices.Clone(used), func(id string) bool { return !applies(id) }); len(ids) > 0 {
			notes = append(notes, text+strings.Join(ids, ", ")+".")
		}
	}
	note("The vCenter must have these privileges, which are not built in: ", func(id string) bool { return slices.Contains(extra, id) })
	if version := w.state.APIVersion(); version != "" {
		return append(notes, "The lab is for vSphere "+string(version)+".")
	}
	for _, version := range authz.APIVersions() {
		note("The lab has no apiVersion, and vSphere "+string(version)+" lacks ", func(id string) bool { return !version.Has(id) && !slices.Contains(extra, id) })
	}
	return notes
}

// changeNotes names what the vCenter has and will have no longer.
func (w *work) changeNotes() (notes []string) {
	for _, role := range w.roles {
		if w.base.RoleNamed(role.Name) != nil {
			notes = append(notes, "WARNING: this changes the existing role "+role.Name+" for everyone who holds it.")
		}
	}
	for _, g := range slices.Concat(w.grants, w.globals) {
		if old, had := w.before[g.slot()]; had {
			notes = append(notes, fmt.Sprintf("WARNING: the permission of %s on %s, with the role %s, is replaced.", g.principal, w.path(g), old.role.Name))
		}
	}
	return notes
}

// omissionNotes says what a script cannot or will not do.
func (w *work) omissionNotes() (notes []string) {
	for _, role := range w.state.Roles() {
		if old := w.base.RoleNamed(role.Name); role.Summary != role.Name && (old == nil || old.Summary != role.Summary) && !role.System {
			notes = append(notes, "The description of the role "+role.Name+" is left out.")
		}
	}
	var left []string
	for s, g := range w.before {
		if _, stays := w.after[s]; !stays {
			left = append(left, fmt.Sprintf("The permission of %s on %s", g.principal, w.path(g)))
		}
	}
	for _, role := range w.base.Roles() {
		if !role.System && w.state.RoleNamed(role.Name) == nil {
			left = append(left, "The role "+role.Name)
		}
	}
	for _, old := range w.base.Accounts() {
		account := w.state.Account(old.Principal)
		if account == nil {
			left = append(left, "The "+old.Principal.String())
			continue
		}
		for _, key := range old.Groups {
			if group := w.state.Account(w.base.AccountByKey(key).Principal); group != nil && !slices.Contains(account.Groups, group.Key) {
				left = append(left, fmt.Sprintf("The membership of %s in %s", account.Principal, group.Principal))
			}
		}
	}
	slices.Sort(left)
	for _, what := range left {
		notes = append(notes, what+" is left in place, though the lab removes it.")
	}
	return notes
}
