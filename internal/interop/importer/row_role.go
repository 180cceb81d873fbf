package importer

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

func (m *model) addRoleRows(d document, rows []row) error {
	var roles []role
	gathering := map[string]int{} // the roles that have a row for each privilege
	for _, r := range rows {
		r = r.asPrivilege()
		found, err := m.role(d, r)
		if err != nil {
			return err
		}
		if i, begun := gathering[composed(found.name)]; begun && r.has(colPrivilege) {
			roles[i].privileges = append(roles[i].privileges, found.privileges...)
			continue
		}
		if r.has(colPrivilege) && found.lost == "" {
			gathering[composed(found.name)] = len(roles)
		}
		roles = append(roles, found)
	}
	m.addRoles(roles)
	return nil
}

// asPrivilege renames the cells of a row of Get-VIPrivilege, whose Id and Name are not a role's.
func (r row) asPrivilege() row {
	if r.has(colPrivileges) || r.has(colPrivilege) || !isPrivilegeID(r.text(colID)) {
		return r
	}
	renamed := newRow(r.at)
	renamed.cells[colPrivilege] = r.cells[colID]
	if r.has(colRole) {
		renamed.cells[colRole] = r.cells[colRole]
	}
	renamed.set(colLabel, r.text(colName))
	return renamed
}

func (m *model) role(d document, r row) (role, error) {
	system, err := r.flag(colIsSystem)
	if err != nil {
		return role{}, err
	}
	nameColumn, idColumn := colName, colID
	if r.has(colRole) {
		nameColumn = colRole
	}
	if r.has(colRoleID) {
		idColumn = colRoleID
	}
	found := role{at: r.at, name: r.text(nameColumn), custom: system != nil && !*system}
	switch file := filepath.Base(d.name); {
	case !r.has(nameColumn) && !r.has(idColumn):
		found.at, found.name, found.custom = d.line(0), strings.TrimSuffix(file, filepath.Ext(file)), true
	case found.name == "":
		return role{}, r.require(nameColumn)
	case r.cells[colPrivileges].isList || r.cells[colPrivilege].isList: // where there are lists, spaces are no padding
		found.name = r.cells[nameColumn].text
	}
	if found.name != strings.TrimSpace(found.name) || strings.ContainsRune(found.name, '\u00a0') {
		m.note("%s: the role %s keeps its outer or no-break spaces", r.at, spelling.Quote(found.name))
	}
	if found.id, err = r.number(idColumn); err != nil {
		return role{}, err
	}
	listed, lost := r.privileges()
	if found.lost = lost; lost != "" {
		return found, nil
	}
	for _, text := range listed {
		// A role that has an id comes from a vCenter, whose ids are real however they look.
		ids, err := m.privilegesMeant(r.at, text, found.id != nil)
		if err = cmp.Or(err, checkLabel(r, ids)); err != nil {
			return role{}, err
		}
		found.privileges = append(found.privileges, ids...)
	}
	return found, nil
}

// privileges returns a row's privileges as they are written, or why it lacks them.
func (r row) privileges() (listed []string, lost string) {
	c := colPrivileges
	if !r.has(c) {
		c = colPrivilege
	}
	text := strings.Trim(r.text(c), "{}")
	switch cell := r.cells[c]; {
	case cell.isList:
		return cell.items, ""
	case text == "":
		return nil, "it has no " + string(colPrivileges)
	case strings.HasPrefix(text, "System.") && strings.Contains(text, "["):
		return nil, string(c) + " has " + spelling.Quote(text) + " in their place"
	case strings.HasSuffix(text, "...") || strings.HasSuffix(text, "…"):
		return nil, string(c) + " is cut short"
	}
	return splitPrivileges(text), ""
}

// checkLabel refuses a row whose label is that of another privilege than its id.
func checkLabel(r row, ids []string) error {
	if len(ids) != 1 || r.text(colLabel) == "" {
		return nil
	}
	group := ids[0][:strings.LastIndexByte(ids[0], '.')+1]
	if meant := naming.PrivilegesSpelt(group + r.text(colLabel)); len(meant) > 0 && !slices.Contains(meant, ids[0]) {
		return errorAt(r.at, "the name %s is that of %s, but the id is %s; correct one of them", spelling.Quote(r.text(colLabel)), meant[0], ids[0])
	}
	return nil
}
