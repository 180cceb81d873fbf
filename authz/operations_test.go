package authz_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

const extraPrivilege = "Backup.Run" // unknown until a call defines it

var (
	probes = []string{"System.Anonymous", "System.View", "System.Read", powerOn, browse, "Cryptographer.Encrypt", extraPrivilege}

	principals = []authz.Principal{
		{Name: `VSPHERE.LOCAL\Alice`}, {Name: `CORP\Alice`}, {Name: `CORP\ops`}, {Name: authz.Administrator},
		{Name: `CORP\ops`, Group: true}, {Name: `VSPHERE.LOCAL\ops`, Group: true}, {Name: `LAB.TEST\On Call`, Group: true},
		{Name: authz.Administrators, Group: true},
	}
	groups = principals[4:]

	// operations lists some more than once, to make them likelier.
	operations = []func(call){
		call.addAnyEntity, call.addAnyEntity, call.moveEntity, call.moveEntity, call.renameEntity, call.removeEntity,
		call.addAccount, call.addAccount, call.removeAccount, call.editAccount, call.joinGroup, call.joinGroup, call.leaveGroup,
		call.addRole, call.pinRole, call.updateRole, call.removeRole, call.configure,
		call.set, call.set, call.set, call.set, call.set, call.reset, call.remove, call.remove, call.merge,
	}
)

// uniform is not rapid.IntRange, which so favours small numbers that the newest
// and deepest entities would seldom be chosen.
var uniform = rapid.Custom(func(t *rapid.T) (n int) {
	for range 10 {
		if n *= 2; coin.Draw(t, "bit") {
			n++
		}
	}
	return n
})

var coin = rapid.Bool()

func pick[T any](t *rapid.T, label string, choices ...T) T {
	return choices[uniform.Draw(t, label)%len(choices)]
}

func oneIn(t *rapid.T, n int, label string) bool { return uniform.Draw(t, label)%n == n-1 }

// A call makes random changes, each to the engine and to the model.
type call struct {
	t     *rapid.T
	tx    *authz.Tx
	m     *model
	lacks caller
}

func (c call) populate() {
	for _, kind := range []entity.Kind{
		entity.Folder, entity.Datacenter, entity.Folder, entity.Folder, entity.Folder,
		entity.ClusterComputeResource, entity.HostSystem, entity.ComputeResource, entity.HostSystem,
		entity.ResourcePool, entity.VirtualApp, entity.VirtualApp, entity.ResourcePool, entity.VirtualApp,
		entity.VirtualMachine, entity.VirtualMachine, entity.VirtualMachine, entity.VirtualMachine, entity.VirtualMachine,
		entity.StoragePod, entity.Datastore, entity.VmwareDistributedVirtualSwitch, entity.DistributedVirtualPortgroup,
	} {
		c.addEntity(kind)
	}
	for _, operation := range []func(){c.addAnyEntity, c.addAccount, c.addAccount, c.joinGroup, c.addRole, c.set, c.set, c.set} {
		for range 5 {
			operation()
		}
	}
}

// agree fails unless the engine did what the model did.
func (c call) agree(err error, want faults, change ...any) {
	c.t.Logf("%+v: %v", change, err)
	if _, denied := errors.AsType[*authz.DeniedError](err); denied {
		err = errDenied
	}
	if (err != nil || want != nil) && !slices.ContainsFunc(want, func(fault error) bool { return errors.Is(err, fault) }) {
		c.t.Fatalf("%+v gives %v, want one of %v", change, err, want)
	}
}

// entity returns the key of an entity that fits, or zero if there is none.
func (c call) entity(label string, fits func(*entity.Entity) bool) entity.Key {
	var keys []entity.Key
	for e := range c.tx.Tree().All() {
		if fits(e) {
			keys = append(keys, e.Key)
		}
	}
	if keys == nil {
		return 0
	}
	return pick(c.t, label, keys...)
}

func (c call) anyEntity() entity.Key {
	return c.entity("entity", func(*entity.Entity) bool { return true })
}

func (c call) entityOf(kind entity.Kind) entity.Key {
	return c.entity(string(kind), func(e *entity.Entity) bool { return e.Kind == kind })
}

