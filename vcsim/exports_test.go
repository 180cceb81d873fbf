package vcsim_test

import (
	"crypto/sha1"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/nfc"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/ovf"
	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vapi/vcenter"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/testclient"
)

func wantFaultOfType(t *testing.T, what string, err error, want types.BaseMethodFault) {
	t.Helper()
	if !fault.Is(err, want) {
		t.Errorf("%s: got %v, want %T", what, err, want)
	}
}

func fetchExported(t *testing.T, c *vim25.Client, method string, item nfc.FileItem) (status int, content []byte) {
	t.Helper()
	response, err := c.DownloadRequest(t.Context(), item.URL, &soap.Download{Method: method})
	ok(t, err)
	defer response.Body.Close()
	content, err = io.ReadAll(response.Body)
	ok(t, err)
	return response.StatusCode, content
}

func readyExport(t *testing.T, vm *object.VirtualMachine) (*nfc.Lease, nfc.FileItem) {
	t.Helper()
	lease, err := vm.Export(t.Context())
	ok(t, err)
	info, err := lease.Wait(t.Context(), nil)
	ok(t, err)
	if len(info.Items) != 1 || info.Entity != vm.Reference() || info.TotalDiskCapacityInKB != 10<<20 {
		t.Fatalf("the lease has %+v, want the VM's one disk of 10 GB", info)
	}
	return lease, info.Items[0]
}

func TestAnExportGoesToItsOwnerAlone(t *testing.T) {
	s := startBoundarySite(t)
	ctx, vm := t.Context(), s.vm("tenant")
	devices, err := vm.Device(ctx)
	ok(t, err)
	var disk object.DatastorePath
	disk.FromString(devices.SelectByType(new(types.VirtualDisk))[0].GetVirtualDevice().Backing.(*types.VirtualDiskFlatVer2BackingInfo).FileName)
	const content = "the disk's content"
	ok(t, os.WriteFile(filepath.Join(s.datastore, disk.Path), []byte(content), 0o600))
	lease, item := readyExport(t, vm)

	stranger := &vim25.Client{Client: soap.NewClient(s.URL(), true)}
	for who, c := range map[string]*vim25.Client{"a stranger": stranger, "another user": s.as("administrator")} {
		if status, got := fetchExported(t, c, http.MethodGet, item); status != http.StatusUnauthorized {
			t.Errorf("%s gets %d %q, want 401", who, status, got)
		}
	}
	wantFaultOfType(t, "another user's abort", nfc.NewLease(s.as("administrator"), lease.Reference()).Abort(ctx, nil), new(types.ManagedObjectNotFound))
	if status, _ := fetchExported(t, vm.Client(), http.MethodPut, item); status != http.StatusMethodNotAllowed {
		t.Errorf("an upload gets %d, want 405", status)
	}
	other := nfc.FileItem{URL: item.URL.JoinPath("../mine.vmx")}
	if status, _ := fetchExported(t, vm.Client(), http.MethodGet, other); status != http.StatusNotFound {
		t.Errorf("a file that the lease lacks gets %d, want 404", status)
	}
	if status, got := fetchExported(t, vm.Client(), http.MethodGet, item); string(got) != content {
		t.Errorf("the owner gets %d %q, want %q", status, got, content)
	}

	manifest, err := lease.GetManifest(ctx)
	ok(t, err)
	if len(manifest) != 1 || manifest[0].Key != item.DeviceId || manifest[0].Size != int64(len(content)) ||
		manifest[0].Sha1 != fmt.Sprintf("%x", sha1.Sum([]byte(content))) {
		t.Errorf("the manifest is %+v", manifest)
	}
	wantFaultOfType(t, "101 percent", lease.Progress(ctx, 101), new(types.InvalidArgument))
	ok(t, lease.Progress(ctx, 40))
	if state, err := lease.Properties(ctx); err != nil || state.TransferProgress != 40 {
		t.Errorf("the progress is %d (%v), want 40", state.TransferProgress, err)
	}
}

