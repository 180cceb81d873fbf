package lab

import (
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/internal/text/textfile"
)

// Warnings lists, a line each, the entries that are valid but do not do what
// they seem to, in a state to which the lab has been applied.
func (l *Lab) Warnings(state *authz.State) []string {
	warnings := slices.Clone(l.Notes)
	warn := func(at Position, text string) {
		if at.String() != "" {
			text = at.String() + ": " + text
		}
		if len(warnings) < maxProblems {
			warnings = append(warnings, text)
		}
	}
	l.eachName(func(at Position, name string) {
		if doubt := doubtAbout(name); doubt != "" {
			warn(at, "the name "+spelling.Quote(name)+" "+doubt)
		}
	})
	for _, e := range l.Inventory {
		if name := path.Base(e.Path); name == "." || name == ".." {
			warn(e.Position, "an entity is named "+spelling.Quote(name)+"; a lab takes that as a name, but govc and others take it as a step up or none")
		}
	}
	for _, p := range l.Permissions {
		if text := idleGrant(state, p); text != "" {
			warn(p.Position, text)
		}
	}
	for _, e := range l.Expect {
		subject, asked := state.Subject(authz.User(e.User)), state.Tree().Find(e.Entity)
		for _, id := range slices.Concat(e.Can, e.Cannot) {
			if e.Entity != Global && subject.Can(asked, id) != subject.Can(explain.JudgedOn(id, asked), id) {
				warn(e.Position.of(id), explain.GlobalNote(id)+" The answer differs from that on "+e.Entity+"; write entity: global.")
			}
		}
	}
	return warnings
}

// idleGrant describes a permission whose role has privileges of tags or libraries
// that its principal does not get. Admin is given for other reasons, and passes.
func idleGrant(state *authz.State, p Permission) string {
	principal, role := authz.User(p.User), state.RoleNamed(p.Role)
	if p.Group != "" {
		principal = authz.Group(p.Group)
	}
	if role == nil || role.System {
		return ""
	}
	subject := state.Subject(principal)
	var idle []string
	for _, id := range role.Privileges {
		if place := explain.JudgedOn(id, nil); place != nil && !subject.Can(place, id) {
			idle = append(idle, id)
		}
	}
	if len(idle) == 0 {
		return ""
	}
	what := idle[0]
	if len(idle) > 1 {
		what += fmt.Sprintf(" and %d more", len(idle)-1)
	}
	switch {
	case p.Entity != Global:
		return fmt.Sprintf("the role %s has %s, which tags and libraries do not inherit from %s; grant that on entity: global", role.Name, what, p.Entity)
	case p.Propagate != nil && !*p.Propagate:
		return fmt.Sprintf("the role %s has %s, which tags and libraries inherit only if the permission propagates", role.Name, what)
	}
	return "" // a later entry has replaced it
}

func (l *Lab) noteDoubts(file string, data []byte) {
	if doubt := textfile.Doubt(data); doubt != "" {
		l.Notes = append(l.Notes, file+": "+doubt)
	}
	if reflect.ValueOf(*l).IsZero() {
		l.Notes = append(l.Notes, file+": the lab is empty, as a failed export leaves it; it adds nothing to the default inventory")
	}
}

func (l *Lab) eachName(visit func(Position, string)) {
	for _, g := range l.Groups {
		visit(g.Position, g.Name)
	}
	for _, u := range l.Users {
		visit(u.Position, u.Name)
	}
	for _, r := range l.Roles {
		visit(r.Position, r.Name)
	}
	for _, e := range l.Inventory {
		visit(e.Position, e.Path)
	}
}

// doubtAbout tells what an editor or YAML may have made of a name.
func doubtAbout(name string) string {
	const curlyQuotes = "“”‘’„«»"
	first, _ := utf8.DecodeRuneInString(name)
	switch {
	case strings.ContainsRune(curlyQuotes, first):
		return "has curly quotes, which YAML takes as part of it; use straight ones"
	case strings.Contains(name, `\\`):
		return "has two backslashes; only within double quotes do two stand for one"
	case strings.ContainsRune(name, '\u00a0'):
		return `has a no-break space; within double quotes \_ stands for that, so use single ones`
	}
	return ""
}
