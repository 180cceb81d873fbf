package conformance

import (
	"context"
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/vcsim"
)

// A callNeeds has what a call needs beyond ReadOnly, by path. VM. stands for VirtualMachine.
type callNeeds struct {
	call  func(*caller) error
	needs map[string]string
}

func invoking[Request, Response any](method func(context.Context, soap.RoundTripper, *Request) (*Response, error), request *Request) func(*caller) error {
	return func(c *caller) error { return errorOf(method(c.t.Context(), c, request)) }
}

// lacks requires err to be a denial that lists just these needs.
func (s *server) lacks(what string, err error, needs map[string]string) {
	s.t.Helper()
	var denied *types.NoPermission
	if _, ok := fault.As(err, &denied); !ok {
		s.t.Errorf("%s: got %v, want NoPermission", what, err)
		return
	}
	var got, want []string
	for _, missing := range denied.MissingPrivileges {
		for _, privilege := range missing.PrivilegeIds {
			got = append(got, privilege+" on "+s.path(missing.Entity))
		}
	}
	for path, privileges := range needs {
		for privilege := range strings.FieldsSeq(privileges) {
			if rest, ok := strings.CutPrefix(privilege, "VM."); ok {
				privilege = "VirtualMachine." + rest
			}
			want = append(want, privilege+" on "+path)
		}
	}
	sameSet(s.t, what, got, want)
}

func (s *server) deniesEach(calls map[string]callNeeds) {
	s.t.Helper()
	reader := s.as(bob)
	for what, c := range calls {
		s.lacks(what, c.call(reader), c.needs)
	}
}

// withSimulator is eachServer for what only a simulator has.
func withSimulator(t *testing.T, labText string, test func(t *testing.T, srv *server)) {
	t.Helper()
	t.Parallel()
	test(t, startServer(t, labText, vcsim.Simulate()))
}

func (s *server) reconfiguring(spec types.VirtualMachineConfigSpec) func(*caller) error {
	return invoking(methods.ReconfigVM_Task, &types.ReconfigVM_Task{This: s.ref(db), Spec: spec})
}

func (s *server) changingDevice(change types.VirtualDeviceConfigSpec) func(*caller) error {
	return s.reconfiguring(types.VirtualMachineConfigSpec{DeviceChange: []types.BaseVirtualDeviceConfigSpec{&change}})
}

func (s *server) destroying(path string) func(*caller) error {
	return invoking(methods.Destroy_Task, &types.Destroy_Task{This: s.ref(path)})
}

func diskWith(backing types.BaseVirtualDeviceBackingInfo, shares *types.SharesInfo) *types.VirtualDisk {
	return &types.VirtualDisk{VirtualDevice: types.VirtualDevice{Key: -1, Backing: backing}, Shares: shares}
}

var bobReadsAll = user(bob, root, readOnly)

func TestDestroyingNeedsPrivilegesOnTheContents(t *testing.T) {
	const inner, empty = shop + "/inner", vmFolder + "/empty"
	eachServer(t, site(bobReadsAll), func(t *testing.T, srv *server) {
		must(t, srv.Apply("inventory: [{path: "+inner+", type: VirtualApp}, {path: "+empty+", type: Folder}]"))
		srv.deniesEach(map[string]callNeeds{
			"an empty folder": {srv.destroying(empty), map[string]string{empty: "Folder.Delete", vmFolder: "Folder.Delete"}},
			"a folder of VMs": {srv.destroying(staging), map[string]string{
				staging: "Folder.Delete VM.Inventory.Delete", vmFolder: "Folder.Delete", scratch: "VM.Inventory.Delete",
			}},
			"a folder of vApps": {srv.destroying(apps), map[string]string{
				apps: "Folder.Delete VM.Inventory.Delete", vmFolder: "Folder.Delete", shop: "VApp.Delete", inner: "VApp.Delete", cart: "VM.Inventory.Delete",
			}},
			"a pool": {srv.destroying(goldPool), map[string]string{
				goldPool: "Resource.DeletePool", clusterPool: "Resource.DeletePool Resource.AssignVMToPool", web: "Resource.AssignVMToPool",
			}},
			"a vApp": {srv.destroying(shop), map[string]string{shop: "VApp.Delete", apps: "VApp.Delete", inner: "VApp.Delete"}},
		})
	})
}

