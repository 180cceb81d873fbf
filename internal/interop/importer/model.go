package importer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
	"github.com/vauthz/vauthz/lab"
)

// The commands that export what a file may lack.
const (
	findCommand        = "`govc find -l -i /`"
	permissionsCommand = "`Get-VIPermission | Select-Object EntityId,Entity,Role,Principal,Propagate,IsGroup | Export-Csv -Encoding UTF8 permissions.csv`"
	rolesCommand       = "`Get-VIRole | Select-Object Name,Id,PrivilegeList | ConvertTo-Json > roles.json`"
	inventoryCommand   = "`'Folder','Datacenter','ComputeResource','HostSystem','ResourcePool','VirtualMachine','Datastore','Network','DistributedVirtualSwitch' | " +
		"ForEach-Object { Get-View -ViewType $_ -Property Name,Parent } | Select-Object MoRef,Name,Parent | Export-Csv -Encoding UTF8 inventory.csv`"
)

// A model is what the sources say, before any of it is checked against the rest.
type model struct {
	version     authz.APIVersion   // zero if the source does not tell
	objects     map[string]*object // by id
	roles       []role
	privileges  []string // of the source's catalogue
	accounts    []account
	permissions []permission
	machines    []machine // which become objects once all else is read
	server      string    // the vCenter that PowerCLI's permissions are from

	allRoles    bool // a role that is not listed does not exist
	allAccounts bool // nor does an account or a membership
	// live says that nobody can mend the source, so that what does not fit is left out with a note.
	live     bool
	withheld map[string][]string // ids, by the property that was not given and why
	domains  []lab.Domain
	notes    []string
}

func newModel() *model { return &model{objects: map[string]*object{}, withheld: map[string][]string{}} }

// An object is an entity as vSphere reports it. Its links are ids.
type object struct {
	at       lab.Position
	kind     entity.Kind
	id, name string

	parent, parentFolder, parentVApp string
	pool, host, primary, onSwitch    string
	template, poweredOn, nsx         bool
	config                           vmConfig
	opaqueID                         string // by which cards name an opaque network

	path      string // as govc prints it, if a listing has the object
	idUnknown bool   // the source has only its name, so id is made up
	realID    string // of such an object, if a later row told it
	onlyNamed bool   // a listing is all there is, so parent is its one link
}

// pinnedID returns the id that the lab gives the object, or "" to leave that to vauthz.
func (o *object) pinnedID() string {
	if o.idUnknown {
		return o.realID
	}
	return o.id
}

func (o *object) isRoot() bool { return o.kind == entity.Folder && o.parent == "" }

func (o *object) String() string {
	return strings.TrimSuffix(fmt.Sprintf("%s %s (%s)", o.kind, spelling.Quote(o.name), o.pinnedID()), " ()")
}

type role struct {
	at         lab.Position
	name       string
	id         *int32
	custom     bool // known not to be a system role
	privileges []string
	lost       string // why the privileges are unknown, if they are
}

type account struct {
	at        lab.Position
	principal authz.Principal
	fullName  string
	groups    []string
}

// A target names an entity by the first of id, path and name that is set. A name must agree with an id.
type target struct {
	id, path, name string
	kind           entity.Kind // narrows a name
}

type permission struct {
	at             lab.Position
	on             target // zero if the source does not say
	global         bool
	principal      string
	group          *bool
	roleName       string
	roleID         int32 // counts if there is no name
	namesRoleTwice bool  // by both
	propagate      bool
}

func errorAt(at lab.Position, format string, args ...any) error {
	return fmt.Errorf("%s: %s", at, fmt.Sprintf(format, args...))
}

func (m *model) note(format string, args ...any) {
	m.notes = append(m.notes, fmt.Sprintf(format, args...))
}

// addObject keeps the fuller of two descriptions of one object.
func (m *model) addObject(o *object) error {
	if old := m.objects[o.id]; old != nil && !m.live {
		if old.kind != o.kind || !o.isRoot() && entity.EscapeName(old.name) != entity.EscapeName(o.name) {
			return errorAt(o.at, "%s is %s at %s; give files taken from one vCenter at one time", o, old, old.at)
		}
		if o.onlyNamed {
			old.path = o.path
			return nil
		}
		o.path = old.path
	}
	m.objects[o.id] = o
	return nil
}

// addRoles adds one list. Nobody picks out Admin and NoAccess, so a list with both is whole.
func (m *model) addRoles(roles []role) {
	has := func(name string) bool {
		return slices.ContainsFunc(roles, func(r role) bool { return r.name == name })
	}
	m.allRoles = m.allRoles || has("Admin") && has("NoAccess")
	m.roles = append(m.roles, roles...)
}

func (m *model) addWireRoles(at lab.Position, list []types.AuthorizationRole) {
	roles := make([]role, len(list))
	for i, r := range list {
		roles[i] = role{at: at, name: r.Name, id: &r.RoleId, custom: !r.System, privileges: r.Privilege}
	}
	m.addRoles(roles)
}

// addWirePermissions puts those that name no entity on the one with the id askedOf.
func (m *model) addWirePermissions(at lab.Position, list []types.Permission, askedOf string) {
	for _, p := range list {
		on := target{id: askedOf}
		if p.Entity != nil {
			on.id = p.Entity.Value
		}
		m.permissions = append(m.permissions, permission{
			at: at, on: on, principal: p.Principal, group: &p.Group, roleID: p.RoleId, propagate: p.Propagate,
		})
	}
}