// place gives e a parent and links that are mostly legal.
func (c call) place(e *entity.Entity) {
	tree := c.tx.Tree()
	e.Parent = c.entity("parent", func(p *entity.Entity) bool {
		return p.Kind != entity.Datacenter && slices.Contains(tree.ChildKinds(p), e.Kind) &&
			(e.Kind != entity.ResourcePool || p.Kind.IsPool())
	})
	inFolder, isVM := c.m.entities[e.Parent].Kind == entity.Folder, e.Kind == entity.VirtualMachine
	e.Pool, e.Primary, e.Template = 0, 0, isVM && inFolder && oneIn(c.t, 5, "template")
	e.PoweredOn = isVM && !e.Template && oneIn(c.t, 2, "powered on")
	if inFolder && (isVM && !e.Template || e.Kind == entity.VirtualApp) {
		e.Pool = c.entityOf(entity.ResourcePool)
	}
	if isVM {
		e.Host = c.entityOf(entity.HostSystem)
	}
	if isVM && !e.Template && oneIn(c.t, 4, "secondary") {
		e.Primary = c.entityOf(entity.VirtualMachine)
	}
	if e.Kind == entity.DistributedVirtualPortgroup {
		e.Switch = c.entity("switch", func(s *entity.Entity) bool { return s.Kind.IsSwitch() })
	}
}