func TestDestroyChildrenNeedsOnlyTheImmediateChildren(t *testing.T) {
	const child, grandchild = soloPool + "/child", soloPool + "/child/grandchild"
	eachServer(t, site(bobReadsAll), func(t *testing.T, srv *server) {
		must(t, srv.Apply("inventory: [{path: "+child+", type: ResourcePool}, {path: "+grandchild+", type: ResourcePool}]"))
		err := invoking(methods.DestroyChildren, &types.DestroyChildren{This: srv.ref(soloPool)})(srv.as(bob))
		srv.lacks("DestroyChildren", err, map[string]string{soloPool: "Resource.DeletePool", child: "Resource.DeletePool"})
	})
}

func TestCallsNeedWhatTheReferencesProseSays(t *testing.T) {
	eachServer(t, site(bobReadsAll), func(_ *testing.T, srv *server) {
		type spec = types.VirtualMachineConfigSpec
		type needs = map[string]string
		at := func(path string) *ref { return new(srv.ref(path)) }
		flat, raw := new(types.VirtualDiskFlatVer2BackingInfo), new(types.VirtualDiskRawDiskMappingVer1BackingInfo)
		policy := []types.BaseVirtualMachineProfileSpec{&types.VirtualMachineDefinedProfileSpec{ProfileId: "gold"}}
		noPolicy := []types.BaseVirtualMachineProfileSpec{new(types.VirtualMachineEmptyProfileSpec)}
		ticket := func(kind string) func(*caller) error {
			return invoking(methods.AcquireTicket, &types.AcquireTicket{This: srv.ref(web), TicketType: kind})
		}
		srv.deniesEach(map[string]callNeeds{
			"memory hot add": {srv.reconfiguring(spec{MemoryHotAddEnabled: new(true)}), needs{db: "VM.Config.Memory"}},
			"CPU hot plug":   {srv.reconfiguring(spec{CpuHotAddEnabled: new(true), CpuHotRemoveEnabled: new(true)}), needs{db: "VM.Config.CPUCount"}},
			"latency":        {srv.reconfiguring(spec{LatencySensitivity: &types.LatencySensitivity{Level: "high"}}), needs{db: "VM.Config.Resource"}},
			"a scheduled upgrade": {
				srv.reconfiguring(spec{ScheduledHardwareUpgradeInfo: &types.ScheduledHardwareUpgradeInfo{UpgradePolicy: "always"}}),
				needs{db: "VM.Config.UpgradeVirtualHardware"},
			},
			"removing vApp options": {srv.reconfiguring(spec{VAppConfigRemoved: new(true)}), needs{db: "VApp.ApplicationConfig"}},
			"an address policy": {
				srv.reconfiguring(spec{VAppConfig: &types.VmConfigSpec{IpAssignment: &types.VAppIPAssignmentInfo{IpProtocol: "IPv6"}}}),
				needs{db: "VApp.InstanceConfig"},
			},
			"encrypting": {
				srv.reconfiguring(spec{Crypto: new(types.CryptoSpecEncrypt)}),
				needs{db: "Cryptographer.Encrypt", clusterHost: "Cryptographer.RegisterHost"},
			},
			"a disk with a policy": {
				srv.changingDevice(types.VirtualDeviceConfigSpec{Operation: "add", Device: diskWith(flat, nil), Profile: policy}),
				needs{db: "VM.Config.AddExistingDisk VM.Config.Settings"},
			},
			"a disk with no policy": {
				srv.changingDevice(types.VirtualDeviceConfigSpec{Operation: "add", Device: diskWith(flat, nil), Profile: noPolicy}),
				needs{db: "VM.Config.AddExistingDisk"},
			},
			"a disk with shares": {
				srv.changingDevice(types.VirtualDeviceConfigSpec{Operation: "add", Device: diskWith(flat, &types.SharesInfo{Level: "high"})}),
				needs{db: "VM.Config.AddExistingDisk VM.Config.Resource"},
			},
			"removing a raw disk": {
				srv.changingDevice(types.VirtualDeviceConfigSpec{Operation: "remove", Device: diskWith(raw, nil)}),
				needs{db: "VM.Config.RemoveDisk VM.Config.RawDevice"},
			},
			"a VM into a vApp": {
				invoking(methods.MoveIntoResourcePool, &types.MoveIntoResourcePool{This: srv.ref(shop), List: srv.refs(db)}),
				needs{db: "VApp.AssignVM", shop: "VApp.AssignVM"},
			},
			"moving a standalone host's compute resource": {
				invoking(methods.MoveIntoFolder_Task, &types.MoveIntoFolder_Task{This: srv.ref("/west/host"), List: srv.refs(solo)}),
				needs{solo: "Host.Inventory.MoveCluster", hostFolder: "Host.Inventory.MoveCluster", "/west/host": "Host.Inventory.MoveCluster"},
			},
			"a vApp's clone into a vApp": {
				invoking(methods.CloneVApp_Task, &types.CloneVApp_Task{This: srv.ref(shop), Name: "copy", Target: srv.ref(shop)}),
				needs{shop: "VApp.Clone VApp.AssignVApp"},
			},
			"a move to another vCenter": {
				invoking(methods.RelocateVM_Task, &types.RelocateVM_Task{
					This: srv.ref(db), Spec: types.VirtualMachineRelocateSpec{Service: new(types.ServiceLocator), Folder: at(prod)},
				}),
				needs{db: "Resource.ColdMigrate", prod: "VM.Inventory.Register"},
			},
			"a console":       {ticket("webmks"), needs{web: "VM.Interact.ConsoleInteract"}},
			"a remote device": {ticket("device"), needs{web: "VM.Interact.DeviceConnection"}},
			"guest control":   {ticket("guestControl"), needs{web: "VM.Interact.GuestControl"}},
			"a vApp's settings": {
				invoking(methods.UpdateVAppConfig, &types.UpdateVAppConfig{This: srv.ref(shop), Spec: types.VAppConfigSpec{Annotation: "a", InstanceUuid: "b"}}),
				needs{shop: "VApp.Rename VApp.ApplicationConfig"},
			},
			"linking a VM": {
				invoking(methods.UpdateLinkedChildren, &types.UpdateLinkedChildren{This: srv.ref(shop), AddChangeSet: []types.VirtualAppLinkInfo{{Key: srv.ref(db)}}}),
				needs{db: "VApp.AssignVM", shop: "VApp.AssignVM"},
			},
			"children's resources": {
				invoking(methods.UpdateChildResourceConfiguration, &types.UpdateChildResourceConfiguration{
					This: srv.ref(clusterPool), Spec: []types.ResourceConfigSpec{{Entity: at(db)}, {Entity: at(goldPool)}},
				}),
				needs{db: "VM.Config.Resource", goldPool: "Resource.EditPool", clusterPool: "Resource.EditPool"},
			},
			"hosts into a cluster": {
				invoking(methods.BatchAddHostsToCluster_Task, &types.BatchAddHostsToCluster_Task{
					This: srv.ref(hostFolder), Cluster: srv.ref(cluster), ExistingHosts: srv.refs(soloHost), DesiredState: "maintenance",
				}),
				needs{cluster: "Host.Inventory.EditCluster", solo: "Host.Inventory.EditCluster", soloHost: "Host.Inventory.MoveHost Host.Config.Maintenance"},
			},
			"a recommendation": {
				invoking(methods.ApplyRecommendation, &types.ApplyRecommendation{This: srv.ref(cluster), Key: "1"}),
				needs{cluster: "Resource.ApplyRecommendation"},
			},
		})
	})
}

