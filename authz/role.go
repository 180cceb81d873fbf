package authz

import (
	"cmp"
	_ "embed"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/vauthz/vauthz/internal/text/tsv"
)

// RoleID identifies a role. Its sign says nothing about the role.
type RoleID int32

// The system roles that the rules speak of.
const (
	Admin     RoleID = -1
	ReadOnly  RoleID = -2
	View      RoleID = -3
	Anonymous RoleID = -4
	NoAccess  RoleID = -5
)

const firstCustomRole RoleID = 100

// Role is a named set of privileges. Those that a State hands out are shared
// and must not be modified.
type Role struct {
	ID         RoleID
	Name       string
	Label      string
	Summary    string
	System     bool     // cannot be changed or removed
	Privileges []string // in alphabetical order

	set privilegeSet
}

// Has reports whether the role contains a privilege.
func (r *Role) Has(privilege string) bool {
	_, found := slices.BinarySearch(r.Privileges, privilege)
	return found
}

func (r *Role) setPrivileges(c *catalog, set privilegeSet) {
	r.set, r.Privileges = set, c.ids(&set)
	slices.Sort(r.Privileges)
}

//go:embed tables/roles.tsv
var roleTable string

func builtinRoles(c *catalog) []*Role {
	var roles []*Role
	for row := range tsv.Rows(roleTable, 5) {
		id, err := strconv.ParseInt(row[0], 10, 32)
		if err != nil {
			panic(err) // the table is part of the program
		}
		listed := strings.Fields(row[4])
		everything := slices.Contains(listed, "*")
		var set privilegeSet
		for bit, p := range c.list {
			if everything && !slices.Contains(listed, "-"+p.ID) || slices.Contains(listed, p.ID) {
				set.add(bit)
			}
		}
		role := &Role{ID: RoleID(id), Name: row[1], Label: row[2], Summary: row[3], System: id < 0}
		role.setPrivileges(c, set)
		roles = append(roles, role)
	}
	return roles
}

// Roles returns all roles in order of id.
func (c *contents) Roles() []*Role { return slices.Clone(c.roles) }

// Role returns the role with the given id, or nil.
func (c *contents) Role(id RoleID) *Role {
	if i, found := c.roleIndex(id); found {
		return c.roles[i]
	}
	return nil
}

// RoleNamed returns the role with exactly this name, or nil.
func (c *contents) RoleNamed(name string) *Role {
	if i := slices.IndexFunc(c.roles, func(r *Role) bool { return r.Name == name }); i >= 0 {
		return c.roles[i]
	}
	return nil
}

func (c *contents) roleIndex(id RoleID) (int, bool) {
	return slices.BinarySearchFunc(c.roles, id, func(r *Role, id RoleID) int { return cmp.Compare(r.ID, id) })
}

func (c *contents) existingRole(id RoleID) (*Role, error) {
	if role := c.Role(id); role != nil {
		return role, nil
	}
	return nil, refuse(ErrNotFound, "", "there is no role with id %d", id)
}

func (c *contents) customRole(id RoleID) (*Role, error) {
	role, err := c.existingRole(id)
	if err == nil && role.System {
		return nil, refuse(ErrInvalidArgument, "roleId", "%s is a system role and cannot be changed", role.Name)
	}
	return role, err
}

// AddRole creates a role with the given privileges and the three System ones.
// Its id has never been used before.
func (tx *Tx) AddRole(name string, privileges ...string) (*Role, error) {
	id := tx.nextRole
	for id < math.MaxInt32 && (tx.Role(id) != nil || slices.Contains(tx.retiredRoles, id)) {
		id++
	}
	if id == math.MaxInt32 {
		return nil, refuse(ErrInvalidArgument, "roleId", "role ids have run out")
	}
	role, err := tx.AddRoleWithID(id, name, privileges...)
	if err == nil {
		tx.nextRole = id + 1
	}
	return role, err
}

// AddRoleWithID is AddRole with an id of the caller's choice.
func (tx *Tx) AddRoleWithID(id RoleID, name string, privileges ...string) (*Role, error) {
	if twin := tx.Role(id); twin != nil {
		return nil, refuse(ErrAlreadyExists, twin.Name, "id %d belongs to the role %s", id, twin.Name)
	}
	if err := tx.checkRoleName(id, name); err != nil {
		return nil, err
	}
	role := &Role{ID: id, Name: name, Label: name, Summary: name}
	if err := tx.fillRole(role, privileges, ErrInvalidArgument); err != nil {
		return nil, err
	}
	tx.putRole(role)
	return role, nil
}

