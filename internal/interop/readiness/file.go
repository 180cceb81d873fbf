package readiness

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/importer"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/internal/text/textfile"
	"github.com/vauthz/vauthz/lab"
)

var labKey = regexp.MustCompile(`(?m)^\W?(permissions|expect)\W?:`)

// ReadProfile reads a recording, a lab's expectations, or any file of roles that import takes.
// Where a file is about several users, user picks one.
func ReadProfile(path, user string) (Profile, error) {
	p := Profile{Name: path}
	l, err := lab.Read(path)
	if err != nil {
		data, _ := textfile.Read(path)
		if text, _ := textfile.Decode(data); labKey.MatchString(text) {
			return p, err
		}
		imported, err := importer.Files(path)
		if err != nil {
			return p, err
		}
		l = &lab.Lab{Roles: imported.Lab.Roles}
	}
	if p.Rows, err = rowsOf(l, user); err == nil && len(p.Rows) == 0 {
		err = fmt.Errorf("%s asks for nothing: give a recording, a lab with expect entries, or a list of privileges", path)
	}
	return p, err
}

func rowsOf(l *lab.Lab, user string) (rows []Row, _ error) {
	site, err := (&lab.Lab{Inventory: l.Inventory}).Build()
	if err != nil { // its inventory adds to another's
		site = authz.NewState()
	}
	// On a site that lacks the path, the row goes to the objects of its kind that are given.
	at := func(path string, row Row) Row {
		if row.Path = path; path == lab.Global {
			row.Path, row.Objects = "", global
		} else if e := site.Tree().Find(path); e != nil {
			row.Objects = string(e.Kind)
		}
		return row
	}
	byUser := map[string][]Row{}
	add := func(name string, row Row) {
		name = strings.ToLower(authz.User(name).Name)
		byUser[name] = append(byUser[name], row)
	}
	for _, e := range l.Expect {
		for forbidden, privileges := range [][]string{e.Can, e.Cannot} {
			if len(privileges) > 0 {
				add(e.User, at(e.Entity, Row{Role: e.Position.String(), Privileges: privileges, Forbidden: forbidden == 1}))
			}
		}
	}
	for _, p := range l.Permissions {
		if len(l.Expect) > 0 {
			break
		}
		privileges, defined := privilegesOf(l, p.Role)
		if !defined {
			return nil, fmt.Errorf("%s: the role %s is not in the file", p.Position, spelling.Quote(p.Role))
		}
		add(cmp.Or(p.User, memberOf(l, p.Group)), at(p.Entity, Row{Role: p.Role, Propagate: p.Propagate == nil || *p.Propagate, Privileges: privileges}))
	}
	if own := byUser[strings.ToLower(authz.User(user).Name)]; own != nil {
		return own, nil
	}
	if len(byUser) > 1 {
		return nil, fmt.Errorf("the file is about %d users, and %s is not one of them", len(byUser), spelling.Quote(user))
	}
	for _, only := range byUser {
		return only, nil
	}
	for _, r := range l.Roles {
		rows = append(rows, Row{Role: r.Name, Objects: anySort, Privileges: r.Privileges})
	}
	return rows, nil
}

// memberOf returns the user that a recording with -group puts in the group, or else the group.
func memberOf(l *lab.Lab, group string) string {
	if i := slices.IndexFunc(l.Users, func(u lab.User) bool { return slices.Contains(u.Groups, group) }); i >= 0 {
		return l.Users[i].Name
	}
	return group
}

func privilegesOf(l *lab.Lab, role string) (privileges []string, defined bool) {
	if i := slices.IndexFunc(l.Roles, func(r lab.Role) bool { return r.Name == role }); i >= 0 {
		return append([]string{authz.SystemRead}, l.Roles[i].Privileges...), true
	}
	if builtIn := authz.NewState().RoleNamed(role); builtIn != nil {
		return builtIn.Privileges, true
	}
	return nil, false
}
