package console

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
)

const (
	pageSize = 100 // children or matches that are sent at once
	// smallTree is the most entities that a tree may have for it to start fully open.
	smallTree = 60
)

type treeView struct {
	Form    questionForm
	Note    string // why the inventory has no verdicts
	Top     branch
	Matches *matches // in place of Top, for a search
	Why     *whyView
}

// A branch is a run of siblings, with links to those before and after it.
type branch struct {
	Earlier, Later *more
	Nodes          []node
}

type node struct {
	place
	standing
	Verdict badge // if there is a privilege
	// Unit is the owner's name, for a member of a complex entity.
	Unit     string
	Link     string
	Selected bool
	Load     string  // the address of its children, if it has any
	Children *branch // if it is open
}

// more stands for siblings that are not shown yet.
type more struct {
	Count      int
	Link, Load string
}

type matches struct {
	Nodes         []node
	Total, Unseen int
	Clear         string
}

func showTree(v *visit) error {
	q, err := v.question()
	if err != nil {
		return err
	}
	view := treeView{Note: explain.GlobalNote(q.privilege)}
	t, title := treeDrawing{question: q}, "Tree"
	if id := v.param("entity"); id != "" {
		if t.selected, err = v.viewer.entity(id); err != nil {
			return err
		}
		judged := explain.JudgedOn(q.privilege, t.selected)
		if view.Why = q.why(judged); !authz.IsGlobal(t.selected) {
			view.Why.Note = view.Note
		}
		view.Why.Others, title = q.others(judged), view.Why.Name
	}
	if v.part() == "" {
		if view.Form = q.form(v.param("entity")); q.search != "" {
			view.Matches = t.find()
		} else {
			view.Top = t.top()
		}
	}
	return render(v, http.StatusOK, treePage, title, view)
}

func showChildren(v *visit) error {
	q, err := v.question()
	if err != nil {
		return err
	}
	parent, err := v.viewer.entity(v.param("parent"))
	if err != nil {
		return err
	}
	t := treeDrawing{question: q}
	children := t.children(parent)
	from, fromErr := strconv.Atoi(cmp.Or(v.param("from"), "0"))
	to, toErr := strconv.Atoi(cmp.Or(v.param("to"), strconv.Itoa(len(children))))
	if fromErr != nil || toErr != nil || from < 0 || to < from {
		return refuse(http.StatusBadRequest, "from and to must be positions, in that order.")
	}
	return send(v, http.StatusOK, treePage, "branch", t.branch(children[:min(to, len(children))], min(from, len(children))))
}

// A treeDrawing answers a question for many entities.
type treeDrawing struct {
	question
	selected *entity.Entity
	open     map[entity.Key]bool
	openAll  bool
}

// top opens the way to the selected entity, or all of a small tree.
func (t treeDrawing) top() branch {
	tree := t.state.Tree()
	t.open, t.openAll = map[entity.Key]bool{entity.RootKey: true}, tree.Len() <= smallTree
	for e := t.selected; e != nil; e = tree.Get(e.Parent) {
		t.open[e.Key] = true
	}
	tops := []*entity.Entity{authz.GlobalLevel()}
	if t.sees(tree.Root()) {
		tops = append(tops, tree.Root())
	}
	return t.branch(tops, 0)
}

// children returns those that the viewer sees: members of the parent's unit first, then by name.
func (t treeDrawing) children(parent *entity.Entity) []*entity.Entity {
	type child struct {
		*entity.Entity
		order string
	}
	var visible []child
	tree := t.state.Tree()
	for e := range tree.Children(parent) {
		if rank := "1"; t.sees(e) {
			if tree.Owner(e).Key == parent.Key {
				rank = "0"
			}
			visible = append(visible, child{e, rank + strings.ToLower(e.Name)})
		}
	}
	slices.SortFunc(visible, func(a, b child) int { return cmp.Or(strings.Compare(a.order, b.order), cmp.Compare(a.Key, b.Key)) })
	children := make([]*entity.Entity, len(visible))
	for i, c := range visible {
		children[i] = c.Entity
	}
	return children
}

// branch draws a page of siblings.
func (t treeDrawing) branch(siblings []*entity.Entity, from int) branch {
	to := min(from+pageSize, len(siblings))
	b := branch{Later: t.more(siblings, to, len(siblings))}
	for _, e := range siblings[from:to] {
		n := t.node(e)
		if t.hasChildren(e) {
			if n.Load = t.load(e, 0, 0); t.openAll || t.open[e.Key] {
				n.Children = t.opened(e)
			}
		}
		b.Nodes = append(b.Nodes, n)
	}
	return b
}

// opened draws the page of children that leads to the selected entity, or else the first.
func (t treeDrawing) opened(parent *entity.Entity) *branch {
	children := t.children(parent)
	from := max(0, slices.IndexFunc(children, func(e *entity.Entity) bool { return t.open[e.Key] })) / pageSize * pageSize
	b := t.branch(children, from)
	b.Earlier = t.more(children, 0, from)
	return &b
}

func (t treeDrawing) hasChildren(parent *entity.Entity) bool {
	for e := range t.state.Tree().Children(parent) {
		if t.sees(e) {
			return true
		}
	}
	return false
}

func (t treeDrawing) more(siblings []*entity.Entity, from, to int) *more {
	if from >= to {
		return nil
	}
	next := siblings[from]
	return &more{Count: to - from, Link: t.link(next.ID), Load: t.load(t.state.Tree().Get(next.Parent), from, to)}
}

// load is the address of a range of children or, if to is zero, of all.
func (t treeDrawing) load(parent *entity.Entity, from, to int) string {
	p := params{"user": t.userName(), "privilege": t.privilege, "parent": parent.ID}
	if to > 0 {
		p["from"], p["to"] = strconv.Itoa(from), strconv.Itoa(to)
	}
	return address("children", p)
}

func (t treeDrawing) node(e *entity.Entity) node {
	n := node{
		place: t.place(e), standing: standingOf(t.state, e, t.subject.Explain(e)),
		Unit: t.unitOf(e), Link: t.link(e.ID), Selected: e == t.selected,
	}
	if judged := explain.JudgedOn(t.privilege, e); t.privilege != "" && judged.Key == e.Key {
		n.Verdict = verdict(t.subject.Can(judged, t.privilege))
	}
	return n
}

func (s sight) unitOf(e *entity.Entity) string {
	if owner := s.state.Tree().Owner(e); owner.Key != e.Key {
		return s.place(owner).Name
	}
	return ""
}

// find matches part of a name, or a whole id or path.
func (t treeDrawing) find() *matches {
	tree, wanted := t.state.Tree(), strings.ToLower(t.search)
	m, byPath := new(matches), tree.Find(t.search)
	for e := range tree.All() {
		matched := e == byPath || e.ID == t.search || strings.Contains(strings.ToLower(entity.UnescapeName(e.Name)), wanted)
		if matched && t.sees(e) {
			if m.Total++; m.Total <= pageSize {
				m.Nodes = append(m.Nodes, t.node(e))
			}
		}
	}
	var selected string
	if t.search = ""; t.selected != nil {
		selected = t.selected.ID
	}
	m.Unseen, m.Clear = m.Total-len(m.Nodes), t.link(selected)
	return m
}
