// Package record watches a server's checks, and turns what a user lacked into a lab file.
package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/internal/grantplan"
	"github.com/vauthz/vauthz/lab"
)

// Recorder is safe for concurrent use.
type Recorder struct {
	limit int

	mu      sync.Mutex
	notes   map[user][]*note
	seen    map[noteKey]*note
	dropped bool
}

// A user has its key as well as its name, so that a later namesake is another.
type user struct {
	key       authz.AccountKey
	principal authz.Principal
}

func userOf(a *authz.Account) user { return user{a.Key, a.Principal} }

type noteKey struct {
	user      user
	entity    entity.Key
	parent    entity.Key // an entity that has moved inherits anew
	privilege string
}

// A note is one privilege that a call needed.
type note struct {
	// lineage is the entity and its ancestors as they were. It may not last.
	lineage         []*entity.Entity
	privilege, call string
	held, visible   bool
}

// New returns a recorder that keeps at most limit notes, or with zero any number.
func New(limit int) *Recorder {
	return &Recorder{limit: limit, notes: map[user][]*note{}, seen: map[noteKey]*note{}}
}

// Observe notes what a check needed.
func (r *Recorder) Observe(check activity.Check) {
	tree, caller := check.Subject.State().Tree(), userOf(check.Subject.Account())
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, need := range check.Needs {
		for _, privilege := range need.Privileges {
			key := noteKey{caller, need.Entity.Key, need.Entity.Parent, privilege}
			held := len(check.Missing) == 0 || check.Subject.Can(need.Entity, privilege)
			if old := r.seen[key]; old != nil {
				old.held = old.held && held
				continue
			}
			if r.limit > 0 && len(r.seen) >= r.limit {
				r.dropped = true
				continue
			}
			n := &note{privilege: privilege, call: check.Action, held: held, visible: check.Subject.Can(need.Entity, authz.SystemView)}
			for e := need.Entity; e != nil; e = tree.Get(e.Parent) {
				n.lineage = append(n.lineage, e)
			}
			r.seen[key], r.notes[caller] = n, append(r.notes[caller], n)
		}
	}
}

// Lab returns the roles and permissions to add to base so that the user's calls pass.
func (r *Recorder) Lab(base *authz.State, name string) (*lab.Lab, error) {
	return r.lab(base, name, func(*note, *entity.Entity) bool { return true })
}

// VisibleLab is Lab for the user's own eyes: it names nothing that is hidden from the user.
func (r *Recorder) VisibleLab(base *authz.State, name string) (*lab.Lab, error) {
	subject, withheld := base.Subject(authz.User(name)), false
	l, err := r.lab(base, name, func(n *note, on *entity.Entity) bool {
		visible := authz.IsGlobal(on) || subject.Can(on, authz.SystemView) && (n.visible || on.Key == n.lineage[0].Key)
		withheld = withheld || !visible
		return visible
	})
	if err == nil && withheld {
		l.Comment = "Calls on objects that you cannot see are left out. An administrator gets the whole file.\nAs for the rest: " + l.Comment
	}
	return l, err
}

// A filter chooses notes. on is the entity where the note would be put.
type filter func(n *note, on *entity.Entity) bool

func (r *Recorder) lab(base *authz.State, name string, keep filter) (*lab.Lab, error) {
	account := base.Account(authz.User(name))
	if account == nil {
		return nil, fmt.Errorf("there is no user %q", name)
	}
	wants, complete := r.wants(base.Tree(), userOf(account), keep)
	p, err := grantplan.Make(base, account.Principal, wants)
	if err != nil {
		return nil, err
	}
	user := lab.Spell(account.Principal)
	l := &lab.Lab{AllowAdminOverride: p.OverridesAdmin, Comment: "What " + user + " lacked. Load it after the lab that it was recorded on."}
	if len(p.Grants) == 0 {
		l.Comment = user + " lacked nothing."
	}
	if !complete {
		l.Comment += "\nThe recording was full, so later calls are missing."
	}
	for _, g := range p.Grants {
		permission := lab.Permission{Entity: base.Location(g.Entity.Key), User: user, Role: "ReadOnly", Propagate: &g.Propagate}
		comments := slices.Clone(g.Widening)
		for i := range comments {
			comments[i] = "Wider than needed: " + comments[i]
		}
		if role := roleFor(g); len(role.Privileges) > 0 {
			role.Name = freeName(base, l, account.Principal.Login()+"-"+entity.UnescapeName(g.Entity.Name))
			l.Roles, permission.Role = append(l.Roles, role), role.Name
		} else {
			comments = append([]string{"For " + cmp.Or(g.Added[authz.SystemRead], g.Added[authz.SystemView], "reading") + "."}, comments...)
		}
		permission.Comment = strings.Join(comments, "\n")
		l.Permissions = append(l.Permissions, permission)
	}
	return l, nil
}

// wants puts each note on its entity or, if the tree lacks that, on its nearest lasting ancestor.
func (r *Recorder) wants(tree *entity.Tree, caller user, keep filter) (wants []grantplan.Want, complete bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, n := range r.notes[caller] {
		if e := n.lineage[0]; authz.IsGlobal(e) { // one note stands for every tag and library, so it names none
			if keep(n, e) {
				wants = append(wants, grantplan.Want{Entity: e, Privilege: n.privilege, Held: n.held, Why: n.call})
			}
			continue
		}
		for depth, then := range n.lineage {
			if e := tree.Get(then.Key); e != nil && e.ID == then.ID {
				why := n.call + " on " + entity.UnescapeName(n.lineage[0].Name)
				if keep(n, e) {
					wants = append(wants, grantplan.Want{Entity: e, Privilege: n.privilege, Below: depth > 0, Held: n.held, Why: why})
				}
				break
			}
		}
	}
	return wants, !r.dropped
}

func roleFor(g grantplan.Grant) lab.Role {
	role := lab.Role{Privileges: g.Privileges(), Comments: map[string]string{}}
	for _, privilege := range role.Privileges {
		role.Comments[privilege] = cmp.Or(g.Added[privilege], "held already, and kept")
	}
	return role
}

func freeName(base *authz.State, l *lab.Lab, wish string) string {
	const longest = 70 // vCenter takes 80
	if runes := []rune(wish); len(runes) > longest {
		wish = string(runes[:longest])
	}
	name := wish
	for n := 2; base.RoleNamed(name) != nil || slices.ContainsFunc(l.Roles, func(r lab.Role) bool { return r.Name == name }); n++ {
		name = fmt.Sprintf("%s-%d", wish, n)
	}
	return name
}
