package conformance

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	administrator  = `VSPHERE.LOCAL\Administrator`
	administrators = `VSPHERE.LOCAL\Administrators`

	alice = `VSPHERE.LOCAL\alice` // in ops and audit
	bob   = `VSPHERE.LOCAL\bob`   // in no group
	carol = `VSPHERE.LOCAL\carol` // in oncall, which is in ops
	dave  = `CORP\Dave`           // in builders

	ops      = `VSPHERE.LOCAL\ops`
	audit    = `VSPHERE.LOCAL\audit`
	oncall   = `VSPHERE.LOCAL\oncall`
	builders = `CORP\Builders`

	alicePassword = "alice <&> secret"
)

const accounts = `
groups: [ops, audit, {name: oncall, groups: [ops]}, Builders@corp]
users:
  - {name: alice, password: "` + alicePassword + `", groups: [ops, audit]}
  - {name: bob, password: bob-secret}
  - {name: carol, groups: [oncall]}
  - {name: Dave@corp, password: dave-secret, groups: [Builders@corp]}
`

const (
	global = "global"
	root   = "/"
	east   = "/east"
	west   = "/west"

	hostFolder  = "/east/host"
	cluster     = "/east/host/cluster"
	clusterHost = "/east/host/cluster/esx1"
	clusterPool = "/east/host/cluster/Resources"
	goldPool    = "/east/host/cluster/Resources/gold"
	solo        = "/east/host/solo"
	soloHost    = "/east/host/solo/solo"
	soloPool    = "/east/host/solo/Resources"

	vmFolder  = "/east/vm"
	prod      = "/east/vm/prod"
	web       = "/east/vm/prod/web" // in goldPool
	db        = "/east/vm/prod/db"  // in clusterPool
	template  = "/east/vm/prod/template"
	staging   = "/east/vm/staging"
	scratch   = "/east/vm/staging/scratch" // in soloPool
	spares    = "/east/vm/spares"
	secondary = "/east/vm/spares/db-secondary"
	apps      = "/east/vm/apps"
	shop      = "/east/vm/apps/shop" // a vApp in goldPool
	cart      = "/east/vm/apps/shop/cart"

	datastoreFolder = "/east/datastore"
	pod             = "/east/datastore/pod"
	datastore       = "/east/datastore/pod/ssd"

	networkFolder = "/east/network"
	network       = "/east/network/lan"
	fabric        = "/east/network/fabric"
	dvSwitch      = "/east/network/fabric/switch"
	portgroup     = "/east/network/fabric/blue"
)

const inventory = `
inventory:
  - {path: /east, type: Datacenter}
  - {path: /east/host/cluster, type: ClusterComputeResource}
  - {path: /east/host/cluster/esx1, type: HostSystem}
  - {path: /east/host/cluster/Resources/gold, type: ResourcePool}
  - {path: /east/host/solo, type: HostSystem}
  - {path: /east/datastore/pod, type: StoragePod}
  - {path: /east/datastore/pod/ssd, type: Datastore}
  - {path: /east/network/lan, type: Network}
  - {path: /east/network/fabric, type: Folder}
  - {path: /east/network/fabric/switch, type: VmwareDistributedVirtualSwitch}
  - {path: /east/network/fabric/blue, type: DistributedVirtualPortgroup, switch: /east/network/fabric/switch}
  - {path: /east/vm/prod, type: Folder}
  - {path: /east/vm/prod/web, type: VirtualMachine, pool: /east/host/cluster/Resources/gold, host: /east/host/cluster/esx1, poweredOn: true}
  - {path: /east/vm/prod/db, type: VirtualMachine, pool: /east/host/cluster/Resources, host: /east/host/cluster/esx1}
  - {path: /east/vm/prod/template, type: VirtualMachine, template: true, host: /east/host/cluster/esx1}
  - {path: /east/vm/staging, type: Folder}
  - {path: /east/vm/staging/scratch, type: VirtualMachine, pool: /east/host/solo/Resources, host: /east/host/solo/solo}
  - {path: /east/vm/spares, type: Folder}
  - {path: /east/vm/spares/db-secondary, type: VirtualMachine, primary: /east/vm/prod/db, pool: /east/host/cluster/Resources, host: /east/host/cluster/esx1}
  - {path: /east/vm/apps, type: Folder}
  - {path: /east/vm/apps/shop, type: VirtualApp, pool: /east/host/cluster/Resources/gold}
  - {path: /east/vm/apps/shop/cart, type: VirtualMachine, host: /east/host/cluster/esx1}
  - {path: /west, type: Datacenter}
`

