package guard

import (
	"errors"
	"maps"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

const (
	vmPath    = "/api/vcenter/vm/"
	oldVMPath = "/rest/vcenter/vm/"
)

var vmRoutes = func() routes {
	all := vmRoutesAt(vmPath + "{vm}")
	maps.Copy(all, vmRoutesAt(oldVMPath+"{vm}"))
	return all
}()

func vmRoutesAt(vm string) routes {
	sets := vm + "/data-sets"
	set := sets + "/{set}"
	entry := set + "/entries/{key}"
	return routes{
		"DELETE " + vm:            deleteVM,
		"GET " + sets:             onDataSets("DataSetList"),
		"POST " + sets:            onDataSets("DataSetCreate"),
		"GET " + set:              onDataSets("DataSetGet"),
		"PATCH " + set:            onDataSets("DataSetUpdate"),
		"DELETE " + set:           onDataSets("DataSetDelete"),
		"GET " + set + "/entries": onDataSets("DataSetEntryList"),
		"GET " + entry:            onDataSets("DataSetEntryGet"),
		"PUT " + entry:            onDataSets("DataSetEntrySet"),
		"DELETE " + entry:         onDataSets("DataSetEntryDelete"),
	}
}

func onDataSets(privilege string) restRoute {
	return func(c *restCall) error {
		vm, err := c.vm(c.pathValue("vm"))
		if err != nil {
			return err
		}
		c.needs = append(c.needs, need(vm, "VirtualMachine.DataSets."+privilege))
		return c.forward()
	}
}

func (c *restCall) vm(id string) (*entity.Entity, error) {
	if e := treeOf(c).ByID(id); e != nil && e.Kind == entity.VirtualMachine {
		return e, nil
	}
	return nil, vapi.NotFound("virtual machine")
}

// deleteVM goes the way of Destroy_Task, and so within the boundary that the simulator's own handler would pass by.
func deleteVM(c *restCall) error {
	vm, err := c.vm(c.pathValue("vm"))
	if err != nil {
		return err
	}
	ref := wire.RefOf(vm)
	err = c.RunTask(wire.Request{Method: "Destroy_Task", This: ref, Body: &types.Destroy_Task{This: ref}})
	if err == nil {
		return nil
	}
	if _, denied := errors.AsType[*authz.DeniedError](err); denied {
		return forbidden(denial(c, err))
	}
	fault := c.FaultFor(err)
	switch fault.Detail.(type) {
	case *types.ManagedObjectNotFound:
		return vapi.NotFound("virtual machine")
	case types.BaseInvalidState:
		return badRequest("not_allowed_in_current_state", "The virtual machine cannot be deleted in its current state. It must be powered off.")
	}
	return fault
}