// UpdateRole renames a role and, if any privileges are given, replaces its
// own with them and the three System ones.
func (tx *Tx) UpdateRole(id RoleID, name string, privileges ...string) error {
	old, err := tx.customRole(id)
	if err != nil {
		return err
	}
	if err := tx.checkRoleName(id, name); err != nil {
		return err
	}
	role := *old
	if name != old.Name {
		if role.Name, role.Label = name, name; !tx.isDescribed(old) {
			role.Summary = name
		}
	}
	if len(privileges) > 0 {
		// vCenter's two role methods disagree on the fault for an unknown privilege.
		if err := tx.fillRole(&role, privileges, ErrNotFound); err != nil {
			return err
		}
		if err := tx.requireRoles(tx.tree.Root(), &role); err != nil {
			return err
		}
	}
	tx.putRole(&role)
	return nil
}

// DescribeRole sets a role's Summary, which a rename then leaves alone.
func (tx *Tx) DescribeRole(id RoleID, description string) error {
	const longest = 4096
	old, err := tx.customRole(id)
	switch {
	case err != nil:
		return err
	case len(description) > longest:
		return refuse(ErrInvalidArgument, "description", "a role's description has at most %d bytes", longest)
	case !utf8.ValidString(description) || strings.ContainsFunc(description, func(r rune) bool { return isUnprintable(r) && !unicode.IsSpace(r) }):
		return refuse(ErrInvalidArgument, "description", "a role's description must be printable text")
	case description != old.Summary:
		role := *old
		role.Summary = description
		tx.putRole(&role)
	}
	return nil
}

// isDescribed reports whether a role's Summary is not the one that it was born with.
func (c *contents) isDescribed(role *Role) bool {
	return role.Summary != role.Name && !slices.ContainsFunc(c.version.builtin().roles, func(r *Role) bool { return r.Summary == role.Summary })
}

// RemoveRole deletes a role and, unless failIfUsed is set, the permissions that use it.
func (tx *Tx) RemoveRole(id RoleID, failIfUsed bool) error {
	role, err := tx.customRole(id)
	if err != nil {
		return err
	}
	uses := tx.PermissionsUsing(id)
	if failIfUsed && len(uses) > 0 {
		return refuse(ErrRoleInUse, role.Name, "%d permissions use the role %s", len(uses), role.Name)
	}
	for _, p := range uses {
		tx.dropRule(p.Entity, tx.Account(p.Principal).Key)
	}
	i, _ := tx.roleIndex(id)
	delete(tx.editRoles(), role.Name)
	tx.roles, tx.changed = slices.Delete(tx.roles, i, i+1), true
	if id >= tx.nextRole && !slices.Contains(tx.retiredRoles, id) {
		tx.retiredRoles = append(slices.Clip(tx.retiredRoles), id)
	}
	return nil
}

func (tx *Tx) checkRoleName(id RoleID, name string) error {
	if twin := tx.editRoles()[name]; twin != nil && twin.ID != id {
		return refuse(ErrAlreadyExists, name, "a role named %s already exists", name)
	}
	return checkName("role", name)
}

func (tx *Tx) fillRole(role *Role, privileges []string, ifUnknown error) error {
	set, unknown, ok := tx.catalog.set(append([]string{SystemAnonymous, SystemView, SystemRead}, privileges...))
	if !ok {
		return refuse(ifUnknown, "privIds", "there is no privilege %q", unknown)
	}
	role.setPrivileges(tx.catalog, set)
	return nil
}

func (tx *Tx) putRole(role *Role) {
	byName := tx.editRoles()
	if i, found := tx.roleIndex(role.ID); found {
		delete(byName, tx.roles[i].Name)
		tx.roles[i] = role
	} else {
		tx.roles = slices.Insert(tx.roles, i, role)
	}
	byName[role.Name], tx.changed = role, true
}

// editRoles gives tx a list of roles of its own, on first use, and returns them by name.
func (tx *Tx) editRoles() map[string]*Role {
	if tx.ownRoles == nil {
		tx.roles, tx.ownRoles = slices.Clone(tx.roles), make(map[string]*Role, len(tx.roles))
		for _, role := range tx.roles {
			tx.ownRoles[role.Name] = role
		}
	}
	return tx.ownRoles
}
