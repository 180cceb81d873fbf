package readiness

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/activity/record"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

// Title names a profile with its source.
func (p Profile) Title() string {
	if p.Source == "" {
		return p.Name
	}
	return fmt.Sprintf("%s (%s; %s)", p.Product, p.Date, p.Source)
}

// Place says where the finding is.
func (f Finding) Place() string {
	if f.Below {
		return "below " + f.Entity
	}
	return "on " + f.Entity
}

// Place says where the row would go.
func (r Row) Place() string {
	sorts := strings.ReplaceAll(strings.Replace(r.Objects, anySort, "object", 1), "|", " or ")
	switch {
	case r.Path == "":
		return "no " + sorts + " was given"
	case sorts == "":
		return "there is no " + r.Path
	}
	return "there is no " + r.Path + ", and no " + sorts + " was given"
}

var headings = map[Status]string{Missing: "Missing", Excess: "Held, and should not be,", Optional: "Optional, and missing", Unchecked: "Could not check"}

// String is the answer for people.
func (a *Answer) String() string {
	var b strings.Builder
	for i, f := range a.Findings {
		// What is missing on a container is as a rule missing below it.
		repeats := slices.ContainsFunc(a.Findings[:i], func(g Finding) bool {
			return f.Below && g.Entity == f.Entity && g.Status == f.Status && slices.Equal(g.Privileges, f.Privileges)
		})
		if f.Status == Held || repeats {
			continue
		}
		fmt.Fprintf(&b, "%s %s", headings[f.Status], f.Place())
		if f.When != "" {
			fmt.Fprintf(&b, " (%s)", f.When)
		}
		fmt.Fprintf(&b, ":\n  %s\n  Why: %s\n", strings.Join(labelled(f.Privileges), "\n  "), f.Reason)
	}
	for _, fix := range a.Fixes {
		role, reach := "ReadOnly", "not propagating"
		if len(fix.Privileges) > 0 {
			role = "a role with " + strings.Join(fix.Privileges, ", ")
		}
		if fix.Propagate {
			reach = "propagating"
		}
		fmt.Fprintf(&b, "Fix: on %s, %s, grant %s\n", fix.Entity, reach, role)
	}
	for _, row := range a.Unplaced {
		fmt.Fprintf(&b, "Not checked, since %s: %s (%s)\n", row.Place(), row.Role, spelling.Some(row.Privileges))
	}
	for _, note := range a.Notes {
		b.WriteString(note + "\n")
	}
	verdict, limit := "ready", ""
	if !a.Ready {
		verdict = "NOT ready"
	} else if len(a.Unplaced) > 0 || slices.ContainsFunc(a.Findings, func(f Finding) bool { return f.Status == Unchecked }) {
		limit = ", as far as it was checked"
	}
	fmt.Fprintf(&b, "%s is %s for %s%s.\n", a.User, verdict, a.Profile.Title(), limit)
	return b.String()
}

func labelled(ids []string) []string {
	lines := slices.Clone(ids)
	for i, id := range ids {
		if label := naming.LabelOf(id).String(); label != "" {
			lines[i] += " (" + label + ")"
		}
	}
	return lines
}

// Lab returns the roles and permissions that make the user ready, and a role for each row that has no object.
func (q Question) Lab() (*lab.Lab, error) {
	layout, err := layOut(q.State, q.Profile, q.Objects)
	if err != nil {
		return nil, err
	}
	result, err := record.FromWants(q.State, q.User, layout.required()).Result(record.Shape{})
	if err != nil {
		return nil, err
	}
	l := result.Lab
	l.Comment = strings.Join(append([]string{"What " + lab.Spell(q.User) + " lacks for " + q.Profile.Title() + "."}, layout.notes...), "\n")
	if len(l.Users) == 0 {
		l.Users = []lab.User{{Name: lab.Spell(q.User)}}
	}
	for _, row := range layout.unplaced {
		role := lab.Role{Name: "ReadOnly", Privileges: slices.DeleteFunc(row.Privileges, authz.IsSystemPrivilege)}
		if row.Forbidden {
			continue
		}
		if len(role.Privileges) > 0 {
			role.Name = record.FreeName(q.State, l, q.User.Login()+"-"+row.Role)
			l.Roles = append(l.Roles, role)
		}
		l.Comment += fmt.Sprintf("\nThe role %s (%s) is not placed, since %s.", role.Name, cmp.Or(row.When, "always needed"), row.Place())
	}
	return l, nil
}
