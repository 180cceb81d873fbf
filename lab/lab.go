// Package lab reads lab files: YAML that describes users, groups, roles, an
// inventory, permissions, and what is expected of them.
//
// [Parse] and [Read] check a file's form. [Lab.Build] and [Lab.Apply] check its
// meaning, so a Lab made in code gets the same checks. Errors name the file and
// line of each problem, one to a line.
package lab

import (
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// Lab is the content of one or more lab files. Entries may refer to each other
// in any order. Where several have one name or path, the later amends the earlier.
type Lab struct {
	// Comment, here and on entries, is for Marshal to write. Parse leaves it empty.
	Comment string
	// Notes are what Read found doubtful about the files themselves. Warnings has them.
	Notes []string
	// AllowAdminOverride lets a principal with Admin on the root folder be given
	// permissions elsewhere.
	AllowAdminOverride bool
	// APIVersion is the release of vSphere to emulate. The last file that has one decides.
	APIVersion Name
	// Privileges are added to the catalogue.
	Privileges []Name
	Domains    []Domain
	Groups     []Group
	Users      []User
	Roles      []Role
	// HasInventory keeps Build from adding the default tree even if Inventory is empty.
	HasInventory bool
	Inventory    []Entity
	Permissions  []Permission
	Remove       Removals
	Expect       []Expectation

	// Each is nil if no file has its section.
	Landscape  *Landscape
	Moab       *Moab
	RightScale *RightScale
}

// Name is an entry that is only a name.
type Name struct {
	Position Position
	Name     string
}

// Domain gives a domain a second name, under which its accounts are reported.
type Domain struct {
	Position    Position
	Name, Alias string
}

// Group is a group of users and other groups.
type Group struct {
	Position Position
	Name     string
	FullName string
	Groups   []string // those it is a member of
}

// User is an account that can log in if it has a password.
type User struct {
	Position Position
	Name     string
	FullName string
	Password string
	Groups   []string
}

// Role defines a role, or replaces the privileges of the one with its name.
type Role struct {
	Position    Position
	Name        string
	ID          *int32  // generated if nil
	Description *string // nil leaves it as it is, which for a new role is its name
	Privileges  []string
	Comments    map[string]string // by privilege
}

// Entity is an object of the inventory. Its links to others are paths.
type Entity struct {
	Position Position
	Path     string
	Type     entity.Kind
	ID       string // generated if empty

	Pool    string // of a VM or vApp
	Host    string // of a VM
	Primary string // of a fault-tolerance secondary VM
	Switch  string // of a distributed port group

	// Nil leaves these as they are, which for a new entity is false.
	Template, PoweredOn *bool
	NSX                 *bool // of a distributed port group

	// These are a VM's, as in entity.VMConfig. A nil list leaves the VM's as it
	// is, and an empty one clears it.
	Datastores, Networks []string
	UUID, InstanceUUID   string
}

// Global is the Entity of a global permission.
const Global = "global"

// Permission gives a role to either a user or a group.
type Permission struct {
	Position    Position
	Entity      string // a path, or Global
	User, Group string
	Role        string
	Propagate   *bool // true if nil
	Comment     string
}

// Removals lists what is taken away once the rest of a lab is in place.
type Removals struct {
	Roles, Users, Groups []Name
	Permissions          []Revocation
	Memberships          []Membership
}

// Membership is that of a user in a group.
type Membership struct {
	Position    Position
	User, Group string
}

// Revocation names the permission of either a user or a group.
type Revocation struct {
	Position    Position
	Entity      string // a path, or Global
	User, Group string
}

// Expectation lists privileges that a user should and should not hold on an entity.
type Expectation struct {
	Position    Position
	User        string
	Entity      string // a path, or Global
	Can, Cannot []string
}

// Merge returns one lab with the entries of all, in order. It skips nil labs
// and changes none; the entries' own lists are shared with the result.
func Merge(labs ...*Lab) *Lab {
	var entities int
	for _, l := range labs {
		if l != nil {
			entities += len(l.Inventory)
		}
	}
	m := new(Lab)
	m.Inventory = slices.Grow(m.Inventory, entities) // by far the longest list
	for _, l := range labs {
		if l == nil {
			continue
		}
		m.Notes = append(m.Notes, l.Notes...)
		m.AllowAdminOverride = m.AllowAdminOverride || l.AllowAdminOverride
		if l.APIVersion.Name != "" {
			m.APIVersion = l.APIVersion
		}
		m.Privileges = append(m.Privileges, l.Privileges...)
		m.Domains = append(m.Domains, l.Domains...)
		m.Groups = append(m.Groups, l.Groups...)
		m.Users = append(m.Users, l.Users...)
		m.Roles = append(m.Roles, l.Roles...)
		m.HasInventory = m.HasInventory || l.HasInventory
		m.Inventory = append(m.Inventory, l.Inventory...)
		m.Permissions = append(m.Permissions, l.Permissions...)
		m.Remove.Roles = append(m.Remove.Roles, l.Remove.Roles...)
		m.Remove.Users = append(m.Remove.Users, l.Remove.Users...)
		m.Remove.Groups = append(m.Remove.Groups, l.Remove.Groups...)
		m.Remove.Permissions = append(m.Remove.Permissions, l.Remove.Permissions...)
		m.Remove.Memberships = append(m.Remove.Memberships, l.Remove.Memberships...)
		m.Expect = append(m.Expect, l.Expect...)
		m.Landscape = mergeSection(m.Landscape, l.Landscape, (*Landscape).merge)
		m.Moab = mergeSection(m.Moab, l.Moab, (*Moab).merge)
		m.RightScale = mergeSection(m.RightScale, l.RightScale, (*RightScale).merge)
	}
	return m
}
