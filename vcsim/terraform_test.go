package vcsim_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/find"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/pbm"
	pbmtypes "github.com/vmware/govmomi/pbm/types"
	"github.com/vmware/govmomi/property"
	"github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vapi/tags"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/internal/server"
	"github.com/vauthz/vauthz/vcsim"
)

// Each of these makes the calls of Terraform's vSphere provider for an apply, the plan after
// it, and a destroy. The plan is empty if what is read back equals what was asked for.
var providerRuns = map[string]func(*provider){
	"data sources":      (*provider).readDataSources,
	"clone with disks":  (*provider).cloneWithDisks,
	"tags":              (*provider).tagFolder,
	"library":           (*provider).fillLibrary,
	"storage policy":    (*provider).makePolicy,
	"switch":            (*provider).makeSwitch,
	"host network":      (*provider).makeHostNetwork,
	"datastore cluster": (*provider).makePod,
	"virtual disk":      (*provider).makeDisk,
}

func TestTerraformsCallsReplayWithTheirRecordedRole(t *testing.T) {
	for name, run := range providerRuns {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const user = "users: [{name: terraform}]"
			recording := vauthz.Start(t, vcsim.Simulate(), vauthz.WithLab(user), vauthz.WithRecording())
			run(startProvider(t, recording, "terraform"))
			recorded, err := recording.LeastPrivilege("terraform")
			ok(t, err)
			text := string(recorded.Marshal())
			t.Logf("replaying with:\n%s", text)
			if needsGlobal := name == "tags" || name == "library"; strings.Contains(text, "entity: global") != needsGlobal {
				t.Errorf("a global permission should be recorded: %t", needsGlobal)
			}
			if strings.Contains(text, "cannot carry out") {
				t.Error("the recording stops short")
			}

			replay := vauthz.Start(t, vcsim.Simulate(), vauthz.WithLab(user))
			ok(t, replay.Update(recorded.Apply))
			p := startProvider(t, replay, "terraform")
			run(p)
			if _, err := object.NewVirtualMachine(p.client, replay.Ref(t, "/DC0/vm/DC0_H0_VM1")).Suspend(p); !fault.Is(err, new(types.NoPermission)) {
				t.Errorf("a call that was not recorded gave %v, want NoPermission", err)
			}
		})
	}
}

func TestSwitchesCanBeGivenVMwaresType(t *testing.T) {
	t.Parallel()
	srv := vauthz.Start(t, vcsim.Simulate(), func(c *server.Config) error { c.VMwareSwitches = true; return nil })
	p := startProvider(t, srv, "administrator")
	found := resultOf(p.finder.Network(p, "DVS0"))(p).Reference()
	p.same("type", found.Type, "VmwareDistributedVirtualSwitch")
	if config := refreshed[mo.VmwareDistributedVirtualSwitch](p, found).Config.GetDVSConfigInfo(); config.UplinkPortPolicy == nil {
		t.Error("the switch has no uplinks")
	}
}

// The provider reads one update from first to last, and takes no address before it has a route.
func TestAGuestsRoutesAreReportedBeforeItsCards(t *testing.T) {
	srv := startWithGuests(t)
	collector := property.DefaultCollector(srv.Client(t, "administrator").Client)
	var order []string
	ok(t, property.Wait(t.Context(), collector, srv.Ref(t, "/DC0/vm/DC0_H0_VM0"), []string{"guest.net", "guest.ipStack"}, func(changes []types.PropertyChange) bool {
		for _, change := range changes {
			order = append(order, change.Name)
		}
		return true
	}))
	if diff := cmp.Diff([]string{"guest.ipStack", "guest.net"}, order); diff != "" {
		t.Error(diff)
	}
}

// A provider is logged in as Terraform's is, and has looked up its datacenter.
type provider struct {
	context.Context
	t      *testing.T
	client *vim25.Client
	rest   *rest.Client
	finder *find.Finder
	dc     *object.Datacenter
}

