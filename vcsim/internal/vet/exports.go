package vet

import (
	"slices"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// checkExport vets the calls that hand out a VM's files or its description.
func (r *review) checkExport(body types.AnyType) {
	switch req := body.(type) {
	case *types.ExportVm, *types.ExportVApp:
		for _, vm := range r.exported(r.this) {
			m := r.existing(vm)
			for _, device := range vm.Config.Hardware.Device {
				m.handsOut(device)
			}
		}
	case *types.CreateDescriptor:
		r.exported(r.ctx.Map.Get(wire.Ref{Type: req.Obj.Type, Value: req.Obj.Value}))
	}
}

// exported returns a VM, or those of a vApp. A vApp gives away no member that the caller could not export alone.
func (r *review) exported(object mo.Reference) (machines []*simulator.VirtualMachine) {
	switch o := object.(type) {
	case *simulator.VirtualMachine:
		if o.Config != nil {
			machines = append(machines, o)
		}
	case *simulator.VirtualApp:
		for _, ref := range slices.Concat(o.Vm, o.ResourcePool.ResourcePool) {
			r.need(ref, "VApp.Export")
			machines = append(machines, r.exported(r.ctx.Map.Get(ref))...)
		}
	}
	return machines
}
