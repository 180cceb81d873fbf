package inventory

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// Destroy removes an entity with all that depends on it.
func Destroy(tx *authz.Tx, e *entity.Entity) error {
	tree := tx.Tree()
	parent := tree.Get(e.Parent)
	if e.Kind == entity.HostSystem && parent.Kind == entity.ComputeResource {
		e = parent
	}
	var err error
	switch {
	case parent == nil || e.Primary == 0 && tree.Owner(e) != e:
		// Removing it says why it cannot be removed.
	case e.Kind == entity.ResourcePool:
		members := slices.AppendSeq(slices.Collect(tree.Referrers(e)), tree.Children(e))
		err = handOver(members, func(member entity.Entity) error { return intoPool(tx, member, parent) })
	case e.Kind == entity.StoragePod:
		err = handOver(slices.Collect(tree.Children(e)), func(datastore entity.Entity) error {
			datastore.Parent = parent.Key
			return update(tx, datastore)
		})
	case e.Kind == entity.Folder && slices.ContainsFunc(tree.ChildKinds(e), isShared):
		for range tree.Children(e) {
			return wire.Faultf(&types.ResourceInUse{Type: string(e.Kind), Name: e.Name}, "The folder '%s' is not empty.", e.Name)
		}
	case e.Kind == entity.HostSystem:
		if slices.ContainsFunc(tree.Dependents(e), isRunning) {
			err = invalidState("a host cannot leave its cluster while it has running VMs")
		}
	default:
		err = requireVMsOff(tx, e)
	}
	if err != nil {
		return err
	}
	return editFault(tx.RemoveEntity(e.Key), e.Name)
}

// isShared picks what is not destroyed with its folder.
func isShared(kind entity.Kind) bool { return kind == entity.Datastore || kind.IsNetwork() }

// handOver rescues what outlives its container.
func handOver(survivors []*entity.Entity, move func(entity.Entity) error) error {
	for _, e := range survivors {
		if err := move(*e); err != nil {
			return err
		}
	}
	return nil
}

// requireVMsOff refuses to delete a running VM. Removing a datacenter or compute
// resource only makes vCenter forget the VMs, so those may run.
func requireVMsOff(tx *authz.Tx, e *entity.Entity) error {
	tree := tx.Tree()
	if e.Kind == entity.Datacenter || tree.Datacenter(e) == nil {
		return nil
	}
	for inside := range tree.Subtree(e) {
		if isRunning(inside) {
			return invalidPowerState(inside, types.VirtualMachinePowerStatePoweredOff)
		}
	}
	return nil
}

func isRunning(e *entity.Entity) bool { return e.PoweredOn }

// UnregisterFolder removes a VM folder with all that is in it.
func UnregisterFolder(tx *authz.Tx, folder *entity.Entity) error {
	if !slices.Contains(tx.Tree().ChildKinds(folder), entity.VirtualMachine) {
		return wire.NotSupported("only a VM folder can be unregistered")
	}
	return Destroy(tx, folder)
}
