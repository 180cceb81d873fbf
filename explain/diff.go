package explain

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// Difference is how the rights of some principals differ between two states.
type Difference struct {
	Principals []string `json:"principals"` // each "user NAME" or "group NAME"
	Changes    []Change `json:"changes"`
}

// Change is what is gained and lost on an entity, and on those below it that no
// other Change names. One with neither is an exception to the Change above it.
// The Entity "global" is the global level and, unless "tags and libraries" follows, those too.
type Change struct {
	Entity string   `json:"entity"`
	Below  int      `json:"below"` // how many more entities it covers
	Gained []string `json:"gained,omitempty"`
	Lost   []string `json:"lost,omitempty"`
}

// Diff returns who gains and who loses what, at the global level and on the entities
// of the later state. Entities are matched by path, and principals with the same
// changes are listed together.
func Diff(before, after *authz.State) []Difference {
	d := differ{before: before, after: after, twins: map[entity.Key]*entity.Entity{}, sameShape: true}
	d.match(before.Tree().Root(), after.Tree().Root())
	d.sameShape = d.sameShape && before.Tree().Len() == after.Tree().Len()
	grantsBefore, grantsAfter := grantsByAccount(before), grantsByAccount(after)

	principals := []authz.Principal{}
	for _, a := range after.Accounts() {
		principals = append(principals, a.Principal)
	}
	for _, a := range before.Accounts() {
		if after.Account(a.Principal) == nil {
			principals = append(principals, a.Principal)
		}
	}
	differences, index := []Difference{}, map[string]int{}
	for _, p := range principals {
		was, is := before.Subject(p), after.Subject(p)
		if d.sameShape && slices.Equal(grantsOf(was, grantsBefore), grantsOf(is, grantsAfter)) {
			continue
		}
		w := diffWalk{differ: &d, was: was, is: is}
		w.visitGlobal()
		if w.visit(after.Tree().Root(), -1); w.changes == nil {
			continue
		}
		key := fmt.Sprint(w.changes)
		if _, listed := index[key]; !listed {
			index[key], differences = len(differences), append(differences, Difference{Changes: w.changes})
		}
		differences[index[key]].Principals = append(differences[index[key]].Principals, p.String())
	}
	return differences
}

type differ struct {
	before, after *authz.State
	twins         map[entity.Key]*entity.Entity // the earlier entity at the same path
	// sameShape says that the trees inherit alike, so that only changed grants matter.
	sameShape bool
}

func (d *differ) match(old, e *entity.Entity) {
	d.twins[e.Key] = old
	d.sameShape = d.sameShape && old.Kind == e.Kind &&
		d.before.Location(old.Pool) == d.after.Location(e.Pool) && d.before.Location(old.Primary) == d.after.Location(e.Primary)
	for child := range d.after.Tree().Children(e) {
		if twin := d.earlier(old, child); twin != nil {
			d.match(twin, child)
		} else {
			d.sameShape = false
		}
	}
}

// earlier returns the child of oldParent that e was, or nil. Networks that share a name go by their ids.
func (d *differ) earlier(oldParent, e *entity.Entity) *entity.Entity {
	named := d.before.Tree().Named(oldParent, e.Name)
	for _, old := range named {
		if old.ID == e.ID || len(named) == 1 && !d.after.Tree().HasNamesake(e) {
			return old
		}
	}
	return nil
}

// grantsByAccount spells each permission by what it means, not by ids.
func grantsByAccount(state *authz.State) map[authz.AccountKey][]string {
	privileges := map[authz.RoleID][sha256.Size]byte{}
	for _, role := range state.Roles() {
		privileges[role.ID] = sha256.Sum256([]byte(strings.Join(role.Privileges, "\n")))
	}
	grants := map[authz.AccountKey][]string{}
	for _, p := range state.Permissions() {
		key := state.Account(p.Principal).Key
		grants[key] = append(grants[key], fmt.Sprintf("%q %v %v %x", state.Location(p.Entity), p.Principal.Group, p.Propagate, privileges[p.Role]))
	}
	return grants
}

func grantsOf(subject *authz.Subject, byAccount map[authz.AccountKey][]string) []string {
	var all []string
	for key, grants := range byAccount {
		if subject.In(key) {
			all = append(all, grants...)
		}
	}
	slices.Sort(all)
	return all
}

type diffWalk struct {
	*differ
	was, is *authz.Subject
	changes []Change
}

func (w *diffWalk) compare(old, e *entity.Entity) (c Change) {
	if before, after := w.was.Privileges(old), w.is.Privileges(e); !slices.Equal(before, after) {
		c.Gained, c.Lost = subtract(after, before), subtract(before, after)
	}
	return c
}

func (c Change) isLike(other Change) bool {
	return slices.Equal(c.Gained, other.Gained) && slices.Equal(c.Lost, other.Lost)
}

// visitGlobal compares the global level and what lies under it.
func (w *diffWalk) visitGlobal() {
	var above Change
	for _, e := range []*entity.Entity{authz.GlobalLevel(), tagsAndLibraries} {
		if now := w.compare(e, e); !now.isLike(above) {
			now.Entity = e.Name
			above, w.changes = now, append(w.changes, now)
		}
	}
}

// visit compares e and its descendants. above is the index of the Change that covers its parent, or -1.
func (w *diffWalk) visit(e *entity.Entity, above int) {
	now, inherited := w.compare(w.twins[e.Key], e), Change{}
	if above >= 0 {
		inherited = w.changes[above]
	}
	if !now.isLike(inherited) {
		now.Entity = w.after.Location(e.Key)
		above, w.changes = len(w.changes), append(w.changes, now)
	} else if above >= 0 {
		w.changes[above].Below++
	}
	children := slices.SortedFunc(w.after.Tree().Children(e), func(a, b *entity.Entity) int { return cmp.Compare(a.Name, b.Name) })
	for _, child := range children {
		w.visit(child, above)
	}
}

// subtract returns, in alphabetical order, what list has and others lacks.
func subtract(list, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	var rest []string
	for _, id := range list {
		if _, found := slices.BinarySearch(others, id); !found {
			rest = append(rest, id)
		}
	}
	slices.Sort(rest)
	return rest
}

// String returns the difference as "vauthz diff" prints it.
func (d Difference) String() string {
	const mostPrivileges = 12
	var b strings.Builder
	fmt.Fprintln(&b, strings.Join(d.Principals, ", "))
	for _, c := range d.Changes {
		fmt.Fprintf(&b, "  %s", c.Entity)
		if c.Below > 0 {
			fmt.Fprintf(&b, " and %d below", c.Below)
		}
		if len(c.Gained)+len(c.Lost) == 0 {
			b.WriteString(": no change")
		}
		if len(c.Gained) > 0 {
			b.WriteString("\n    + " + summarize(c.Gained, mostPrivileges))
		}
		if len(c.Lost) > 0 {
			b.WriteString("\n    - " + summarize(c.Lost, mostPrivileges))
		}
		b.WriteByte('\n')
	}
	return b.String()
}
