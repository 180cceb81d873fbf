package bridge

import (
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
)

// addition returns the receiver of a method that image builders call and the simulator lacks, or nil.
func (b *Bridge) addition(object mo.Reference, method string) mo.Reference {
	switch o := object.(type) {
	case *simulator.VirtualMachine:
		switch {
		case method == "PutUsbScanCodes":
			return &keyboard{o}
		case method == "ExportVm":
			return &exportingMachine{o, &b.exports}
		case method == "RebootGuest" && b.guests != nil:
			return &rebootingGuest{o}
		}
	case *simulator.VirtualApp:
		if method == "ExportVApp" {
			return &exportingVApp{o, &b.exports}
		}
	case *simulator.OvfManager:
		if method == "CreateDescriptor" {
			return &describingManager{o}
		}
	case *simulator.SearchIndex:
		if b.guests != nil && (method == "FindByIp" || method == "FindAllByIp") {
			return &guestIndex{o, b.guests}
		}
	}
	return nil
}

type keyboard struct{ *simulator.VirtualMachine }

// PutUsbScanCodes takes every key. There is no guest to read them.
func (vm *keyboard) PutUsbScanCodes(req *types.PutUsbScanCodes) soap.HasFault {
	if fault := unlessPowered(vm.VirtualMachine, types.VirtualMachinePowerStatePoweredOn); fault != nil {
		return &methods.PutUsbScanCodesBody{Fault_: fault}
	}
	return &methods.PutUsbScanCodesBody{Res: &types.PutUsbScanCodesResponse{Returnval: int32(len(req.Spec.KeyEvents))}}
}

// unlessPowered returns the fault for a VM that is not in the state that a method needs, or nil.
func unlessPowered(vm *simulator.VirtualMachine, needed types.VirtualMachinePowerState) *soap.Fault {
	if vm.Runtime.PowerState == needed {
		return nil
	}
	return simulator.Fault("", &types.InvalidPowerState{RequestedState: needed, ExistingState: vm.Runtime.PowerState})
}
