package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

const impliedBy = "built in while it is Admin on /"

// String returns "role R of user U on PATH".
func (p Permission) String() string {
	switch {
	case p.Implied:
		return p.holding() + " (global, " + impliedBy + ")"
	case p.Entity == globalPath:
		return p.holding() + " (global)"
	}
	return p.holding() + " on " + p.Entity
}

func (p Permission) holding() string {
	return fmt.Sprintf("role %s of %s", p.Role, authz.Principal{Name: p.Principal, Group: p.Group})
}

// Denial says in one line why a subject lacks privileges. For one privilege it
// is the Reason of the Answer.
func Denial(subject *authz.Subject, missing authz.Need) string {
	return reason(subject, missing.Entity, subject.Explain(missing.Entity), false, missing.Privileges...)
}

func reason(subject *authz.Subject, e *entity.Entity, evidence *authz.Explanation, allowed bool, privileges ...string) string {
	state := subject.State()
	what := summarize(privileges, 5) + " on " + where(state, e)
	has := func(p authz.Permission) bool { return slices.ContainsFunc(privileges, state.Role(p.Role).Has) }
	winners := evidence.Winners()
	switch {
	case allowed && evidence.RevealedBy != nil:
		return what + " is implied: it lies above " + state.Location(evidence.RevealedBy.Key) + ", which is visible"
	case allowed:
		return what + " comes from " + list(state, slices.DeleteFunc(winners, func(p authz.Permission) bool { return !has(p) }))
	}
	text := "no " + what + ": no permission reaches it"
	if len(winners) > 0 {
		text = "no " + what + ": not in " + list(state, winners)
	} else if authz.IsGlobal(e) {
		text = "no " + what + ": no global permission reaches it"
	}
	wouldGrant := func(p authz.Permission, outcome authz.Outcome) string {
		return fmt.Sprintf("%s; %s would grant it, but %s", text, named(state, p), outcomeNotes[outcome])
	}
	for _, chain := range evidence.Chains {
		for _, step := range chain {
			for _, f := range step.Findings {
				if has(f.Permission) {
					return wouldGrant(f.Permission, f.Outcome)
				}
			}
		}
	}
	if p, found := misplaced(subject, e, privileges...); found {
		return wouldGrant(p, NotGlobal)
	}
	return text
}

func list(state *authz.State, permissions []authz.Permission) string {
	names := make([]string, len(permissions))
	for i, p := range permissions {
		names[i] = named(state, p).String()
	}
	return strings.Join(names, ", or ")
}

func summarize(privileges []string, most int) string {
	if len(privileges) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(privileges[:most-1], ", "), len(privileges)-most+1)
	}
	return strings.Join(privileges, ", ")
}

// String returns the answer as "vauthz why" prints it.
func (a *Answer) String() string {
	var b strings.Builder
	verdict := "DENIED"
	if a.Allowed {
		verdict = "ALLOWED"
	}
	fmt.Fprintf(&b, "%s for %s: %s\n", verdict, a.User, a.Reason)
	if a.Label != "" {
		fmt.Fprintf(&b, "In the vSphere Client, %s is: %s\n", a.Privilege, a.Label)
	}
	if a.Note != "" {
		fmt.Fprintln(&b, a.Note)
	}
	for _, chain := range a.Chains {
		b.WriteString(chain.text())
	}
	for _, f := range a.Elsewhere {
		fmt.Fprintf(&b, "\nThe %s %s%s\n", f.Permission, f.Note, f.content())
	}
	if a.Fix != nil {
		b.WriteString("\n" + a.Fix.String())
	}
	return b.String()
}

func (c Chain) text() string {
	var b strings.Builder
	for _, step := range c.Steps {
		if step.Entity != globalPath || len(step.Findings) > 0 {
			fmt.Fprintf(&b, "  %s\n", step.Entity)
		}
		for _, f := range step.Findings {
			holding := f.holding()
			if f.Implied {
				holding += ", " + impliedBy + ","
			}
			fmt.Fprintf(&b, "      %s %s%s\n", holding, f.Note, f.content())
		}
	}
	if c.Through == globalPath {
		return "\nOnly global permissions count:\n" + cmp.Or(b.String(), "  the user has none\n")
	}
	return "\nThrough its " + c.Through + ":\n" + b.String()
}

func (f Finding) content() string {
	if f.HasPrivilege {
		return " (it has the privilege)"
	}
	return " (it lacks the privilege)"
}

// String describes the grant.
func (f *Fix) String() string {
	role, reach := "ReadOnly", "not propagating"
	if len(f.Privileges) > 0 {
		role = "a role with\n  " + strings.Join(f.Privileges, "\n  ")
	}
	if f.Propagate {
		reach = "propagating"
	}
	text := fmt.Sprintf("Smallest fix: on %s, %s, give the user %s\n", f.Entity, reach, role)
	if len(f.Privileges) > 1 {
		text += "The others are held there now, and a nearer permission without them would take them away.\n"
	}
	if len(f.Notes) > 0 {
		text += strings.Join(f.Notes, "\n") + "\n"
	}
	return text
}
