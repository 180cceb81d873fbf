package bridge

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file replaces the methods with which a client could stall or end the process,
// and those that report success for what they have not done.

// substitute returns the receiver that answers a method in an object's place, or nil.
// A caller's own types keep their methods.
func (b *Bridge) substitute(object mo.Reference, method string) mo.Reference {
	switch o := object.(type) {
	case *simulator.TaskManager:
		if method == "CreateTask" || method == "CreateCollectorForTasks" {
			return &taskManager{TaskManager: &o.TaskManager, original: o}
		}
	case *simulator.Datacenter:
		if method == "PowerOnMultiVM_Task" {
			return &serialDatacenter{o, &b.watcher}
		}
	case *simulator.ResourcePool:
		if method == "DestroyChildren" {
			return &serialPool{o, &b.watcher}
		}
	case *simulator.VirtualMachine:
		if method == "PromoteDisks_Task" {
			return &promptMachine{o}
		}
	case *simulator.Folder:
		if method == "AddStandaloneHost_Task" || method == "RegisterVM_Task" {
			return &thoroughFolder{o, &b.watcher}
		}
	case *simulator.DistributedVirtualSwitch:
		if method == "ReconfigureDvs_Task" {
			return &renamingSwitch{o, &b.watcher}
		}
		if method == "CreateDVPortgroup_Task" || method == "EnableNetworkResourceManagement" {
			return &fullSwitch{o, &b.watcher}
		}
	case *simulator.DistributedVirtualSwitchManager:
		if method == "QueryDvsByUuid" {
			return &switchFinder{o, b.synced.Load()}
		}
	case *simulator.DistributedVirtualPortgroup:
		if method == "ReconfigureDVPortgroup_Task" {
			return &renamingPortgroup{o, &b.watcher}
		}
	}
	return cmp.Or(b.addition(object, method), withTemplateLocks(object, method))
}

var noObjects = simulator.NewRegistry()

// prefer makes the simulator call receiver, if that is not nil. Left alone, it would
// put what it finds through the call's first session before what a Handler returns.
func prefer(ctx *simulator.Context, first *simulator.Session, receiver mo.Reference) mo.Reference {
	if receiver != nil && first != nil {
		if ctx.Session == first {
			ctx.Session = new(*first)
		}
		first.Map = noObjects
	}
	return receiver
}

// taskManager is no sync.Locker, unlike the original, so it is not locked while it adds a task.
type taskManager struct {
	*mo.TaskManager
	original *simulator.TaskManager
}

// CreateTask has registered the task when it returns. The original leaves that to a goroutine.
func (*taskManager) CreateTask(ctx *simulator.Context, req *types.CreateTask) soap.HasFault {
	declares := func(e types.Extension) bool {
		return slices.ContainsFunc(e.TaskList, func(t types.ExtensionTaskTypeInfo) bool { return t.TaskID == req.TaskTypeId })
	}
	if !slices.ContainsFunc(ctx.Map.ExtensionManager().ExtensionList, declares) {
		return &methods.CreateTaskBody{Fault_: simulator.Fault("", &types.InvalidArgument{InvalidProperty: "taskType"})}
	}
	task := simulator.CreateTask(req.Obj, "", nil)
	info := &task.Info
	info.DescriptionId, info.Cancelable, info.Reason = req.TaskTypeId, req.Cancelable, &types.TaskReasonUser{UserName: ctx.Session.UserName}
	info.Task = ctx.Map.Put(task).Reference()
	info.Key = info.Task.Value
	return &methods.CreateTaskBody{Res: &types.CreateTaskResponse{Returnval: *info}}
}

// CreateCollectorForTasks lifts the limit that all users would share. Bridge.admit has one for each.
func (m *taskManager) CreateCollectorForTasks(ctx *simulator.Context, req *types.CreateCollectorForTasks) soap.HasFault {
	m.original.Lock()
	defer m.original.Unlock()
	defer func(limit int32) { m.MaxCollector = limit }(m.MaxCollector)
	m.MaxCollector = 1<<31 - 1
	return m.original.CreateCollectorForTasks(ctx, req)
}

