package bridge

import (
	"cmp"
	_ "embed"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"text/template"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/ovf"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

//go:embed descriptor.xml
var descriptorText string

var descriptorTemplate = template.Must(template.New("descriptor").Funcs(template.FuncMap{"xml": escapeXML}).Parse(descriptorText))

func escapeXML(text string) (string, error) {
	var escaped strings.Builder
	err := xml.EscapeText(&escaped, []byte(text))
	return escaped.String(), err
}

// A descriptor is what an OVF envelope says.
type descriptor struct {
	downloaded []types.OvfFile

	Files    []ovfFile
	Disks    []ovfDisk
	Networks []string
	Content  ovfSystem
}

type ovfFile struct {
	ID, Path string
	Size     int64
}

type ovfDisk struct {
	ID, File string
	Capacity int64
}

// An ovfSystem is a VM, which has a Config, or a vApp.
type ovfSystem struct {
	Name, Annotation string
	Config           *types.VirtualMachineConfigInfo
	Items            []ovfItem
	Members          []ovfSystem
}

// An ovfItem is a device. Its ID and its Parent's are their keys in the VM.
type ovfItem struct {
	ID, Parent                          int32
	Unit                                *int32
	Type                                ovf.CIMResourceType
	Name, SubType, Connection, Resource string
}

type describingManager struct{ *simulator.OvfManager }

// CreateDescriptor describes the processors, memory, controllers, disks, drives and network cards of a VM or vApp.
func (*describingManager) CreateDescriptor(ctx *simulator.Context, req *types.CreateDescriptor) soap.HasFault {
	invalid := func(parameter string) soap.HasFault {
		return &methods.CreateDescriptorBody{Fault_: simulator.Fault("", &types.InvalidArgument{InvalidProperty: parameter})}
	}
	d := descriptor{downloaded: req.Cdp.OvfFiles}
	switch o := ctx.Map.Get(wire.Ref{Type: req.Obj.Type, Value: req.Obj.Value}).(type) {
	case *simulator.VirtualMachine:
		config := o.Config
		if ref := req.Cdp.Snapshot; ref != nil {
			snapshot, ok := ctx.Map.Get(wire.Ref{Type: ref.Type, Value: ref.Value}).(*simulator.VirtualMachineSnapshot)
			if !ok || snapshot.Vm != o.Self {
				return invalid("cdp.snapshot")
			}
			config = &snapshot.Config
		}
		d.Content = d.machine(o, config)
	case *simulator.VirtualApp:
		d.Content.Name = entity.UnescapeName(o.Name)
		for _, vm := range machinesIn(ctx.Map, o) {
			d.Content.Members = append(d.Content.Members, d.machine(vm, vm.Config))
		}
	default:
		return invalid("obj")
	}
	d.Content.Name, d.Content.Annotation = cmp.Or(req.Cdp.Name, d.Content.Name), cmp.Or(req.Cdp.Description, d.Content.Annotation)
	var text strings.Builder
	if err := descriptorTemplate.Execute(&text, d); err != nil {
		return &methods.CreateDescriptorBody{Fault_: simulator.Fault("", &types.SystemError{Reason: err.Error()})}
	}
	result := types.OvfCreateDescriptorResult{OvfDescriptor: text.String(), IncludeImageFiles: req.Cdp.IncludeImageFiles}
	return &methods.CreateDescriptorBody{Res: &types.CreateDescriptorResponse{Returnval: result}}
}

func (d *descriptor) machine(vm *simulator.VirtualMachine, config *types.VirtualMachineConfigInfo) ovfSystem {
	system := ovfSystem{Name: entity.UnescapeName(vm.Name), Annotation: config.Annotation, Config: config}
	devices := object.VirtualDeviceList(config.Hardware.Device)
	var attached []ovfItem // an importer wants a controller before what is on it
	for _, device := range devices {
		common := device.GetVirtualDevice()
		item := ovfItem{ID: common.Key, Name: devices.Name(device)}
		if item.Type, item.SubType = controllerType(device); item.Type != 0 {
			system.Items = append(system.Items, item)
			continue
		}
		if kind, _ := controllerType(devices.FindByKey(common.ControllerKey)); kind != 0 {
			item.Parent, item.Unit = common.ControllerKey, common.UnitNumber
		}
		key := "/" + vm.Self.Value + deviceKey(devices, device)
		switch device := device.(type) {
		case *types.VirtualDisk:
			disk := ovfDisk{ID: fmt.Sprint("vmdisk", len(d.Disks)+1), File: d.file(key), Capacity: capacityOf(device)}
			d.Disks, item.Type, item.Resource = append(d.Disks, disk), ovf.DiskDrive, "ovf:/disk/"+disk.ID
		case *types.VirtualCdrom:
			item.Type, item.Resource = ovf.CdDrive, d.image(key)
			// The simulator's own VMs have the drive on SCSI, where its importer cannot put one.
			_, onSCSI := devices.FindByKey(item.Parent).(types.BaseVirtualSCSIController)
			if ide := devices.PickController((*types.VirtualIDEController)(nil)); onSCSI && ide != nil {
				item.Parent, item.Unit = ide.GetVirtualController().Key, nil
			}
		case *types.VirtualFloppy:
			item.Type, item.Resource = ovf.FloppyDrive, d.image(key)
		case types.BaseVirtualEthernetCard:
			item.Type, item.SubType, item.Connection = ovf.EthernetAdapter, strings.TrimPrefix(devices.TypeName(device.(types.BaseVirtualDevice)), "Virtual"), d.network(common)
		default:
			continue
		}
		attached = append(attached, item)
	}
	system.Items = append(system.Items, attached...)
	return system
}

// controllerType returns zero for a device that is no controller of disks.
func controllerType(device types.BaseVirtualDevice) (kind ovf.CIMResourceType, subType string) {
	switch device.(type) {
	case *types.VirtualIDEController:
		return ovf.IdeController, ""
	case *types.ParaVirtualSCSIController:
		return ovf.ParallelScsiHba, "VirtualSCSI"
	case *types.VirtualLsiLogicSASController:
		return ovf.ParallelScsiHba, "lsilogicsas"
	case *types.VirtualBusLogicController:
		return ovf.ParallelScsiHba, "buslogic"
	case types.BaseVirtualSCSIController:
		return ovf.ParallelScsiHba, "lsilogic"
	case types.BaseVirtualSATAController:
		return ovf.OtherStorage, "vmware.sata.ahci"
	case *types.VirtualNVMEController:
		return ovf.OtherStorage, "vmware.nvme.controller"
	}
	return 0, ""
}

// file refers to what the client has downloaded for a device. It returns the file's id, or "".
func (d *descriptor) file(key string) string {
	i := slices.IndexFunc(d.downloaded, func(f types.OvfFile) bool { return f.DeviceId == key })
	if i < 0 {
		return ""
	}
	id := fmt.Sprint("file", len(d.Files)+1)
	d.Files = append(d.Files, ovfFile{id, d.downloaded[i].Path, d.downloaded[i].Size})
	return id
}

func (d *descriptor) image(key string) string {
	if id := d.file(key); id != "" {
		return "ovf:/file/" + id
	}
	return ""
}

// network names a card's network by what the card itself says, which is open to whoever can read the VM.
func (d *descriptor) network(card *types.VirtualDevice) (name string) {
	switch backing := card.Backing.(type) {
	case *types.VirtualEthernetCardNetworkBackingInfo:
		name = backing.DeviceName
	case *types.VirtualEthernetCardDistributedVirtualPortBackingInfo:
		name = backing.Port.PortgroupKey
	case *types.VirtualEthernetCardOpaqueNetworkBackingInfo:
		name = backing.OpaqueNetworkId
	}
	if name != "" && !slices.Contains(d.Networks, name) {
		d.Networks = append(d.Networks, name)
	}
	return name
}
