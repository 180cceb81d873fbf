package lab

import (
	"fmt"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/explain"
)

// Warnings lists, a line each, the entries that are valid but do not do what
// they seem to, in a state to which the lab has been applied.
func (l *Lab) Warnings(state *authz.State) []string {
	var warnings []string
	warn := func(at Position, text string) {
		if at.String() != "" {
			text = at.String() + ": " + text
		}
		if len(warnings) < maxProblems {
			warnings = append(warnings, text)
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