type serialDatacenter struct {
	*simulator.Datacenter
	watcher *watcher
}

// PowerOnMultiVMTask starts one VM at a time, and reports those that refuse, such as templates.
func (dc *serialDatacenter) PowerOnMultiVMTask(ctx *simulator.Context, req *types.PowerOnMultiVM_Task) soap.HasFault {
	task := simulator.CreateTask(dc, "powerOnMultiVM", func(*simulator.Task) (types.AnyType, types.BaseMethodFault) {
		var result types.ClusterPowerOnVmResult
		for _, ref := range req.Vm {
			vm, ok := ctx.Map.Get(ref).(*simulator.VirtualMachine)
			if !ok {
				result.NotAttempted = append(result.NotAttempted, types.ClusterNotAttemptedVmInfo{Vm: ref, Fault: *wire.ObjectNotFound(ref).Localized()})
				continue
			}
			reply := vm.PowerOnVMTask(ctx, &types.PowerOnVM_Task{This: ref}).(*methods.PowerOnVM_TaskBody)
			if reply.Fault_ != nil {
				result.NotAttempted = append(result.NotAttempted, types.ClusterNotAttemptedVmInfo{Vm: ref, Fault: *FaultOf(reply.Fault_).Localized()})
				continue
			}
			dc.watcher.awaitTask(reply.Res.Returnval)
			result.Attempted = append(result.Attempted, types.ClusterAttemptedVmInfo{Vm: ref, Task: &reply.Res.Returnval})
		}
		return result, nil
	})
	return &methods.PowerOnMultiVM_TaskBody{Res: &types.PowerOnMultiVM_TaskResponse{Returnval: task.Run(ctx)}}
}

type serialPool struct {
	*simulator.ResourcePool
	watcher *watcher
}

// DestroyChildren destroys one pool at a time, since each edits the parent's lists.
func (p *serialPool) DestroyChildren(ctx *simulator.Context, _ *types.DestroyChildren) soap.HasFault {
	for _, ref := range slices.Clone(poolOf(p.ResourcePool).ResourcePool) {
		if child, ok := ctx.Map.Get(ref).(*simulator.ResourcePool); ok {
			p.watcher.awaitTask(child.DestroyTask(ctx, &types.Destroy_Task{This: ref}).(*methods.Destroy_TaskBody).Res.Returnval)
		}
	}
	return &methods.DestroyChildrenBody{Res: new(types.DestroyChildrenResponse)}
}

type promptMachine struct{ *simulator.VirtualMachine }

// PromoteDisksTask does not sleep. The original does, a second for each GB that the client claims.
func (vm *promptMachine) PromoteDisksTask(ctx *simulator.Context, req *types.PromoteDisks_Task) soap.HasFault {
	task := simulator.CreateTask(vm, "promoteDisks", func(*simulator.Task) (types.AnyType, types.BaseMethodFault) {
		for _, wanted := range req.Disks {
			disk, ok := object.VirtualDeviceList(vm.Config.Hardware.Device).FindByKey(wanted.Key).(*types.VirtualDisk)
			if !ok {
				return nil, &types.InvalidArgument{InvalidProperty: "disks"}
			}
			if req.Unlink && disk.Backing != nil {
				if parent := reflect.ValueOf(disk.Backing).Elem().FieldByName("Parent"); parent.IsValid() {
					parent.SetZero()
				}
			}
		}
		return nil, nil
	})
	return &methods.PromoteDisks_TaskBody{Res: &types.PromoteDisks_TaskResponse{Returnval: task.Run(ctx)}}
}

// onSuccess waits for a task, and then completes its work unless it has failed.
func (w *watcher) onSuccess(ref wire.Ref, complete func(*types.TaskInfo)) {
	w.awaitTask(ref)
	if task, ok := w.registry.Get(ref).(*simulator.Task); ok && task.Info.Error == nil {
		complete(&task.Info)
	}
}

type thoroughFolder struct {
	*simulator.Folder
	watcher *watcher
}

