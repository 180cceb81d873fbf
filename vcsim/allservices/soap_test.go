package allservices_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/cns"
	cnstypes "github.com/vmware/govmomi/cns/types"
	"github.com/vmware/govmomi/eam"
	eamobject "github.com/vmware/govmomi/eam/object"
	eamtypes "github.com/vmware/govmomi/eam/types"
	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vsan"
	vsanmethods "github.com/vmware/govmomi/vsan/methods"
	vsantypes "github.com/vmware/govmomi/vsan/types"
	"github.com/vmware/govmomi/vslm"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
	_ "github.com/vauthz/vauthz/vcsim/allservices"
)

const (
	storageUsers = `users: [{name: alice, password: secret}, {name: bob, password: secret}]`

	datastorePath  = "/DC0/datastore/LocalDS_0"
	clusterPath    = "/DC0/host/DC0_C0"
	vmPath         = "/DC0/vm/DC0_H0_VM0"
	otherVMPath    = "/DC0/vm/DC0_H0_VM1"
	fileManagement = "Datastore.FileManagement"

	queryAllVolumes = `<CnsQueryAllVolume xmlns="urn:vsan"><_this type="CnsVolumeManager">cns-volume-manager</_this></CnsQueryAllVolume>`
)

func inEnvelope(call string) string {
	return `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>` + call + `</Body></Envelope>`
}

// A storageSite is a server on which alice and bob start with no permission.
type storageSite struct {
	*vauthz.Server
	t                 *testing.T
	admin, alice, bob *vim25.Client
	roles             int
}

func startStorageSite(t *testing.T) *storageSite {
	t.Parallel()
	s := &storageSite{Server: vauthz.Start(t, vcsim.Simulate(), vauthz.WithLab(storageUsers)), t: t}
	s.admin, s.alice, s.bob = s.logIn("administrator"), s.logIn("alice"), s.logIn("bob")
	return s
}

func (s *storageSite) logIn(user string) *vim25.Client {
	s.grantTo(user, "/DC0/network/VM Network") // a login takes some permission
	client, err := govmomi.NewClient(s.t.Context(), s.URLFor(user), true)
	s.ok(err)
	return client.Client
}

func (s *storageSite) ok(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *storageSite) ref(path string) types.ManagedObjectReference {
	s.t.Helper()
	found, err := object.NewSearchIndex(s.admin).FindByInventoryPath(s.t.Context(), path)
	if err != nil || found == nil {
		s.t.Fatalf("%s is not found: %v", path, err)
	}
	return found.Reference()
}

// grantTo replaces a user's permission on one entity. It does not propagate.
func (s *storageSite) grantTo(user, path string, privileges ...string) {
	s.t.Helper()
	if user == "administrator" {
		return
	}
	s.roles++
	s.ok(s.Apply(fmt.Sprintf("roles: [{name: r%d, privileges: [%s]}]\npermissions: [{entity: %q, user: %s, role: r%[1]d, propagate: false}]",
		s.roles, strings.Join(privileges, ","), path, user)))
}

func (s *storageSite) denied(err error) {
	s.t.Helper()
	if !fault.Is(err, new(types.NoPermission)) {
		s.t.Fatalf("got %v, want NoPermission", err)
	}
}

// needs checks that alice's call is refused without each of the privileges on an entity, and works with all.
func (s *storageSite) needs(call func() error, path string, privileges ...string) {
	s.t.Helper()
	for i := range privileges {
		s.grantTo("alice", path, append(privileges[:i:i], privileges[i+1:]...)...)
		s.denied(call())
	}
	s.grantTo("alice", path, privileges...)
	s.ok(call())
}

func (s *storageSite) disks(client *vim25.Client) *vslm.GlobalObjectManager {
	service, err := vslm.NewClient(s.t.Context(), client)
	s.ok(err)
	return vslm.NewGlobalObjectManager(service)
}

func (s *storageSite) diskSpec(path string) types.VslmCreateSpec {
	backing := types.VslmCreateSpecBackingSpec{Datastore: s.ref(datastorePath), Path: path}
	return types.VslmCreateSpec{Name: "disk", CapacityInMB: 1, BackingSpec: &types.VslmCreateSpecDiskFileBackingSpec{VslmCreateSpecBackingSpec: backing}}
}

