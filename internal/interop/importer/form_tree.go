package importer

import (
	"cmp"
	"slices"
)

// maxDepth is more than any export nests.
const maxDepth = 64

// A node is a value of JSON, YAML or Clixml. Those forms differ only in how it is parsed.
type node struct {
	line     int
	key      string // in its parent, if that is an object
	text     string
	children []*node
	shape    shape
}

type shape int

const (
	isNull shape = iota
	isScalar
	isArray
	isObject
)

// member returns the first of the named members that there is, or a null.
func (n *node) member(names ...string) *node {
	for _, name := range names {
		if i := slices.IndexFunc(n.children, func(c *node) bool { return headingKey(c.key) == name }); i >= 0 {
			return n.children[i]
		}
	}
	return new(node)
}

// list returns the elements of an array, which Windows PowerShell may wrap with its count.
func (n *node) list() ([]*node, bool) {
	if n.shape == isObject && n.member("count").shape == isScalar {
		n = n.member("value")
	}
	return n.children, n.shape == isArray
}

func (n *node) cell() cell {
	elements, isList := n.list()
	if !isList {
		return cell{text: cmp.Or(n.member("name").text, n.text)}
	}
	c := cell{isList: true}
	for _, e := range elements {
		c.items = append(c.items, cmp.Or(e.member("id", "privid").text, e.text))
	}
	return c
}

func (n *node) row(d document) row {
	r := newRow(d.line(n.line))
	for _, member := range n.children {
		r.put(member.key, member.cell())
	}
	// An entity is a reference in govc's output, and a whole object in PowerCLI's.
	if id := n.member("entity").member("value", "id").text; id != "" && !r.has(colEntityID) {
		r.set(colEntityID, id)
	}
	return r
}

// containers are the keys that say what a list holds, and so name no role.
var containers = []string{"", "role", "roles", "localroleinfo", "localrolefacts", "ansiblefacts", "result", "results", "data", "value", "msg"}

// treeRows returns the records at any depth.
func treeRows(d document, root *node) ([]row, error) {
	var rows []row
	var visit func(n *node, inList bool)
	visit = func(n *node, inList bool) {
		r, isNamed := newRow(d.line(n.line)), !slices.Contains(containers, headingKey(n.key))
		if n.shape == isObject {
			r = n.row(d)
		} else if c := n.cell(); !inList && slices.ContainsFunc(c.items, isPrivilegeText) {
			r.cells[colPrivileges] = c
		}
		switch about := r.subject(); {
		case about == aboutRole && isNamed && !r.has(colName) && !r.has(colRole) && !isPrivilegeID(r.text(colID)):
			r.set(colName, n.key)
			fallthrough
		case about != aboutNothing:
			rows = append(rows, r)
		case inList && n.shape == isObject && isPrivilegeID(r.text(colID)):
			r.set(colName, "")
			rows = append(rows, r)
		case inList && (r.has(colName) || r.has(colRole) || r.has(colRoleID) || r.has(colPropagate)):
			rows = append(rows, r) // to be refused
		default:
			for _, child := range n.children {
				if child.shape == isObject || child.shape == isArray {
					visit(child, n.shape == isArray)
				}
			}
		}
	}
	if visit(root, false); len(rows) == 0 {
		return nil, unrecognised(d)
	}
	return rows, nil
}

func isPrivilegeText(text string) bool { return isPrivilegeID(text) || isEntry(text) }