// AddStandaloneHostTask gives the compute resource as its result, as vCenter does. The original gives the host.
func (f *thoroughFolder) AddStandaloneHostTask(ctx *simulator.Context, req *types.AddStandaloneHost_Task) soap.HasFault {
	reply := f.Folder.AddStandaloneHostTask(ctx, req).(*methods.AddStandaloneHost_TaskBody)
	if reply.Res != nil {
		f.watcher.onSuccess(reply.Res.Returnval, func(info *types.TaskInfo) {
			info.Result = *ctx.Map.Get(info.Result.(wire.Ref)).(mo.Entity).Entity().Parent
		})
	}
	return reply
}

// RegisterVMTask makes a template if it is asked to. The original makes a VM.
func (f *thoroughFolder) RegisterVMTask(ctx *simulator.Context, req *types.RegisterVM_Task) soap.HasFault {
	reply := f.Folder.RegisterVMTask(ctx, req).(*methods.RegisterVM_TaskBody)
	if reply.Res != nil && req.AsTemplate {
		f.watcher.onSuccess(reply.Res.Returnval, func(info *types.TaskInfo) {
			vm := ctx.Map.Get(info.Result.(wire.Ref)).(*simulator.VirtualMachine)
			exclude(&poolOf(ctx.Map.Get(*vm.ResourcePool)).Vm, func(ref wire.Ref) bool { return ref == vm.Self })
			vm.MarkAsTemplate(&types.MarkAsTemplate{This: vm.Self})
		})
	}
	return reply
}

type renamingSwitch struct {
	*simulator.DistributedVirtualSwitch
	watcher *watcher
}

// ReconfigureDvsTask takes the spec's name, which the original ignores.
func (s *renamingSwitch) ReconfigureDvsTask(ctx *simulator.Context, req *types.ReconfigureDvs_Task) soap.HasFault {
	reply := s.DistributedVirtualSwitch.ReconfigureDvsTask(ctx, req).(*methods.ReconfigureDvs_TaskBody)
	s.watcher.onSuccess(reply.Res.Returnval, func(*types.TaskInfo) {
		if name := req.Spec.GetDVSConfigSpec().Name; name != "" {
			s.Name, s.Summary.Name, s.Config.GetDVSConfigInfo().Name = name, name, name
		}
	})
	return reply
}

type renamingPortgroup struct {
	*simulator.DistributedVirtualPortgroup
	watcher *watcher
}

// ReconfigureDVPortgroupTask takes the spec's name. The original puts it, even if empty, in the config alone.
func (p *renamingPortgroup) ReconfigureDVPortgroupTask(ctx *simulator.Context, req *types.ReconfigureDVPortgroup_Task) soap.HasFault {
	req.Spec.Name, req.Spec.BackingType = cmp.Or(req.Spec.Name, p.Name), cmp.Or(req.Spec.BackingType, p.Config.BackingType)
	reply := p.DistributedVirtualPortgroup.ReconfigureDVPortgroupTask(ctx, req).(*methods.ReconfigureDVPortgroup_TaskBody)
	p.watcher.onSuccess(reply.Res.Returnval, func(*types.TaskInfo) { p.Name, p.Entity().Name = req.Spec.Name, req.Spec.Name })
	return reply
}

// A hostTool is the head of an esxcli object. The simulator's searches panic at
// any object that does not begin with a struct from package mo, and these do not.
type hostTool struct{ mo.ExtensibleManagedObject }

func (t *hostTool) host() wire.Ref { return wire.Ref{Type: "HostSystem", Value: t.Self.Value} }

type methodExecuter struct {
	hostTool
	*simulator.ManagedMethodExecuter
}

func (e *methodExecuter) Reference() wire.Ref { return e.Self }

type typeManager struct {
	hostTool
	*simulator.DynamicTypeManager
}

func (m *typeManager) Reference() wire.Ref { return m.Self }

// makeSearchable replaces an esxcli object with one that has a head.
func makeSearchable(registry *simulator.Registry, object mo.Reference) {
	head := hostTool{mo.ExtensibleManagedObject{Self: object.Reference()}}
	switch o := object.(type) {
	case *simulator.ManagedMethodExecuter:
		registry.Put(&methodExecuter{head, o})
	case *simulator.DynamicTypeManager:
		registry.Put(&typeManager{head, o})
	}
}
