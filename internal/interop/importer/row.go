package importer

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

// A column is what a cell means, whatever its heading is.
type column string

// The columns. Each is named as in messages.
const (
	colPrincipal  column = "Principal"
	colIsGroup    column = "IsGroup"
	colPropagate  column = "Propagate"
	colEntity     column = "Entity"
	colEntityID   column = "EntityId"
	colEntityType column = "Entity Type"
	colRole       column = "Role"
	colRoleID     column = "RoleId"
	colName       column = "Name"
	colID         column = "Id"
	colIsSystem   column = "IsSystem"
	colPrivileges column = "PrivilegeList"
	colPrivilege  column = "Privilege" // one of several rows for a role
	colLabel      column = "Label"     // of that privilege; no heading stands for it
	colServer     column = "vCenter"
	colUID        column = "Uid"
	colReference  column = "MoRef"
	colParent     column = "Parent"
	colPath       column = "Path"

	colVM         column = "VM"
	colVMID       column = "VM ID"
	colPower      column = "Powerstate"
	colTemplate   column = "Template"
	colPool       column = "Resource pool"
	colFolder     column = "Folder"
	colFolderID   column = "Folder ID"
	colVApp       column = "vApp"
	colDatacenter column = "Datacenter"
	colCluster    column = "Cluster"
	colHost       column = "Host"
)

// headings has the further headings of each column, the preferred first.
var headings = map[column]string{
	colPrincipal: "usergroup userorgroup", colIsGroup: "group", colPropagate: "propagating propagatetochildren",
	colEntity: "entityname", colEntityID: "", colEntityType: "", colRole: "rolename", colRoleID: "", colName: "", colID: "",
	colIsSystem: "system rolesystem", colPrivileges: "privileges roleprivileges privilegeids", colPrivilege: "privilegeid privid",
	colServer: "server visdkserver", colUID: "", colReference: "", colParent: "", colPath: "",
	colVM: "", colVMID: "", colPower: "", colTemplate: "", colPool: "", colFolder: "", colFolderID: "", colVApp: "", colDatacenter: "", colCluster: "", colHost: "",
}

// headingKey is the same for "Entity Type", "entity_type" and "ENTITYTYPE".
func headingKey(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// A meaning is a heading's column, and its rank among the headings of that column.
type meaning struct {
	column column
	rank   int
}

var meanings = func() map[string]meaning {
	all := map[string]meaning{}
	for c, others := range headings {
		for rank, key := range append([]string{headingKey(string(c))}, strings.Fields(others)...) {
			all[key] = meaning{c, rank}
		}
	}
	return all
}()

// A row is one record of any form.
type row struct {
	at    lab.Position
	cells map[column]cell
}

// A cell is text, or the items of a list.
type cell struct {
	text   string
	items  []string
	isList bool
	isCut  bool // to fit a table's column
	rank   int
}

func newRow(at lab.Position) row { return row{at, map[column]cell{}} }

// put ignores a heading that means nothing here.
func (r row) put(heading string, value cell) {
	if m, known := meanings[headingKey(heading)]; known {
		if old, taken := r.cells[m.column]; !taken || m.rank < old.rank {
			value.rank = m.rank
			r.cells[m.column] = value
		}
	}
}

func (r row) set(c column, text string) { r.cells[c] = cell{text: text} }

func (r row) has(c column) bool {
	_, has := r.cells[c]
	return has
}

func (r row) text(c column) string { return strings.TrimSpace(r.cells[c].text) }

// Excel writes a boolean in its own language.
var (
	yes = strings.Fields("true yes 1 $true wahr vrai verdadero verdadeiro vero waar prawda pravda sant sand sann tosi igaz doğru истина ja oui")
	no  = strings.Fields("false no 0 $false falsch faux falso onwaar fałsz nepravda falskt falsk usann epätosi hamis yanlış ложь nein non")
)

// flag returns nil for an empty cell.
func (r row) flag(c column) (*bool, error) {
	is := func(word string) bool {
		return strings.EqualFold(word, r.text(c)) || strings.ToUpper(word) == r.text(c)
	}
	switch {
	case r.text(c) == "":
		return nil, nil
	case slices.ContainsFunc(yes, is):
		return new(true), nil
	case slices.ContainsFunc(no, is):
		return new(false), nil
	}
	return nil, errorAt(r.at, "%s is %s; write True or False", c, spelling.Quote(r.text(c)))
}

// number returns nil for an empty cell.
func (r row) number(c column) (*int32, error) {
	if r.text(c) == "" {
		return nil, nil
	}
	n, err := strconv.ParseInt(r.text(c), 10, 32)
	if err != nil {
		return nil, errorAt(r.at, "the %s %s is not a 32-bit integer in plain digits", c, spelling.Quote(r.text(c)))
	}
	return new(int32(n)), nil
}

func (r row) require(columns ...column) error {
	for _, c := range columns {
		if r.text(c) == "" {
			return errorAt(r.at, "the row has no %s; fill it in, or export again with that column", c)
		}
	}
	return nil
}

// A subject is what a row is about.
type subject int

const (
	aboutNothing subject = iota
	aboutPermission
	aboutRole
	aboutMachine
	aboutObject
)

func (r row) subject() subject {
	isNamed := r.has(colName) || r.has(colRole)
	switch {
	case r.has(colPrincipal):
		return aboutPermission
	case r.has(colVM) && r.has(colDatacenter):
		return aboutMachine
	case r.has(colReference) && (r.has(colPath) || r.has(colName) && r.has(colParent)):
		return aboutObject
	case r.has(colPrivileges), r.has(colPrivilege), isNamed && (r.has(colIsSystem) || r.has(colRoleID) || r.has(colID)):
		return aboutRole
	}
	return aboutNothing
}
