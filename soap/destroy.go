package soap

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
)

func (c *call) destroy(*types.Destroy_Task) (types.AnyType, error) {
	tree, e := c.tree(), c.this.entity
	parent := tree.Get(e.Parent)
	if e.Kind == entity.HostSystem && parent.Kind == entity.ComputeResource {
		e = parent
	}
	var err error
	switch {
	case parent == nil || e.Primary == 0 && tree.Owner(e) != e:
		// Removing it says why it cannot be removed.
	case e.Kind == entity.ResourcePool:
		err = c.handOver(c.poolMembers(e), func(member entity.Entity) error { return c.intoPool(member, parent) })
	case e.Kind == entity.StoragePod:
		err = c.handOver(slices.Collect(tree.Children(e)), func(datastore entity.Entity) error {
			datastore.Parent = parent.Key
			return c.update(datastore)
		})
	case e.Kind == entity.HostSystem:
		if slices.ContainsFunc(tree.Dependents(e), isRunning) {
			err = invalidState("a host cannot leave its cluster while it has running VMs")
		}
	default:
		err = c.requireVMsOff(e)
	}
	if err != nil {
		return nil, err
	}
	return nil, editFault(c.tx.RemoveEntity(e.Key), e.Name)
}

// handOver rescues what outlives its container.
func (c *call) handOver(survivors []*entity.Entity, move func(entity.Entity) error) error {
	for _, e := range survivors {
		if err := move(*e); err != nil {
			return err
		}
	}
	return nil
}

// requireVMsOff refuses to delete a running VM. Removing a datacenter or compute
// resource only makes vCenter forget the VMs, so those may run.
func (c *call) requireVMsOff(e *entity.Entity) error {
	tree := c.tree()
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

func (c *call) unregisterAndDestroy(*types.UnregisterAndDestroy_Task) (types.AnyType, error) {
	if !slices.Contains(c.tree().ChildKinds(c.this.entity), entity.VirtualMachine) {
		return nil, notSupported("only a VM folder can be unregistered")
	}
	return c.destroy(nil)
}

func (c *call) unregisterVM(*types.UnregisterVM) (*types.UnregisterVMResponse, error) {
	_, err := c.destroy(nil)
	return new(types.UnregisterVMResponse), err
}