func TestFirstClassDisks(t *testing.T) {
	s, ctx := startStorageSite(t), t.Context()
	s.grantTo("alice", "/")
	disks := s.disks(s.alice)
	var task *vslm.Task
	s.needs(func() (err error) { task, err = disks.CreateDisk(ctx, s.diskSpec("")); return err }, datastorePath, fileManagement)
	result, err := task.Wait(ctx, time.Minute)
	s.ok(err)
	id := result.(types.VStorageObject).Config.Id

	bobs, err := vslm.NewClient(ctx, s.bob)
	s.ok(err)
	_, err = vslm.NewTask(bobs, task.ManagedObjectReference).QueryInfo(ctx)
	s.denied(err)

	if _, err := disks.CreateDisk(ctx, s.diskSpec("../outside.vmdk")); !fault.Is(err, new(types.InvalidDatastorePath)) {
		t.Errorf("a path out of the datastore gives %v", err)
	}

	s.grantTo("bob", "/")
	for client, want := range map[*vim25.Client]int{s.admin: 1, s.alice: 1, s.bob: 0} {
		if list, err := s.disks(client).ListObjectsForSpec(ctx, nil, 10); err != nil || len(list.Id) != want {
			t.Errorf("the list is %+v, %v; want %d disks", list, err, want)
		}
	}

	s.needs(func() error { _, err := disks.Retrieve(ctx, id); return err }, datastorePath, fileManagement)
	s.needs(func() error { _, err := disks.CreateSnapshot(ctx, id, "before"); return err }, datastorePath, fileManagement)
	s.needs(func() error { _, err := disks.Delete(ctx, id); return err }, datastorePath, fileManagement)
	if _, err := s.disks(s.admin).Retrieve(ctx, id); !fault.Is(err, new(types.InvalidArgument)) {
		t.Errorf("a deleted disk gives %v", err)
	}
}

func (s *storageSite) volumes(client *vim25.Client) *cns.Client {
	service, err := cns.NewClient(s.t.Context(), client)
	s.ok(err)
	return service
}

// finish reads a CNS task through /sdk.
func (s *storageSite) finish(task *object.Task, err error) (cnstypes.CnsVolumeId, error) {
	if err != nil {
		return cnstypes.CnsVolumeId{}, err
	}
	info, err := cns.GetTaskInfo(s.t.Context(), task)
	s.ok(err)
	result, err := cns.GetTaskResult(s.t.Context(), info)
	s.ok(err)
	return result.GetCnsVolumeOperationResult().VolumeId, nil
}

func (s *storageSite) volumeSpec(datastores ...types.ManagedObjectReference) []cnstypes.CnsVolumeCreateSpec {
	size := cnstypes.CnsBackingObjectDetails{CapacityInMb: 1}
	return []cnstypes.CnsVolumeCreateSpec{{
		Name: "volume", VolumeType: "BLOCK", Datastores: datastores, BackingObjectDetails: &cnstypes.CnsBlockBackingDetails{CnsBackingObjectDetails: size},
	}}
}

func TestVolumes(t *testing.T) {
	s, ctx := startStorageSite(t), t.Context()
	s.ok(s.Apply("inventory: [{path: /DC0/datastore/forbidden, type: Datastore}]"))
	volumes, spec := s.volumes(s.alice), s.volumeSpec(s.ref("/DC0/datastore/forbidden"), s.ref(datastorePath))
	s.grantTo("alice", "/") // to read CNS's tasks, which have no entity
	var id cnstypes.CnsVolumeId
	s.needs(func() (err error) { id, err = s.finish(volumes.CreateVolume(ctx, spec)); return err }, datastorePath, fileManagement)

	s.needs(func() error { _, err := volumes.QueryVolume(ctx, &cnstypes.CnsQueryFilter{}); return err }, "/", "Cns.Searchable")
	const untyped = `<CnsQueryVolume xmlns="urn:vsan"><_this type="CnsVolumeManager">cns-volume-manager</_this><filter></filter></CnsQueryVolume>`
	for client, want := range map[*vim25.Client]string{s.alice: id.Id, s.bob: "NoPermission"} {
		if _, text := s.send(client, http.MethodPost, cns.Path, inEnvelope(untyped)); !strings.Contains(text, want) {
			t.Errorf("a filter without an xsi:type: want %s in %s", want, text)
		}
	}
	s.grantTo("bob", "/", "Cns.Searchable")
	for client, named := range map[*vim25.Client]bool{s.alice: true, s.bob: false} { // govmomi's client drops the path
		_, text := s.send(client, http.MethodPost, cns.Path, inEnvelope(queryAllVolumes))
		if !strings.Contains(text, id.Id) || strings.Contains(text, "LocalDS_0") != named || strings.Contains(text, "datastoreUrl") != named {
			t.Errorf("the volume's datastore should be named: %t, in %s", named, text)
		}
	}

	at := func(vm string) []cnstypes.CnsVolumeAttachDetachSpec {
		return []cnstypes.CnsVolumeAttachDetachSpec{{VolumeId: id, Vm: s.ref(vm)}}
	}
	const config = "VirtualMachine.Config."
	s.needs(func() error { _, err := s.finish(volumes.AttachVolume(ctx, at(vmPath))); return err }, vmPath, config+"AddExistingDisk", config+"AddRemoveDevice")
	s.grantTo("alice", otherVMPath, config+"RemoveDisk")
	_, err := volumes.DetachVolume(ctx, at(otherVMPath))
	s.denied(err)
	s.needs(func() error { _, err := s.finish(volumes.DetachVolume(ctx, at(vmPath))); return err }, vmPath, config+"RemoveDisk")
	s.needs(func() error {
		_, err := s.finish(volumes.DeleteVolume(ctx, []cnstypes.CnsVolumeId{id}, true))
		return err
	}, datastorePath, fileManagement)
}