func TestAnExportEnds(t *testing.T) {
	s := startBoundarySite(t)
	ctx := t.Context()
	for way, end := range map[string]func(*vim25.Client, *nfc.Lease) error{
		"complete": func(_ *vim25.Client, l *nfc.Lease) error { return l.Complete(ctx) },
		"abort":    func(_ *vim25.Client, l *nfc.Lease) error { return l.Abort(ctx, nil) },
		"logout":   func(c *vim25.Client, _ *nfc.Lease) error { return session.NewManager(c).Logout(ctx) },
	} {
		vm := s.vm("tenant")
		lease, item := readyExport(t, vm)
		ok(t, end(vm.Client(), lease))
		if status, _ := fetchExported(t, s.as("tenant"), http.MethodGet, item); status != http.StatusNotFound {
			t.Errorf("after %s a download gets %d, want 404", way, status)
		}
	}
}

func TestWhatIsNotExported(t *testing.T) {
	s := startBoundarySite(t)
	ctx, victim := t.Context(), object.NewVirtualMachine(s.as("administrator"), s.Ref(t, "/DC/vm/prod/victim"))
	_, err := s.vm("tinkerer").Export(ctx)
	wantFaultOfType(t, "without VApp.Export", err, new(types.NoPermission))
	_, err = victim.Export(ctx)
	wantFaultOfType(t, "a running VM", err, new(types.InvalidPowerState))

	describer := ovf.NewManager(s.as("tenant"))
	_, err = describer.CreateDescriptor(ctx, victim, types.OvfCreateDescriptorParams{})
	wantFaultOfType(t, "describing another's VM", err, new(types.NoPermission))
	_, err = describer.CreateDescriptor(ctx, s.Ref(t, "/DC/vm/sandbox"), types.OvfCreateDescriptorParams{})
	wantFaultOfType(t, "describing a folder", err, new(types.InvalidArgument))
	snapshot, err := finish(t)(victim.CreateSnapshot(ctx, "theirs", "", false, false))
	ok(t, err)
	_, err = describer.CreateDescriptor(ctx, s.vm("tenant"), types.OvfCreateDescriptorParams{Snapshot: new(snapshot.(types.ManagedObjectReference))})
	wantFaultOfType(t, "describing another VM's snapshot", err, new(types.InvalidArgument))

	admin := s.vm("administrator")
	devices, err := admin.Device(ctx)
	ok(t, err)
	drive, err := devices.FindCdrom("")
	ok(t, err)
	ok(t, admin.EditDevice(ctx, devices.InsertIso(drive, "[ds] victim/victim.vmx")))
	_, err = s.vm("tenant").Export(ctx)
	wantFaultOfType(t, "with another VM's file in a drive", err, new(types.NoPermission))
}

func TestAVAppIsExportedWithItsMembers(t *testing.T) {
	s := startBoundarySite(t)
	ctx, app := t.Context(), s.Ref(t, "/DC/vm/sandbox/app")
	ok(t, s.Apply(`
inventory:
  - {path: /DC/vm/sandbox/app/a, type: VirtualMachine, host: /DC/host/ours/h}
  - {path: /DC/vm/sandbox/app/inner, type: VirtualApp}
  - {path: /DC/vm/sandbox/app/inner/b, type: VirtualMachine, host: /DC/host/ours/h}
permissions: [{entity: /DC/vm/sandbox/app, user: tinkerer, role: Admin, propagate: false}]`))

	_, err := methods.ExportVApp(ctx, s.as("tinkerer"), &types.ExportVApp{This: app})
	wantFaultOfType(t, "exporting without the members", err, new(types.NoPermission))
	_, err = ovf.NewManager(s.as("tinkerer")).CreateDescriptor(ctx, app, types.OvfCreateDescriptorParams{})
	wantFaultOfType(t, "describing without the members", err, new(types.NoPermission))

	c := s.as("tenant")
	reply, err := methods.ExportVApp(ctx, c, &types.ExportVApp{This: app})
	ok(t, err)
	info, err := nfc.NewLease(c, reply.Returnval).Wait(ctx, nil)
	ok(t, err)
	params := types.OvfCreateDescriptorParams{Name: `<a> & "b"`}
	for _, item := range info.Items {
		params.OvfFiles = append(params.OvfFiles, item.File())
	}
	result, err := ovf.NewManager(c).CreateDescriptor(ctx, app, params)
	ok(t, err)
	envelope, err := ovf.Unmarshal(strings.NewReader(result.OvfDescriptor))
	ok(t, err)
	if all := envelope.VirtualSystemCollection; all == nil || all.ID != params.Name || len(all.VirtualSystem) != 2 || len(envelope.References) != 2 {
		t.Errorf("want two VMs and two files in:\n%s", result.OvfDescriptor)
	}
}