func startProvider(t *testing.T, srv *vauthz.Server, user string) *provider {
	p := &provider{Context: t.Context(), t: t, client: srv.Client(t, user).Client}
	p.rest, p.finder = rest.NewClient(p.client), find.NewFinder(p.client)
	ok(t, p.rest.Login(p, srv.URLFor(user).User))
	p.dc = resultOf(p.finder.Datacenter(p, "DC0"))(p)
	p.finder.SetDatacenter(p.dc)
	return p
}

// resultOf returns a function that gives a call's result, or ends the test with its error.
func resultOf[T any](value T, err error) func(*provider) T {
	return func(p *provider) T {
		p.t.Helper()
		ok(p.t, err)
		return value
	}
}

func (p *provider) wait(task *object.Task, err error) types.AnyType {
	p.t.Helper()
	return resultOf(finish(p.t)(task, err))(p)
}

func (p *provider) same(what string, read, asked any) {
	p.t.Helper()
	if diff := cmp.Diff(asked, read); diff != "" {
		p.t.Errorf("%s: -asked +read:\n%s", what, diff)
	}
}

// refreshed finds an object's path, and then reads all of it.
func refreshed[T any](p *provider, o mo.Reference) (properties T) {
	p.t.Helper()
	resultOf(p.finder.ObjectReference(p, o.Reference()))(p)
	ok(p.t, property.DefaultCollector(p.client).RetrieveOne(p, o.Reference(), nil, &properties))
	return properties
}

func (p *provider) readDataSources() {
	refreshed[mo.Datastore](p, resultOf(p.finder.Datastore(p, "LocalDS_0"))(p))
	refreshed[mo.ClusterComputeResource](p, resultOf(p.finder.ClusterComputeResource(p, "DC0_C0"))(p))
	refreshed[mo.HostSystem](p, resultOf(p.finder.HostSystem(p, "DC0_C0_H0"))(p))
	resultOf(p.finder.Network(p, "VM Network"))(p) // of which it wants only the id
}

func (p *provider) cloneWithDisks() {
	store := resultOf(p.finder.Datastore(p, "LocalDS_0"))(p).Reference()
	pool := resultOf(p.finder.ResourcePool(p, "DC0_C0/Resources"))(p).Reference()
	source := resultOf(p.finder.VirtualMachine(p, "DC0_H0_VM0"))(p)
	if _, err := library.NewManager(p.rest).GetLibraryItem(p, refreshed[mo.VirtualMachine](p, source).Config.Uuid); err == nil {
		p.t.Error("the template's UUID names a library item")
	}
	made := p.wait(source.Clone(p, resultOf(p.finder.Folder(p, "/DC0/vm"))(p), "web", types.VirtualMachineCloneSpec{
		Location: types.VirtualMachineRelocateSpec{Pool: &pool, Datastore: &store},
	}))
	vm := object.NewVirtualMachine(p.client, made.(types.ManagedObjectReference))

	devices := object.VirtualDeviceList(refreshed[mo.VirtualMachine](p, vm).Config.Hardware.Device)
	disk := devices.CreateDisk(resultOf(devices.FindDiskController("scsi"))(p), store, "")
	disk.CapacityInKB = 2048
	p.wait(vm.Reconfigure(p, types.VirtualMachineConfigSpec{
		NumCPUs: 2, SwapPlacement: "hostLocal", VPMCEnabled: new(true),
		DeviceChange: resultOf(object.VirtualDeviceList{disk}.ConfigSpec(types.VirtualDeviceConfigSpecOperationAdd))(p),
	}))
	p.wait(vm.PowerOn(p))

	config := refreshed[mo.VirtualMachine](p, vm).Config
	p.same("swap placement", config.SwapPlacement, "hostLocal")
	p.same("performance counters", config.VPMCEnabled, new(true))
	p.same("disks", len(object.VirtualDeviceList(config.Hardware.Device).SelectByType(disk)), 2)
	p.wait(vm.PowerOff(p))
	p.wait(vm.Destroy(p))
}