func TestAPanicInAServiceLeavesItUsable(t *testing.T) {
	s, ctx := startStorageSite(t), t.Context()
	volumes := s.volumes(s.admin)
	noFilter := inEnvelope(strings.ReplaceAll(queryAllVolumes, "QueryAll", "Query"))
	_, err := s.finish(volumes.CreateVolume(ctx, s.volumeSpec(s.ref(datastorePath))))
	s.ok(err)
	if _, text := s.send(s.admin, http.MethodPost, cns.Path, noFilter); !strings.Contains(text, "SystemError") {
		t.Errorf("a query without a filter gives %s", text)
	}
	task, err := volumes.AttachVolume(ctx, []cnstypes.CnsVolumeAttachDetachSpec{{Vm: s.ref(datastorePath)}})
	s.ok(err)
	if err := task.Wait(ctx); !fault.Is(err, new(types.SystemError)) {
		t.Errorf("attaching to a datastore gives %v", err)
	}
	_, err = s.finish(volumes.CreateVolume(ctx, s.volumeSpec(s.ref(datastorePath))))
	s.ok(err)
}

func TestVSANConfiguration(t *testing.T) {
	s, ctx := startStorageSite(t), t.Context()
	client, err := vsan.NewClient(ctx, s.alice)
	s.ok(err)
	cluster := s.ref(clusterPath)
	_, err = client.VsanClusterGetConfig(ctx, cluster)
	s.denied(err)
	witnesses := &vsantypes.VSANVcGetWitnessHosts{This: vsan.VsanVcStretchedClusterSystem, Cluster: cluster}
	_, err = vsanmethods.VSANVcGetWitnessHosts(ctx, client, witnesses)
	s.denied(err)
	s.grantTo("alice", "/") // the simulator's task has no entity
	s.needs(func() error {
		task, err := client.VsanClusterReconfig(ctx, cluster, vsantypes.VimVsanReconfigSpec{
			VsanClusterConfig: new(vsantypes.VsanClusterConfigInfo), UnmapConfig: &vsantypes.VsanUnmapConfig{Enable: true},
		})
		if err != nil {
			return err
		}
		return task.Wait(ctx)
	}, clusterPath, "Host.Inventory.EditCluster")
	if config, err := client.VsanClusterGetConfig(ctx, cluster); err != nil || config.UnmapConfig == nil || !config.UnmapConfig.Enable {
		t.Errorf("the configuration is %+v, %v", config, err)
	}
	if found, err := vsanmethods.VSANVcGetWitnessHosts(ctx, client, witnesses); err != nil || len(found.Returnval) > 0 {
		t.Errorf("a cluster that is not stretched has the witnesses %+v, %v", found, err)
	}
}

