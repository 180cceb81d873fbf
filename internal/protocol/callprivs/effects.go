package callprivs

import (
	"cmp"
	"slices"

	"github.com/vauthz/vauthz/entity"
)

// Each change to a VM is the work of some method, and so of one of these privileges on it.
var (
	renaming     = []string{vmConfig + "Rename"}
	retemplating = []string{vmProvisioning + "MarkAsTemplate", vmProvisioning + "MarkAsVM"}
	powering     = []string{
		powerOn, "VirtualMachine.Interact.PowerOff", "VirtualMachine.Interact.Suspend", "VirtualMachine.Interact.Reset",
		"VirtualMachine.State.RevertToSnapshot",
	}
	moving = slices.Concat(retemplating, []string{"VirtualMachine.Inventory.Move", assignVM, assignVMToVApp, "Resource.ColdMigrate", hotMigrate})
)

// Explains reports whether the caller, who has the privileges that can reports, could
// have changed an entity so. It is for checking what a simulator did, after the call's
// own check. tree is as it was before. Only VMs are judged: their place and name are open
// to whatever configures them.
func Explains(can func(*entity.Entity, string) bool, tree *entity.Tree, before, after *entity.Entity) bool {
	holdsAny := func(e *entity.Entity, privileges ...string) bool {
		return e != nil && slices.ContainsFunc(privileges, func(privilege string) bool { return can(e, privilege) })
	}
	moved := before.Parent != after.Parent || before.Pool != after.Pool || before.Host != after.Host
	return before.Kind != entity.VirtualMachine ||
		(before.Name == after.Name || holdsAny(before, renaming...)) &&
			(before.PoweredOn == after.PoweredOn || holdsAny(before, powering...)) &&
			(before.Template == after.Template || holdsAny(before, retemplating...)) &&
			// Destroying a pool or vApp hands its VMs to the parent.
			(!moved || holdsAny(before, moving...) || holdsAny(tree.Get(cmp.Or(before.Pool, before.Parent)), "Resource.DeletePool", deleteVApp))
}