func (p *provider) tagFolder() {
	m := tags.NewManager(p.rest)
	category := &tags.Category{Name: "environment", Cardinality: "SINGLE", AssociableTypes: []string{"urn:vim25:Folder"}}
	category.ID = resultOf(m.CreateCategory(p, category))(p)
	p.same("types", resultOf(m.GetCategory(p, category.ID))(p).AssociableTypes, []string{"Folder"})
	category.AssociableTypes = []string{"urn:vim25:Datastore", "urn:vim25:Folder"}
	ok(p.t, m.UpdateCategory(p, category))
	p.same("types after an update", resultOf(m.GetCategory(p, category.ID))(p).AssociableTypes, []string{"Folder", "Datastore"})

	tag := resultOf(m.CreateTag(p, &tags.Tag{Name: "production", CategoryID: category.ID}))(p)
	folder := resultOf(resultOf(p.finder.Folder(p, "/DC0/vm"))(p).CreateFolder(p, "apps"))(p)
	ok(p.t, m.AttachTag(p, tag, folder))
	p.same("tags", resultOf(m.ListAttachedTags(p, folder))(p), []string{tag})
	p.wait(folder.Destroy(p))
	ok(p.t, m.DeleteTag(p, resultOf(m.GetTag(p, tag))(p)))
	ok(p.t, m.DeleteCategory(p, category))
}

func (p *provider) fillLibrary() {
	m, store := library.NewManager(p.rest), resultOf(p.finder.Datastore(p, "LocalDS_0"))(p)
	id := resultOf(m.CreateLibrary(p, library.Library{
		Name: "images", Type: "LOCAL", Storage: []library.StorageBacking{{Type: "DATASTORE", DatastoreID: store.Reference().Value}},
	}))(p)
	item := resultOf(m.CreateLibraryItem(p, library.Item{Name: "tools", Type: "iso", LibraryID: id}))(p)
	session := resultOf(m.CreateLibraryItemUpdateSession(p, library.Session{LibraryItemID: item}))(p)
	file := resultOf(m.AddLibraryItemFile(p, session, library.UpdateFile{Name: "tools.iso", SourceType: "PUSH"}))(p)
	iso := filepath.Join(p.t.TempDir(), "tools.iso")
	ok(p.t, os.WriteFile(iso, []byte("tools"), 0o600))
	ok(p.t, p.rest.UploadFile(p, iso, resultOf(p.rest.ParseURL(file.UploadEndpoint.URI))(p), &soap.DefaultUpload))
	ok(p.t, m.CompleteLibraryItemUpdateSession(p, session))

	read := resultOf(m.GetLibraryItem(p, item))(p)
	p.same("item", []string{read.Name, read.Type}, []string{"tools", "iso"})
	ok(p.t, m.DeleteLibraryItem(p, read))
	ok(p.t, m.DeleteLibrary(p, resultOf(m.GetLibraryByID(p, id))(p)))
}

func (p *provider) makePolicy() {
	policies := resultOf(pbm.NewClient(p, p.client))(p)
	id := resultOf(policies.CreateProfile(p, pbmtypes.PbmCapabilityProfileCreateSpec{
		Name: "gold", ResourceType: pbmtypes.PbmProfileResourceType{ResourceType: "STORAGE"},
		Constraints: new(pbmtypes.PbmCapabilitySubProfileConstraints),
	}))(p)
	ids := []pbmtypes.PbmProfileId{*id}
	p.same("name", resultOf(policies.RetrieveContent(p, ids))(p)[0].GetPbmProfile().Name, "gold")

	vm := resultOf(p.finder.VirtualMachine(p, "DC0_H0_VM0"))(p)
	disk := resultOf(vm.Device(p))(p).SelectByType(new(types.VirtualDisk))[0]
	gold := []types.BaseVirtualMachineProfileSpec{&types.VirtualMachineDefinedProfileSpec{ProfileId: id.UniqueId}}
	home := pbmtypes.PbmServerObjectRef{ObjectType: "virtualMachine", Key: vm.Reference().Value}
	itsDisk := pbmtypes.PbmServerObjectRef{ObjectType: "virtualDiskId", Key: fmt.Sprint(home.Key, ":", disk.GetVirtualDevice().Key)}
	p.wait(vm.Reconfigure(p, types.VirtualMachineConfigSpec{VmProfile: gold, DeviceChange: []types.BaseVirtualDeviceConfigSpec{
		&types.VirtualDeviceConfigSpec{Operation: "edit", Device: disk, Profile: gold},
	}}))
	p.same("the VM's policy", resultOf(policies.QueryAssociatedProfile(p, home))(p), ids)
	p.wait(vm.Reconfigure(p, types.VirtualMachineConfigSpec{VmProfile: []types.BaseVirtualMachineProfileSpec{new(types.VirtualMachineEmptyProfileSpec)}}))
	p.same("the VM's policies, once taken away", len(resultOf(policies.QueryAssociatedProfile(p, home))(p)), 0)
	p.same("the disk's policy", resultOf(policies.QueryAssociatedProfile(p, itsDisk))(p), ids)
	resultOf(policies.DeleteProfile(p, ids))(p)
}