const (
	systemAnonymous   = "System.Anonymous"
	systemView        = "System.View"
	systemRead        = "System.Read"
	powerOn           = "VirtualMachine.Interact.PowerOn"
	powerOff          = "VirtualMachine.Interact.PowerOff"
	suspend           = "VirtualMachine.Interact.Suspend"
	modifyPermissions = "Authorization.ModifyPermissions"
	modifyRoles       = "Authorization.ModifyRoles"
	reassignRoles     = "Authorization.ReassignRolePermissions"
	terminateSession  = "Sessions.TerminateSession"
)

const (
	adminRole     int32 = -1
	readOnly      int32 = -2
	viewRole      int32 = -3
	anonymousRole int32 = -4
	noAccess      int32 = -5

	starter       int32 = 201
	stopper       int32 = 202
	suspender     int32 = -669998656 // vCenter's own ids are often negative
	operator      int32 = 204
	delegate      int32 = 205
	roleEditor    int32 = 206
	sessionKeeper int32 = 207

	unknownRole int32 = 31337
)

// customRoles lists each role's privileges beyond the three System ones.
var customRoles = map[int32]struct {
	name       string
	privileges []string
}{
	starter:       {"starter", []string{powerOn}},
	stopper:       {"stopper", []string{powerOff}},
	suspender:     {"suspender", []string{suspend}},
	operator:      {"operator", []string{powerOn, powerOff, suspend}},
	delegate:      {"delegate", []string{modifyPermissions, powerOn}},
	roleEditor:    {"role editor", []string{modifyRoles, reassignRoles, powerOn}},
	sessionKeeper: {"session keeper", []string{terminateSession}},
}

func roleName(id int32) string {
	if role, ok := customRoles[id]; ok {
		return role.name
	}
	return map[int32]string{adminRole: "Admin", readOnly: "ReadOnly", noAccess: "NoAccess"}[id]
}

// A grant is a permission with a path for its entity. The same value goes into
// a lab, is sent to a server and is compared with what comes back.
type grant struct {
	Entity    string
	Principal string
	Group     bool
	Role      int32
	Propagate bool
}

func user(name, path string, role int32) grant  { return grant{path, name, false, role, true} }
func group(name, path string, role int32) grant { return grant{path, name, true, role, true} }

// only returns g without propagation.
func (g grant) only() grant {
	g.Propagate = false
	return g
}

// withBuiltins adds the two permissions that every server starts with.
func withBuiltins(grants ...grant) []grant {
	return append([]grant{user(administrator, root, adminRole), group(administrators, root, adminRole)}, grants...)
}

// site returns a lab with the accounts, inventory and roles above, and these permissions.
func site(grants ...grant) string {
	var text strings.Builder
	text.WriteString(accounts + inventory + "roles:\n")
	for _, id := range slices.Sorted(maps.Keys(customRoles)) {
		role := customRoles[id]
		fmt.Fprintf(&text, "  - {id: %d, name: %q, privileges: [%s]}\n", id, role.name, strings.Join(role.privileges, ", "))
	}
	if len(grants) > 0 {
		text.WriteString("permissions:\n")
	}
	for _, g := range grants {
		kind := "user"
		if g.Group {
			kind = "group"
		}
		fmt.Fprintf(&text, "  - {entity: %q, %s: %q, role: %q, propagate: %t}\n", g.Entity, kind, g.Principal, roleName(g.Role), g.Propagate)
	}
	return text.String()
}
