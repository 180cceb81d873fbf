package soap

import (
	"cmp"
	"path"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/inventory"
)

// rehearsals are the operations that only a simulator can run, and that change the tree too.
// Their handlers make that change, in a dry run, and leave all other refusals to the simulator.
var rehearsals map[string]*operation

func init() {
	rehearsals = index(
		task[types.ReconfigVM_TaskResponse]("VirtualMachine", "ReconfigVM_Task", writes, (*call).reconfigureVM, dryRunFirst),
		task[types.CloneVM_TaskResponse]("VirtualMachine", "CloneVM_Task", writes, (*call).cloneVM, dryRunFirst),
		task[types.RelocateVM_TaskResponse]("VirtualMachine", "RelocateVM_Task", writes, (*call).relocateVM, dryRunFirst),
		op("VirtualMachine", "MarkAsTemplate", writes, (*call).markAsTemplate, dryRunFirst),
		op("VirtualMachine", "MarkAsVirtualMachine", writes, (*call).markAsVM, dryRunFirst),
		task[types.RegisterVM_TaskResponse]("Folder", "RegisterVM_Task", writes, (*call).registerVM, dryRunFirst),
		op("ResourcePool", "ImportVApp", writes, (*call).importVApp, dryRunFirst),
		op("ResourcePool", "UpdateConfig", writes, (*call).updatePool, dryRunFirst),
		task[types.CloneVApp_TaskResponse]("VirtualApp", "CloneVApp_Task", writes, (*call).cloneVApp, dryRunFirst),
		task[types.CreateDVS_TaskResponse]("Folder", "CreateDVS_Task", writes, (*call).createSwitch, dryRunFirst),
		task[types.ReconfigureDvs_TaskResponse]("DistributedVirtualSwitch", "ReconfigureDvs_Task", writes, (*call).reconfigureSwitch, dryRunFirst),
		task[types.AddDVPortgroup_TaskResponse]("DistributedVirtualSwitch", "AddDVPortgroup_Task", writes, (*call).addPortgroups, dryRunFirst),
		task[types.CreateDVPortgroup_TaskResponse]("DistributedVirtualSwitch", "CreateDVPortgroup_Task", writes, (*call).createPortgroup, dryRunFirst),
		task[types.ReconfigureDVPortgroup_TaskResponse]("DistributedVirtualPortgroup", "ReconfigureDVPortgroup_Task", writes, (*call).reconfigurePortgroup, dryRunFirst),
	)
}

func operationOf(method string) *operation { return cmp.Or(operations[method], rehearsals[method]) }