func (p *provider) makeSwitch() {
	host := resultOf(p.finder.HostSystem(p, "DC0_C0_H0"))(p).Reference()
	made := p.wait(resultOf(p.finder.Folder(p, "/DC0/network"))(p).CreateDVS(p, types.DVSCreateSpec{ConfigSpec: &types.VMwareDVSConfigSpec{
		DVSConfigSpec: types.DVSConfigSpec{
			Name: "prod", UplinkPortPolicy: &types.DVSNameArrayUplinkPortPolicy{UplinkPortName: []string{"left", "right"}},
			Host: []types.DistributedVirtualSwitchHostMemberConfigSpec{{Operation: "add", Host: host}},
		},
	}}))
	self := types.ManagedObjectReference{Type: "VmwareDistributedVirtualSwitch", Value: made.(types.ManagedObjectReference).Value}
	uuid := refreshed[mo.VmwareDistributedVirtualSwitch](p, self).Uuid
	found := resultOf(methods.QueryDvsByUuid(p, p.client, &types.QueryDvsByUuid{This: *p.client.ServiceContent.DvSwitchManager, Uuid: uuid}))(p)
	p.same("switch by UUID", found.Returnval, &self)

	dvs := object.NewDistributedVirtualSwitch(p.client, self)
	p.wait(dvs.Reconfigure(p, &types.VMwareDVSConfigSpec{MaxMtu: 9000}))
	resultOf(methods.EnableNetworkResourceManagement(p, p.client, &types.EnableNetworkResourceManagement{This: self, Enable: true}))(p)
	config := refreshed[mo.VmwareDistributedVirtualSwitch](p, self).Config.(*types.VMwareDVSConfigInfo)
	p.same("switch", []any{config.MaxMtu, config.NetworkResourceManagementEnabled, *config.Host[0].Config.Host}, []any{int32(9000), true, host})

	task := resultOf(methods.CreateDVPortgroup_Task(p, p.client, &types.CreateDVPortgroup_Task{This: self, Spec: types.DVPortgroupConfigSpec{
		Name: "prod-100", Type: "earlyBinding",
		DefaultPortConfig: &types.VMwareDVSPortSetting{Vlan: &types.VmwareDistributedVirtualSwitchVlanIdSpec{VlanId: 100}},
	}}))(p).Returnval
	portgroup := object.NewDistributedVirtualPortgroup(p.client, p.wait(object.NewTask(p.client, task), nil).(types.ManagedObjectReference))
	p.wait(portgroup.Reconfigure(p, types.DVPortgroupConfigSpec{Description: "leaves the rest alone"}))
	ports := refreshed[mo.DistributedVirtualPortgroup](p, portgroup).Config.DefaultPortConfig.(*types.VMwareDVSPortSetting)
	p.same("VLAN", ports.Vlan, &types.VmwareDistributedVirtualSwitchVlanIdSpec{VlanId: 100})
	p.same("inherited uplinks", ports.UplinkTeamingPolicy.UplinkPortOrder.ActiveUplinkPort, []string{"left", "right"})
	p.wait(portgroup.Destroy(p))
	p.wait(dvs.Destroy(p))
}

