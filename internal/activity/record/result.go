package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/grantplan"
	"github.com/vauthz/vauthz/internal/naming"
	"github.com/vauthz/vauthz/lab"
)

// Shape is the form that a recording takes. The zero value is the narrowest.
type Shape struct {
	// Role, if set, names one role that has all the privileges.
	Role string
	// Group, if set, gets the permissions, and the user joins it.
	Group string
}

// Check refuses a shape that cannot be added to base.
func (s Shape) Check(base *authz.State) error {
	if s.Role != "" && base.RoleNamed(s.Role) != nil {
		return fmt.Errorf("there is a role %q already, and changing it would change what others hold; choose another name", s.Role)
	}
	_, err := base.Edit(func(tx *authz.Tx) error {
		if s.Role != "" {
			if _, err := tx.AddRole(s.Role); err != nil {
				return err
			}
		}
		if group := authz.Group(s.Group); s.Group != "" && tx.Account(group) == nil {
			return tx.AddAccount(group)
		}
		return nil
	})
	return err
}

// Result is a recording as a lab file.
type Result struct {
	Lab *lab.Lab
	// Warnings are what the user must not miss. The lab's comments have them too.
	Warnings []string
}

// Warn adds a sentence to the warnings, and to the top of the file.
func (r *Result) Warn(sentence string) {
	r.Warnings, r.Lab.Comment = append(r.Warnings, sentence), r.Lab.Comment+"\n"+sentence
}

// Result returns the roles and permissions to add to the state so that the user's calls pass.
func (r *Recording) Result(shape Shape) (*Result, error) { return r.result(shape, nil, r.likely()) }

func (r *Recording) plan(shape Shape, proven, unproven []*doubt) (grantplan.Plan, error) {
	return grantplan.Options{Group: shape.Group, OneRole: shape.Role != ""}.Make(r.base, r.user, r.wantsWith(proven, unproven))
}

func (r *Recording) result(shape Shape, proven, unproven []*doubt) (*Result, error) {
	user := lab.Spell(r.user)
	result := &Result{Lab: &lab.Lab{Comment: "What " + user + " lacked. Load it after the lab that it was recorded on."}}
	plan, err := r.plan(shape, proven, unproven)
	if err != nil {
		return nil, err
	}
	l := result.Lab
	l.APIVersion.Name, l.AllowAdminOverride = string(r.base.APIVersion()), plan.OverridesAdmin
	if plan.Joins {
		group := lab.Spell(r.base.Canonical(authz.Group(shape.Group)))
		l.Groups, l.Users = []lab.Group{{Name: group}}, []lab.User{{Name: user, Groups: []string{group}}}
	} else if len(plan.Grants) == 0 {
		l.Comment = user + " lacked nothing."
	}
	if r.truncated {
		result.Warn("The recording was full, so later calls are missing.")
	}
	if len(r.unserved) > 0 {
		result.Warn("The simulator cannot carry out " + strings.Join(r.unserved, ", ") + ", so what the command would do after that is missing.")
	}
	if len(r.blankets) > 0 {
		result.Warn("Every privilege is here because of " + strings.Join(r.blankets, ", ") +
			": a call takes the whole Admin role if it hands that out, or if vauthz has no rule for it.")
	}
	for _, note := range plan.Widening {
		result.Warn(widerThanNeeded + note)
	}
	reaches := plan.Reaches()
	for i, g := range plan.Grants {
		permission := r.permission(l, shape, g)
		if reach := reaches[i]; g.Propagate {
			sentence := describeReach(permission.Entity, g, reach)
			permission.Comment = strings.TrimSpace(permission.Comment + "\n" + sentence)
			result.Warnings = append(result.Warnings, sentence)
		}
		l.Permissions = append(l.Permissions, permission)
	}
	return result, nil
}

const widerThanNeeded = "Wider than needed: "

// permission returns the entry for a grant, and adds its role to l.
func (r *Recording) permission(l *lab.Lab, shape Shape, g grantplan.Grant) lab.Permission {
	permission := lab.Permission{Entity: r.base.Location(g.Entity.Key), Role: "ReadOnly", Propagate: &g.Propagate}
	if g.Principal.Group {
		permission.Group = lab.Spell(g.Principal)
	} else {
		permission.User = lab.Spell(g.Principal)
	}
	var comments []string
	switch role := roleFor(g); {
	case len(role.Privileges) == 0:
		comments = []string{"For " + cmp.Or(g.Added[authz.SystemRead], g.Added[authz.SystemView], "reading") + "."}
	case g.Shared && slices.ContainsFunc(l.Roles, func(r lab.Role) bool { return r.Name == shape.Role }):
		permission.Role = shape.Role
	default:
		if role.Name = shape.Role; !g.Shared {
			role.Name = FreeName(r.base, l, cmp.Or(shape.Role, g.Principal.Login())+"-"+entity.UnescapeName(g.Entity.Name))
		}
		l.Roles, permission.Role = append(l.Roles, role), role.Name
	}
	for _, note := range g.Widening {
		comments = append(comments, widerThanNeeded+note)
	}
	permission.Comment = strings.Join(comments, "\n")
	return permission
}

func roleFor(g grantplan.Grant) lab.Role {
	role := lab.Role{Privileges: g.Privileges(), Comments: map[string]string{}}
	for _, privilege := range role.Privileges {
		role.Comments[privilege] = cmp.Or(g.Added[privilege], grantplan.HeldAlready)
		if label := naming.LabelOf(privilege).String(); label != "" {
			role.Comments[privilege] += " (" + label + ")"
		}
	}
	return role
}

// FreeName returns a name like wish that no role of base or l has.
func FreeName(base *authz.State, l *lab.Lab, wish string) string {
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