// dryRun tries the call on a copy of the tree, and then the calls whose effect it has too. It
// catches what the simulator would let pass and vCenter would not, such as cycles and duplicate names.
func (c *call) dryRun(effects ...wire.Request) error {
	if o := operationOf(c.Method); o != nil && o.dryRunFirst {
		effects = append([]wire.Request{c.Request}, effects...)
	}
	if len(effects) == 0 {
		return nil
	}
	_, err := c.state.Edit(func(tx *authz.Tx) error {
		for _, request := range effects {
			step := *c
			step.Request, step.tx = request, tx
			if err := step.rehearse(); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func (c *call) rehearse() error {
	o, this := operationOf(c.Method), c.inTree(&c.This)
	if o == nil || this == nil || !wire.ClassOf(string(this.Kind)).Is(o.receiver) {
		return nil
	}
	c.this.Entity = this
	_, err := o.handle(c, c.Body)
	return err
}

// inTree returns nil for a reference that is left out, or is to one of the simulator's stand-ins.
func (c *call) inTree(ref *wire.Ref) *entity.Entity {
	if ref == nil {
		return nil
	}
	return wire.EntityOf(c.tx.Tree(), *ref)
}

func (c *call) place(folder, pool, host *wire.Ref) inventory.Place {
	return inventory.Place{Folder: c.inTree(folder), Pool: c.inTree(pool), Host: c.inTree(host)}
}

// renameBySpec is for a spec, in which an empty name is no change.
func (c *call) renameBySpec(name string) error {
	if name == "" || entity.EscapeName(name) == c.this.Entity.Name {
		return nil
	}
	return inventory.Rename(c.tx, c.this.Entity, name)
}

func (c *call) reconfigureVM(req *types.ReconfigVM_Task) (types.AnyType, error) {
	return nil, c.renameBySpec(req.Spec.Name)
}

func (c *call) updatePool(req *types.UpdateConfig) (*types.UpdateConfigResponse, error) {
	return nil, c.renameBySpec(req.Name)
}

func (c *call) reconfigurePortgroup(req *types.ReconfigureDVPortgroup_Task) (types.AnyType, error) {
	return nil, c.renameBySpec(req.Spec.Name)
}

func (c *call) reconfigureSwitch(req *types.ReconfigureDvs_Task) (types.AnyType, error) {
	if req.Spec == nil {
		return nil, wire.InvalidArgument("spec")
	}
	return nil, c.renameBySpec(req.Spec.GetDVSConfigSpec().Name)
}

func (c *call) cloneVM(req *types.CloneVM_Task) (types.AnyType, error) {
	to := c.place(&req.Folder, req.Spec.Location.Pool, req.Spec.Location.Host)
	return nil, inventory.AddVMAt(c.tx, req.Name, req.Spec.Template, to.Or(inventory.PlaceOf(c.tx.Tree(), c.this.Entity)))
}

func (c *call) relocateVM(req *types.RelocateVM_Task) (types.AnyType, error) {
	vm := c.this.Entity
	return nil, inventory.Relocate(c.tx, *vm, vm.Template, c.place(req.Spec.Folder, req.Spec.Pool, req.Spec.Host))
}

func (c *call) markAsTemplate(*types.MarkAsTemplate) (*types.MarkAsTemplateResponse, error) {
	return nil, inventory.Relocate(c.tx, *c.this.Entity, true, inventory.Place{})
}

func (c *call) markAsVM(req *types.MarkAsVirtualMachine) (*types.MarkAsVirtualMachineResponse, error) {
	return nil, inventory.Relocate(c.tx, *c.this.Entity, false, c.place(nil, &req.Pool, req.Host))
}

func (c *call) registerVM(req *types.RegisterVM_Task) (types.AnyType, error) {
	_, file, _ := strings.Cut(req.Path, "]")
	name := cmp.Or(req.Name, path.Dir(strings.TrimSpace(file)))
	if twin := c.tree().Child(c.this.Entity, entity.EscapeName(name)); twin != nil {
		if config, _ := c.Property(wire.RefOf(twin), "config").(types.VirtualMachineConfigInfo); config.Files.VmPathName == req.Path {
			return nil, nil // it is registered already, which has a fault of its own
		}
	}
	return nil, inventory.AddVMAt(c.tx, name, req.AsTemplate, c.place(&c.This, req.Pool, req.Host))
}

func (c *call) importVApp(req *types.ImportVApp) (*types.ImportVAppResponse, error) {
	if spec, ok := req.Spec.(*types.VirtualMachineImportSpec); ok { // the simulator takes no other
		return nil, inventory.AddVMAt(c.tx, spec.ConfigSpec.Name, false, c.place(req.Folder, &c.This, req.Host))
	}
	return nil, nil
}

// cloneVApp follows the simulator, which puts the copy inside the original.
func (c *call) cloneVApp(req *types.CloneVApp_Task) (types.AnyType, error) {
	return inventory.AddVApp(c.tx, req.Name, nil, c.this.Entity)
}

func (c *call) createSwitch(req *types.CreateDVS_Task) (types.AnyType, error) {
	if req.Spec.ConfigSpec == nil {
		return nil, wire.InvalidArgument("spec.configSpec")
	}
	return c.addChild(entity.DistributedVirtualSwitch, req.Spec.ConfigSpec.GetDVSConfigSpec().Name)
}

func (c *call) createPortgroup(req *types.CreateDVPortgroup_Task) (types.AnyType, error) {
	return c.addPortgroups(&types.AddDVPortgroup_Task{Spec: []types.DVPortgroupConfigSpec{req.Spec}})
}

func (c *call) addPortgroups(req *types.AddDVPortgroup_Task) (types.AnyType, error) {
	for _, spec := range req.Spec {
		// The simulator has three ways to ask for one of NSX's.
		nsx := spec.BackingType == string(types.DistributedVirtualPortgroupBackingTypeNsx) ||
			spec.BackingType == "" && (spec.LogicalSwitchUuid != "" || strings.HasPrefix(spec.Name, "NSX-"))
		if err := inventory.AddPortgroup(c.tx, c.this.Entity, spec.Name, nsx); err != nil {
			return nil, err
		}
	}
	return nil, nil
}