func (p *provider) makeHostNetwork() {
	system := resultOf(resultOf(p.finder.HostSystem(p, "DC0_C0_H0"))(p).ConfigManager().NetworkSystem(p))(p)
	spec := types.HostVirtualSwitchSpec{NumPorts: 128, Mtu: 9000, Policy: &types.HostNetworkPolicy{
		Security: &types.HostNetworkSecurityPolicy{MacChanges: new(true), AllowPromiscuous: new(false)},
	}}
	ok(p.t, system.AddVirtualSwitch(p, "lab", &spec))
	ok(p.t, system.AddPortGroup(p, types.HostPortGroupSpec{Name: "sniffers", VswitchName: "lab", Policy: types.HostNetworkPolicy{
		Security: &types.HostNetworkSecurityPolicy{AllowPromiscuous: new(true)},
	}}))
	var read mo.HostNetworkSystem
	ok(p.t, system.Properties(p, system.Reference(), []string{"networkInfo"}, &read))
	switches, groups := read.NetworkInfo.Vswitch, read.NetworkInfo.Portgroup
	p.same("switch", switches[len(switches)-1].Spec, spec)
	p.same("policy", groups[len(groups)-1].ComputedPolicy.Security, &types.HostNetworkSecurityPolicy{MacChanges: new(true), AllowPromiscuous: new(true)})
	ok(p.t, system.RemovePortGroup(p, "sniffers"))
	ok(p.t, system.RemoveVirtualSwitch(p, "lab"))
}

func (p *provider) makePod() {
	pod := resultOf(resultOf(p.finder.Folder(p, "/DC0/datastore"))(p).CreateStoragePod(p, "gold"))(p)
	for _, space := range []types.StorageDrsSpaceLoadBalanceConfig{{SpaceUtilizationThreshold: 80}, {MinSpaceUtilizationDifference: 5}} {
		p.wait(object.NewStorageResourceManager(p.client).ConfigureStorageDrsForPod(p, pod, types.StorageDrsConfigSpec{
			PodConfigSpec: &types.StorageDrsPodConfigSpec{IoLoadBalanceEnabled: new(true), SpaceLoadBalanceConfig: &space},
		}, true))
	}
	config := refreshed[mo.StoragePod](p, pod).PodStorageDrsEntry.StorageDrsConfig.PodConfig
	p.same("I/O balance", config.IoLoadBalanceEnabled, true)
	p.same("space balance", config.SpaceLoadBalanceConfig, &types.StorageDrsSpaceLoadBalanceConfig{SpaceUtilizationThreshold: 80, MinSpaceUtilizationDifference: 5})
	p.wait(pod.Destroy(p))
}

func (p *provider) makeDisk() {
	const kilobytes = 2 << 20
	m, store := object.NewVirtualDiskManager(p.client), resultOf(p.finder.Datastore(p, "LocalDS_0"))(p)
	name := store.Path("data.vmdk")
	p.wait(m.CreateVirtualDisk(p, name, p.dc, &types.FileBackedVirtualDiskSpec{
		VirtualDiskSpec: types.VirtualDiskSpec{DiskType: "eagerZeroedThick", AdapterType: "lsiLogic"}, CapacityKb: kilobytes,
	}))
	found := p.wait(resultOf(store.Browser(p))(p).SearchDatastore(p, store.Path(""), &types.HostDatastoreBrowserSearchSpec{
		Query:   []types.BaseFileQuery{&types.VmDiskFileQuery{Details: &types.VmDiskFileQueryFlags{CapacityKb: true}}},
		Details: &types.FileQueryFlags{FileType: true}, MatchPattern: []string{"data.vmdk"},
	})).(types.HostDatastoreBrowserSearchResults)
	p.same("size", found.File[0].(*types.VmDiskFileInfo).CapacityKb, int64(kilobytes))
	p.same("type", resultOf(m.QueryVirtualDiskInfo(p, name, p.dc, false))(p)[0].DiskType, "eagerZeroedThick")
	p.wait(m.DeleteVirtualDisk(p, name, p.dc))
}