func TestManagersNeedWhatTheReferencesProseSays(t *testing.T) {
	withSimulator(t, site(bobReadsAll), func(t *testing.T, srv *server) {
		type needs = map[string]string
		admin, dc := srv.admin(), new(srv.ref(east))
		content := admin.ServiceContent
		var host mo.HostSystem
		var fabric mo.DistributedVirtualSwitch
		var store mo.Datastore
		must(t, admin.RetrieveOne(t.Context(), srv.ref(clusterHost), []string{"configManager"}, &host))
		must(t, admin.RetrieveOne(t.Context(), srv.ref(dvSwitch), []string{"uuid"}, &fabric))
		must(t, admin.RetrieveOne(t.Context(), srv.ref(datastore), []string{"summary"}, &store))
		must(t, invoking(methods.AddCustomFieldDef, &types.AddCustomFieldDef{
			This: *content.CustomFieldsManager, Name: "owner", FieldPolicy: &types.PrivilegePolicyDef{UpdatePrivilege: powerOn},
		})(admin))
		adapter := func(group string) types.HostVirtualNicSpec {
			return types.HostVirtualNicSpec{DistributedVirtualPort: &types.DistributedVirtualSwitchPortConnection{SwitchUuid: fabric.Uuid, PortgroupKey: group}}
		}
		script := &types.GroupAlarmAction{Action: []types.BaseAlarmAction{&types.AlarmTriggeringAction{Action: &types.RunScriptAction{Script: "page"}}}}
		srv.deniesEach(map[string]callNeeds{
			"an adapter on a port group": {
				invoking(methods.UpdateNetworkConfig, &types.UpdateNetworkConfig{
					This: *host.ConfigManager.NetworkSystem, ChangeMode: "modify",
					Config: types.HostNetworkConfig{Vnic: []types.HostVirtualNicConfig{{ChangeOperation: "add", Spec: new(adapter(srv.ref(portgroup).Value))}}},
				}),
				needs{clusterHost: "Host.Config.Network", portgroup: "Network.Assign"},
			},
			"an adapter on a standalone port": {
				invoking(methods.AddVirtualNic, &types.AddVirtualNic{This: *host.ConfigManager.NetworkSystem, Nic: adapter("")}),
				needs{clusterHost: "Host.Config.Network", dvSwitch: "Network.Assign"},
			},
			"deleting a top folder": {
				invoking(methods.DeleteDirectory, &types.DeleteDirectory{This: *content.DatastoreNamespaceManager, Datacenter: dc, DatastorePath: store.Summary.Url + "/top"}),
				needs{datastore: "Datastore.Config"},
			},
			"an import spec": {
				invoking(methods.CreateImportSpec, &types.CreateImportSpec{
					This: *content.OvfManager, ResourcePool: srv.ref(goldPool), Datastore: srv.ref(datastore),
					Cisp: &types.OvfCreateImportSpecParams{NetworkMapping: []types.OvfNetworkMapping{{Name: "n", Network: srv.ref(network)}}},
				}),
				needs{goldPool: "VApp.Import", datastore: "Datastore.AllocateSpace", network: "Network.Assign"},
			},
			"an alarm that runs a script": {
				invoking(methods.CreateAlarm, &types.CreateAlarm{This: *content.AlarmManager, Entity: srv.ref(web), Spec: &types.AlarmSpec{Name: "a", Action: script}}),
				needs{web: "Alarm.Create Global.ScriptAction"},
			},
			"a field with a policy": {invoking(methods.SetCustomValue, &types.SetCustomValue{This: srv.ref(web), Key: "owner"}), needs{web: powerOn}},
			"shrinking a disk": {
				invoking(methods.ShrinkVirtualDisk_Task, &types.ShrinkVirtualDisk_Task{This: *content.VirtualDiskManager, Name: "[ssd] a.vmdk", Datacenter: dc}),
				needs{datastore: "Datastore.FileManagement"},
			},
			"inflating a first-class disk": {
				invoking(methods.InflateDisk_Task, &types.InflateDisk_Task{This: *content.VStorageObjectManager, Datastore: srv.ref(datastore)}),
				needs{datastore: "Datastore.FileManagement"},
			},
			"a copy within a datacenter": {
				invoking(methods.CopyDatastoreFile_Task, &types.CopyDatastoreFile_Task{
					This: *content.FileManager, SourceName: "[ssd] a", SourceDatacenter: dc, DestinationName: "[ssd] b",
				}),
				needs{datastore: "Datastore.FileManagement"},
			},
			"a file's URL": {
				invoking(methods.DeleteDatastoreFile_Task, &types.DeleteDatastoreFile_Task{This: *content.FileManager, Name: "https://vcenter.test/folder/a?dcPath=east&dsName=ssd"}),
				needs{datastore: "Datastore.FileManagement"},
			},
			"I/O control": {
				invoking(methods.ConfigureDatastoreIORM_Task, &types.ConfigureDatastoreIORM_Task{This: *content.StorageResourceManager, Datastore: srv.ref(datastore)}),
				needs{datastore: "Datastore.ConfigIOManagement"},
			},
			"a pod's recommendation": {
				invoking(methods.ApplyStorageDrsRecommendationToPod_Task, &types.ApplyStorageDrsRecommendationToPod_Task{This: *content.StorageResourceManager, Pod: srv.ref(pod)}),
				needs{pod: "Resource.ApplyRecommendation"},
			},
		})
	})
}

func TestAMissingMethodIsDeniedFirst(t *testing.T) {
	eachServer(t, site(bobReadsAll), func(t *testing.T, srv *server) {
		interrupt := invoking(methods.SendNMI, &types.SendNMI{This: srv.ref(db)})
		faults(t, "without a login", interrupt(srv.stranger()), notLoggedIn)
		faults(t, "without the privilege", interrupt(srv.as(bob)), srv.denied(db, "VirtualMachine.Interact.GuestControl"))
		faults(t, "with it", interrupt(srv.admin()), types.MethodNotFound{Receiver: srv.ref(db), Method: "SendNMI"})
	})
}