func TestGovcImportsWhatItExported(t *testing.T) {
	s := startBoundarySite(t)
	govc, dir := testclient.NewGovc(t, s.URLFor("administrator")), t.TempDir()
	govc.Run("vm.change", "-vm", "mine", "-c", "3", "-m", "768")
	govc.Run("snapshot.create", "-vm", "mine", "before")
	for name, flags := range map[string][]string{"whole": nil, "snapshot": {"-snapshot", "before"}} {
		govc.Run(slices.Concat([]string{"export.ovf", "-vm", "mine", "-name", name, "-sha", "1"}, flags, []string{dir})...)
		govc.Run("import.ovf", "-m", "-name", name, "-ds", "ds", "-pool", "/DC/host/ours/Resources", filepath.Join(dir, name, name+".ovf"))
		vm := "/DC/vm/" + name
		if got := govc.Run("collect", "-s", vm, "config.hardware.memoryMB"); got != "768" {
			t.Errorf("%s has %s MB, want 768", vm, got)
		}
		if got := govc.Run("collect", "-s", vm, "config.hardware.numCPU"); got != "3" {
			t.Errorf("%s has %s processors, want 3", vm, got)
		}
		if got := govc.Run("device.ls", "-vm", vm, "disk-*"); !strings.Contains(got, "10,485,760 KB") {
			t.Errorf("%s has the disks %q, want one of 10 GB", vm, got)
		}
	}
}

func TestALibraryTemplateGoesBesideItsSource(t *testing.T) {
	s := startBoundarySite(t)
	ctx, client := t.Context(), rest.NewClient(s.as("administrator"))
	ok(t, client.Login(ctx, s.URLFor("administrator").User))
	id, err := library.NewManager(client).CreateLibrary(ctx, library.Library{
		Name: "images", Type: "LOCAL", Storage: []library.StorageBacking{{Type: "DATASTORE", DatastoreID: s.Ref(t, "/DC/datastore/ds").Value}},
	})
	ok(t, err)
	_, err = vcenter.NewManager(client).CreateTemplate(ctx, vcenter.Template{
		Name: "golden", Library: id, SourceVM: s.Ref(t, "/DC/vm/sandbox/mine").Value, Placement: &library.Placement{Cluster: "ours"},
	})
	ok(t, err)
	if e := s.State().Tree().Find("/DC/vm/sandbox/golden"); e == nil || !e.Template {
		t.Errorf("beside the source is %v, want a template", e)
	}
}

func TestKeysGoToARunningVM(t *testing.T) {
	s := startBoundarySite(t)
	ctx, keys := t.Context(), types.UsbScanCodeSpec{KeyEvents: make([]types.UsbScanCodeSpecKeyEvent, 3)}
	_, err := s.vm("tenant").PutUsbScanCodes(ctx, keys)
	wantFaultOfType(t, "while it is off", err, new(types.InvalidPowerState))
	_, err = finish(t)(s.vm("tenant").PowerOn(ctx))
	ok(t, err)
	_, err = s.vm("tinkerer").PutUsbScanCodes(ctx, keys)
	wantFaultOfType(t, "without the privilege", err, new(types.NoPermission))
	if sent, err := s.vm("tenant").PutUsbScanCodes(ctx, keys); sent != 3 || err != nil {
		t.Errorf("%d keys were sent (%v), want 3", sent, err)
	}
}