func TestAgencies(t *testing.T) {
	s, ctx := startStorageSite(t), t.Context()
	manager := func(c *vim25.Client) eamobject.EsxAgentManager {
		return eamobject.NewEsxAgentManager(eam.NewClient(c), eam.EsxAgentManager)
	}
	create := func(c *vim25.Client, name string) (eamobject.Agency, error) {
		return manager(c).CreateAgency(ctx, &eamtypes.AgencyConfigInfo{
			AgencyName: name, AgentConfig: []eamtypes.AgentConfigInfo{{}},
			AgentVmDatastore: []types.ManagedObjectReference{s.ref(datastorePath)},
			AgentVmNetwork:   []types.ManagedObjectReference{s.ref("/DC0/network/VM Network")},
			Folders:          []eamtypes.AgencyVMFolder{{FolderId: s.ref("/DC0/vm"), DatacenterId: s.ref("/DC0")}},
			Scope:            &eamtypes.AgencyComputeResourceScope{ComputeResource: []types.ManagedObjectReference{s.ref(clusterPath)}},
		}, "enabled")
	}
	s.grantTo("alice", "/", "EAM.Modify")
	_, err := create(s.alice, "agent")
	s.denied(err)
	if _, err := create(s.admin, "../agent"); !fault.Is(err, new(types.InvalidName)) {
		t.Errorf("a name that is a path gives %v", err)
	}
	agency, err := create(s.admin, "agent")
	s.ok(err)

	const agentVM = "/DC0/vm/agent (1)"
	first := s.ref(agentVM)
	task, err := object.NewVirtualMachine(s.admin, first).Destroy(ctx)
	s.ok(err)
	s.ok(task.Wait(ctx))
	for found := object.Reference(nil); found == nil; time.Sleep(50 * time.Millisecond) { // the agent makes another
		found, err = object.NewSearchIndex(s.admin).FindByInventoryPath(ctx, agentVM)
		s.ok(err)
	}

	s.needs(func() error { _, err := manager(s.alice).Agencies(ctx); return err }, "/", "EAM.View")
	alices := eamobject.NewAgency(eam.NewClient(s.alice), agency.Reference())
	agents, err := alices.Agents(ctx)
	if err != nil || len(agents) != 1 {
		t.Fatalf("the agents are %v, %v", agents, err)
	}
	if state, err := agents[0].Runtime(ctx); err != nil || state.VmName != "" || *state.Vm != s.ref(agentVM) {
		t.Errorf("the agent is %+v, %v; want its new VM, without the name", state, err)
	}
	s.needs(func() error { return alices.Destroy(ctx) }, "/", "EAM.Modify")
}

func (s *storageSite) send(client *vim25.Client, method, path, body string) (int, string) {
	address := client.URL()
	address.Path = path
	request, err := http.NewRequestWithContext(s.t.Context(), method, address.String(), strings.NewReader(body))
	s.ok(err)
	reply, err := client.Client.Client.Do(request)
	s.ok(err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	s.ok(err)
	return reply.StatusCode, string(text)
}

func TestEveryPathOfAServiceIsGuarded(t *testing.T) {
	s := startStorageSite(t)
	for call, paths := range map[string][]string{
		`<PbmQueryProfile xmlns="urn:pbm"><_this type="PbmProfileProfileManager">ProfileManager</_this></PbmQueryProfile>`: {"/pbm", "/pbm/sdk", "/pbm/sdk/"},
		`<QueryAgency xmlns="urn:eam"><_this type="EsxAgentManager">EsxAgentManager</_this></QueryAgency>`:                 {"/eam", "/eam/sdk", "/eam/sdk/"},
		queryAllVolumes: {"/vsanHealth", "/vsanHealth/", "/vsan"},
	} {
		envelope := inEnvelope(call)
		for _, path := range paths {
			if status, text := s.send(s.admin, http.MethodPost, path, envelope); status != http.StatusOK {
				t.Errorf("%s gives the administrator %d: %s", path, status, text)
			}
			if _, text := s.send(s.alice, http.MethodPost, path, envelope); !strings.Contains(text, "NoPermission") {
				t.Errorf("%s gives alice %s", path, text)
			}
		}
	}
}

func TestTheProgramsOwnPagesAreForAdministrators(t *testing.T) {
	s := startStorageSite(t)
	for _, path := range []string{"/about", "/debug/vars"} {
		if status, _ := s.send(s.alice, http.MethodGet, path, ""); status != http.StatusForbidden {
			t.Errorf("%s gives alice %d", path, status)
		}
	}
	if _, text := s.send(s.admin, http.MethodGet, "/about", ""); !strings.Contains(text, `"CnsCreateVolume"`) {
		t.Errorf("/about lacks CNS: %s", text)
	}
	_, text := s.send(s.admin, http.MethodGet, "/debug/vars", "")
	var vars struct {
		Vcsim struct{ Model struct{ Machine, Host int } }
	}
	if err := json.Unmarshal([]byte(text), &vars); err != nil || vars.Vcsim.Model.Machine != 4 || vars.Vcsim.Model.Host != 4 {
		t.Errorf("/debug/vars is %s (%v), want vcsim's 4 VMs and 4 hosts", text, err)
	}
}

func TestEnforceGuardsTheServices(t *testing.T) {
	model := simulator.VPX()
	server := vcsim.Enforce(t, model, "alice", vauthz.WithLab(storageUsers+"\npermissions: [{entity: /, user: alice, role: ReadOnly}]"))
	simulator.Test(func(ctx context.Context, c *vim25.Client) {
		s := &storageSite{Server: server, t: t}
		s.needs(func() error { _, err := s.volumes(c).QueryVolume(ctx, &cnstypes.CnsQueryFilter{}); return err }, "/", "Cns.Searchable")
	}, model)
}