func (c call) name() string {
	return fmt.Sprint(pick(c.t, "name", "a", "é/", `%\`), uniform.Draw(c.t, "number")%8)
}

func (c call) addAnyEntity() { c.addEntity(pick(c.t, "kind", entity.Kinds()...)) }

// The model does not judge edits of the tree: it follows those that are
// accepted, and Verify shows whether they should have been.
func (c call) addEntity(kind entity.Kind) {
	spec := entity.Entity{Kind: kind, Name: c.name()}
	c.place(&spec)
	added, err := c.tx.AddEntity(spec)
	c.t.Logf("add %+v: %v", spec, err)
	if err == nil {
		for e := range c.tx.Tree().Subtree(added) {
			c.m.putEntity(*e)
		}
	}
}

func (c call) moveEntity()   { c.updateEntity(c.place) }
func (c call) renameEntity() { c.updateEntity(func(e *entity.Entity) { e.Name = c.name() }) }

func (c call) updateEntity(edit func(*entity.Entity)) {
	e := c.m.entities[c.anyEntity()]
	edit(&e)
	_, err := c.tx.UpdateEntity(e)
	c.t.Logf("update %+v: %v", e, err)
	if err == nil {
		e.Name = entity.EscapeName(e.Name)
		c.m.putEntity(e)
	}
}

func (c call) removeEntity() {
	key := c.anyEntity()
	var want faults
	want.when(key == entity.RootKey || c.m.owner(key) == c.m.entities[key].Parent, entity.ErrFixed)
	if want == nil {
		c.m.removeEntity(key)
	}
	c.agree(c.tx.RemoveEntity(key), want, "remove entity", key)
}

func (c call) principal() authz.Principal { return pick(c.t, "principal", principals...) }

// spell returns another way to write who.
func (c call) spell(who authz.Principal) authz.Principal {
	domain, login, _ := strings.Cut(who.Name, `\`)
	who.Name = pick(c.t, "spelling",
		strings.ToLower(who.Name), strings.ToUpper(login+"@"+domain), strings.TrimPrefix(who.Name, `VSPHERE.LOCAL\`))
	return who
}

func (c call) addAccount() {
	who := c.principal()
	c.agree(c.tx.AddAccount(who), c.m.addAccount(who), "add", who)
}

func (c call) removeAccount() {
	who := c.principal()
	c.agree(c.tx.RemoveAccount(c.spell(who)), c.m.removeAccount(c.lacks, who), "remove", who)
}

func (c call) editAccount() {
	who := pick(c.t, "account", c.m.accounts...)
	must(c.t, c.tx.SetFullName(who, c.name()))
	if !who.Group {
		password := authz.NewFixturePassword(pick(c.t, "password", "", "secret"))
		c.agree(c.tx.SetPassword(who.Name, password), c.m.setPassword(c.lacks, who), "set the password of", who)
	}
}

func (c call) joinGroup() {
	who, group := c.principal(), pick(c.t, "group", groups...)
	c.agree(c.tx.JoinGroup(c.spell(who), c.spell(group).Name), c.m.join(c.lacks, who, group), who, "joins", group)
}

func (c call) leaveGroup() {
	who, group := c.principal(), pick(c.t, "group", groups...)
	c.agree(c.tx.LeaveGroup(c.spell(who), c.spell(group).Name), c.m.leave(c.lacks, who, group), who, "leaves", group)
}

// role favours the roles that the rules speak of, and then custom ones.
func (c call) role() authz.RoleID {
	ids := slices.Sorted(maps.Keys(c.m.roles))
	return pick(c.t, "role", authz.NoAccess, authz.NoAccess, authz.ReadOnly, authz.Admin,
		pick(c.t, "any role", append(ids, 999)...), pick(c.t, "late role", ids[len(ids)-3:]...))
}

func (c call) customRole() authz.RoleID {
	return pick(c.t, "custom role", c.role(), pick(c.t, "used role", slices.Sorted(maps.Keys(c.m.usedRoleIDs))[8:]...))
}

func (c call) roleSpec() (name string, privileges []string) {
	for range pick(c.t, "privileges", 0, 1, 2) {
		privileges = append(privileges, pick(c.t, "privilege", probes[2:]...))
	}
	return pick(c.t, "role name", "r1", "r2", "r3", "r4", "r5", "r6", "Admin", ""), privileges
}

func (c call) addRole() {
	name, privileges := c.roleSpec()
	id := authz.RoleID(999)
	role, err := c.tx.AddRole(name, privileges...)
	if err == nil {
		if id = role.ID; c.m.usedRoleIDs[id] {
			c.t.Fatalf("a new role has the id %d", id)
		}
	}
	c.agree(err, c.m.addRole(id, name, privileges), "add role", name, privileges)
}

func (c call) pinRole() {
	id := pick[authz.RoleID](c.t, "id", -669998656, 4, 102, 104, 105, 106)
	name, privileges := c.roleSpec()
	_, err := c.tx.AddRoleWithID(id, name, privileges...)
	c.agree(err, c.m.addRole(id, name, privileges), "pin role", id, name, privileges)
}

func (c call) updateRole() {
	id := c.customRole()
	name, privileges := c.roleSpec()
	c.agree(c.tx.UpdateRole(id, name, privileges...), c.m.updateRole(c.lacks, id, name, privileges), "update role", id, name, privileges)
}

func (c call) removeRole() {
	id, failIfUsed := c.customRole(), oneIn(c.t, 2, "fail if used")
	c.agree(c.tx.RemoveRole(id, failIfUsed), c.m.removeRole(id, failIfUsed), "remove role", id, failIfUsed)
}

func (c call) configure() {
	c.m.allowOverride = oneIn(c.t, 2, "allow override")
	c.tx.SetAllowAdminOverride(c.m.allowOverride)
	if oneIn(c.t, 2, "define") {
		must(c.t, c.tx.DefinePrivileges(extraPrivilege))
		c.m.definePrivilege(extraPrivilege)
	}
}

func (c call) target() entity.Key {
	if oneIn(c.t, 5, "special target") {
		return pick(c.t, "target", entity.RootKey, entity.RootKey, authz.Global, authz.Global, 9999)
	}
	return c.anyEntity()
}

// permissions returns one list in two spellings.
func (c call) permissions() (forEngine, forModel []authz.Permission) {
	for range pick(c.t, "permissions", 0, 1, 1, 2, 3) {
		p := authz.Permission{Principal: c.principal(), Role: c.role(), Propagate: !oneIn(c.t, 3, "local")}
		forModel = append(forModel, p)
		p.Principal = c.spell(p.Principal)
		forEngine = append(forEngine, p)
	}
	return forEngine, forModel
}

func (c call) set() {
	on := c.target()
	spelt, list := c.permissions()
	c.agree(c.tx.SetPermissions(on, spelt), c.m.setAll(c.lacks, on, list), "set", on, list)
}

func (c call) reset() {
	on := pick(c.t, "place", c.target(), pick(c.t, "permission", c.tx.Permissions()...).Entity)
	spelt, list := c.permissions()
	c.agree(c.tx.ResetPermissions(on, spelt), c.m.reset(c.lacks, on, list), "reset", on, list)
}

func (c call) remove() {
	p := pick(c.t, "permission", c.tx.Permissions()...)
	if oneIn(c.t, 4, "anywhere") {
		p.Entity, p.Principal = c.target(), c.principal()
	}
	c.agree(c.tx.RemovePermission(p.Entity, c.spell(p.Principal)), c.m.remove(c.lacks, p.Entity, p.Principal), "remove", p)
}

func (c call) merge() {
	from, to := c.role(), c.role()
	c.agree(c.tx.MergePermissions(from, to), c.m.merge(c.lacks, from, to), "merge", from, to)
}
