// Package record watches a server's checks, and turns what a user lacked into a lab file.
package record

import (
	"fmt"
	"slices"
	"sync"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/activity"
	"github.com/vauthz/vauthz/lab"
)

// Recorder is safe for concurrent use.
type Recorder struct {
	limit int

	mu      sync.Mutex
	trails  map[user]*trail
	notes   int
	dropped bool
}

// A user has its key as well as its name, so that a later namesake is another.
type user struct {
	key       authz.AccountKey
	principal authz.Principal
}

func userOf(a *authz.Account) user { return user{a.Key, a.Principal} }

// A trail is what one user did.
type trail struct {
	notes    []*note
	seen     map[noteKey]*note
	listings listings
	unserved []string
}

type noteKey struct {
	entity    entity.Key
	parent    entity.Key // an entity that has moved inherits anew
	privilege string
	glimpsed  bool
}

// A note is one privilege that a call needed or, if glimpsed, profited by.
type note struct {
	// lineage is the entity and its ancestors as they were. It may not last.
	lineage                 []*entity.Entity
	privilege, call         string
	held, visible, glimpsed bool
	// onlyRead says that no call named the entity but to read it.
	onlyRead bool
	// blanket says that only calls that need the whole Admin role asked for it.
	blanket bool
}

// New returns a recorder that keeps at most limit notes, or with zero any number.
func New(limit int) *Recorder { return &Recorder{limit: limit, trails: map[user]*trail{}} }

// Observe notes what a check needed.
func (r *Recorder) Observe(check activity.Check) {
	caller := userOf(check.Subject.Account())
	r.mu.Lock()
	defer r.mu.Unlock()
	t := r.trails[caller]
	if t == nil {
		t = &trail{seen: map[noteKey]*note{}}
		r.trails[caller] = t
	}
	switch check.Kind {
	case activity.Unserved:
		if !slices.Contains(t.unserved, check.Action) {
			t.unserved = append(t.unserved, check.Action)
		}
	case activity.Listed:
		t.listings.add(check.Container, check.Needs)
	default:
		for _, need := range check.Needs {
			r.note(t, check, need)
		}
	}
}

func (r *Recorder) note(t *trail, check activity.Check, need authz.Need) {
	tree, glimpsed := check.Subject.State().Tree(), check.Kind == activity.Glimpsed
	if !glimpsed {
		t.listings.use(tree, need.Entity)
	}
	blanket := len(need.Privileges) == len(check.Subject.State().Role(authz.Admin).Privileges)
	for _, privilege := range need.Privileges {
		key := noteKey{need.Entity.Key, need.Entity.Parent, privilege, glimpsed}
		held := !glimpsed && (len(check.Missing) == 0 || check.Subject.Can(need.Entity, privilege))
		if old := t.seen[key]; old != nil {
			old.held, old.onlyRead = old.held && held, old.onlyRead && check.IsRead()
			if old.blanket && !blanket {
				old.call, old.blanket = check.Action, false
			}
			continue
		}
		if r.limit > 0 && r.notes >= r.limit {
			r.dropped = true
			continue
		}
		n := &note{
			privilege: privilege, call: check.Action, held: held, glimpsed: glimpsed, onlyRead: check.IsRead(), blanket: blanket,
			visible: check.Subject.Can(need.Entity, authz.SystemView),
		}
		for e := need.Entity; e != nil; e = tree.Get(e.Parent) {
			n.lineage = append(n.lineage, e)
		}
		t.seen[key], t.notes = n, append(t.notes, n)
		r.notes++
	}
}

// Lab returns the roles and permissions to add to base so that the user's calls pass.
func (r *Recorder) Lab(base *authz.State, name string) (*lab.Lab, error) {
	return r.lab(base, name, keepAll)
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

func (r *Recorder) lab(base *authz.State, name string, keep filter) (*lab.Lab, error) {
	recording, err := r.recording(base, name, keep)
	if err != nil {
		return nil, err
	}
	result, err := recording.Result(Shape{})
	if err != nil {
		return nil, err
	}
	return result.Lab, nil
}

// Recording returns what the user has needed so far, placed on the entities of base.
func (r *Recorder) Recording(base *authz.State, name string) (*Recording, error) {
	return r.recording(base, name, keepAll)
}

func (r *Recorder) recording(base *authz.State, name string, keep filter) (*Recording, error) {
	account := base.Account(authz.User(name))
	if account == nil {
		return nil, fmt.Errorf("there is no user %q", name)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	recording := &Recording{base: base, user: account.Principal, truncated: r.dropped}
	for caller, t := range r.trails {
		if caller == userOf(account) {
			recording.place(t, keep)
		} else {
			recording.hadCompany = true
		}
	}
	return recording, nil
}
