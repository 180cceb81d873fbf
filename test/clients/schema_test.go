package clients_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/testclient"
)

// tourLab has the kinds of entity that the tour cannot create.
const tourLab = `
users: [{name: guest}, {name: stranger}]
inventory:
  - {path: /DC, type: Datacenter}
  - {path: /DC/datastore/ds, type: Datastore}
  - {path: /DC/network/net, type: Network}
  - {path: /DC/network/opaque, type: OpaqueNetwork}
  - {path: /DC/network/dvs, type: DistributedVirtualSwitch}
  - {path: /DC/network/vds, type: VmwareDistributedVirtualSwitch}
  - {path: /DC/network/pg, type: DistributedVirtualPortgroup, switch: /DC/network/vds}
permissions: [{entity: /DC/network/net, user: guest, role: ReadOnly}]
`

func TestRepliesAreValidAgainstTheServedSchema(t *testing.T) {
	t.Parallel()
	xmllint := testclient.Program(t, "xmllint")
	r := &tour{t: t, srv: vauthz.Start(t, vauthz.WithLab(tourLab))}
	r.client = r.connect()
	r.content = visit(r, methods.RetrieveServiceContent, types.RetrieveServiceContent{This: tourInstance}).Returnval
	r.logins()
	r.accounts()
	r.permissions()
	r.inventory()
	r.updates()
	r.events()
	r.options()
	r.faults()
	r.properties()
	visit(r, methods.Logout, types.Logout{This: *r.content.SessionManager})

	document, dir := r.wsdl(), t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	args := []string{"--noout", "--nonet", "--schema", write("vim25.xsd", r.cut(document, `<schema .*</schema>`))}
	answered := map[string]bool{}
	for i, reply := range r.replies {
		payload := r.cut(reply, `<\w+ xmlns="urn:vim25".*</\w+(Response|Fault)>`) // a response, or the detail of a fault
		name, rest, _ := strings.Cut(payload[1:], " ")
		answered[name] = true
		args = append(args, write(fmt.Sprintf("%03d-%s.xml", i, name), "<"+name+
			` xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" `+rest))
	}
	if result := testclient.Run(t, os.Environ(), xmllint, args...); result.Code != 0 {
		t.Error(regexp.MustCompile(`(?m)^.* validates\n`).ReplaceAllString(result.Stderr, ""))
	}
	operations := regexp.MustCompile(`<operation name="(\w+)">\s*<input`).FindAllStringSubmatch(document, -1)
	if len(operations) == 0 {
		t.Error("the WSDL has no operations")
	}
	for _, operation := range operations {
		if !answered[operation[1]+"Response"] {
			t.Errorf("%s is in the WSDL, but the tour has no reply to it", operation[1])
		}
	}
}

var tourInstance = wire.Ref{Type: "ServiceInstance", Value: "ServiceInstance"}

// A tour calls every operation and keeps the replies.
type tour struct {
	t       *testing.T
	srv     *vauthz.Server
	client  *soap.Client
	content types.ServiceContent
	objects []wire.Ref // to be read at the end
	replies []string
}

type tourTransport struct {
	tour *tour
	next http.RoundTripper
}

func (tt tourTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := tt.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	tt.tour.replies = append(tt.tour.replies, string(body))
	response.Body = io.NopCloser(bytes.NewReader(body))
	return response, err
}

func (r *tour) connect() *soap.Client {
	client := soap.NewClient(r.srv.URL(), false)
	client.Namespace, client.Version = "urn:vim25", "8.0.3.0"
	client.Transport = tourTransport{r, r.srv.HTTPClient().Transport}
	return client
}

func (r *tour) wsdl() string {
	response, err := r.srv.HTTPClient().Get(r.srv.URL().JoinPath("vimService.wsdl").String())
	if err != nil {
		r.t.Fatal(err)
	}
	defer response.Body.Close()
	document, err := io.ReadAll(response.Body)
	if err != nil {
		r.t.Fatal(err)
	}
	return string(document)
}

func (r *tour) cut(text, pattern string) string {
	part := regexp.MustCompile("(?s)" + pattern).FindString(text)
	if part == "" {
		r.t.Fatalf("no %s in %.500s", pattern, text)
	}
	return part
}

func (r *tour) keep(ref wire.Ref) wire.Ref {
	r.objects = append(r.objects, ref)
	return ref
}

type tourMethod[Request, Response any] = func(context.Context, soap.RoundTripper, *Request) (*Response, error)

func visit[Request, Response any](r *tour, method tourMethod[Request, Response], request Request) *Response {
	r.t.Helper()
	response, err := method(r.t.Context(), r.client, &request)
	if err != nil {
		r.t.Fatalf("%T: %v", request, err)
	}
	return response
}

func provoke[Request, Response any](r *tour, fault string, method tourMethod[Request, Response], request Request) {
	r.t.Helper()
	if _, err := method(r.t.Context(), r.client, &request); !strings.Contains(r.replies[len(r.replies)-1], "<"+fault+"Fault ") {
		r.t.Errorf("%T: got %v, want %s", request, err, fault)
	}
}

// fetchBody is what govmomi's methods package would have for Fetch.
type fetchBody struct {
	Request  *wire.Fetch         `xml:"urn:vim25 Fetch,omitempty"`
	Response *wire.FetchResponse `xml:"FetchResponse,omitempty"`
	Failure  *soap.Fault         `xml:"http://schemas.xmlsoap.org/soap/envelope/ Fault,omitempty"`
}

func (b *fetchBody) Fault() *soap.Fault { return b.Failure }

func (r *tour) fetch(object wire.Ref, path string) types.AnyType {
	r.t.Helper()
	var reply fetchBody
	if err := r.client.RoundTrip(r.t.Context(), &fetchBody{Request: &wire.Fetch{This: object, Prop: path}}, &reply); err != nil {
		r.t.Fatalf("fetching %s of %s: %v", path, object, err)
	}
	return reply.Response.Returnval
}

func (r *tour) result(task wire.Ref) wire.Ref {
	r.t.Helper()
	info := r.fetch(r.keep(task), "info").(types.TaskInfo)
	if info.Error != nil {
		r.t.Fatalf("%s: %s", info.Name, info.Error.LocalizedMessage)
	}
	ref, _ := info.Result.(wire.Ref)
	return ref
}

func (r *tour) login(user string) types.Login {
	password, _ := r.srv.URLFor(user).User.Password()
	return types.Login{This: *r.content.SessionManager, UserName: user, Password: password}
}

func allOf(objects ...wire.Ref) types.PropertyFilterSpec {
	var spec types.PropertyFilterSpec
	for _, object := range objects {
		spec.PropSet = append(spec.PropSet, types.PropertySpec{Type: object.Type, All: new(true)})
		spec.ObjectSet = append(spec.ObjectSet, types.ObjectSpec{Obj: object})
	}
	return spec
}

func (r *tour) logins() {
	manager, root := *r.content.SessionManager, r.content.RootFolder
	readRoot := types.RetrieveProperties{This: r.content.PropertyCollector, SpecSet: []types.PropertyFilterSpec{allOf(root)}}
	provoke(r, "NotAuthenticated", methods.CreateFolder, types.CreateFolder{This: root, Name: "f"})
	provoke(r, "InvalidLogin", methods.Login, r.login("nobody"))
	provoke(r, "NoPermission", methods.Login, r.login("stranger"))
	abroad := r.login("guest")
	abroad.Locale = "english"
	provoke(r, "InvalidLocale", methods.Login, abroad)
	visit(r, methods.Login, r.login("guest"))
	visit(r, methods.Logout, types.Logout{This: manager})
	guest := visit(r, methods.Login, r.login("guest")).Returnval
	provoke(r, "NoPermission", methods.CreateFolder, types.CreateFolder{This: root, Name: "f"})
	visit(r, methods.RetrieveProperties, readRoot) // has a missingSet

	r.client = r.connect()
	visit(r, methods.Login, r.login("administrator"))
	visit(r, methods.SessionIsActive, types.SessionIsActive{This: manager, SessionID: guest.Key, UserName: guest.UserName})
	visit(r, methods.TerminateSession, types.TerminateSession{This: manager, SessionId: []string{guest.Key}})
	visit(r, methods.CurrentTime, types.CurrentTime{This: tourInstance})
	ticket := visit(r, methods.AcquireCloneTicket, types.AcquireCloneTicket{This: manager}).Returnval
	visit(r, methods.CloneSession, types.CloneSession{This: manager, CloneTicket: ticket})
	visit(r, methods.ImpersonateUser, types.ImpersonateUser{This: manager, UserName: "administrator"})
}

func (r *tour) accounts() {
	this := *r.content.AccountManager
	visit(r, methods.CreateUser, types.CreateUser{This: this, User: &types.HostAccountSpec{Id: "alice", Password: "first"}})
	visit(r, methods.UpdateUser, types.UpdateUser{This: this, User: &types.HostAccountSpec{Id: "alice", Description: "Alice"}})
	visit(r, methods.ChangePassword, types.ChangePassword{This: this, User: "alice", OldPassword: "first", NewPassword: "second"})
	visit(r, methods.CreateGroup, types.CreateGroup{This: this, Group: &types.HostAccountSpec{Id: "ops"}})
	visit(r, methods.AssignUserToGroup, types.AssignUserToGroup{This: this, User: "alice", Group: "ops"})
	visit(r, methods.RetrieveUserGroups, types.RetrieveUserGroups{This: *r.content.UserDirectory, FindUsers: true, FindGroups: true})
	visit(r, methods.UnassignUserFromGroup, types.UnassignUserFromGroup{This: this, User: "alice", Group: "ops"})
	visit(r, methods.RemoveGroup, types.RemoveGroup{This: this, GroupName: "ops"})
	visit(r, methods.RemoveUser, types.RemoveUser{This: this, UserName: "alice"})
}

func (r *tour) permissions() {
	this, dc, privileges := *r.content.AuthorizationManager, r.srv.Ref(r.t, "/DC"), []string{"Folder.Create"}
	both, user := []wire.Ref{r.content.RootFolder, dc}, "guest@vsphere.local"
	session := r.fetch(*r.content.SessionManager, "currentSession.key").(string)
	role := visit(r, methods.AddAuthorizationRole, types.AddAuthorizationRole{This: this, Name: "old"}).Returnval
	visit(r, methods.UpdateAuthorizationRole, types.UpdateAuthorizationRole{This: this, RoleId: role, NewName: "new", PrivIds: privileges})
	grant := []types.Permission{{Principal: user, RoleId: role, Propagate: true}}
	visit(r, methods.SetEntityPermissions, types.SetEntityPermissions{This: this, Entity: dc, Permission: grant})
	visit(r, methods.ResetEntityPermissions, types.ResetEntityPermissions{This: this, Entity: dc, Permission: grant})
	visit(r, methods.RetrieveEntityPermissions, types.RetrieveEntityPermissions{This: this, Entity: dc, Inherited: true})
	visit(r, methods.RetrieveRolePermissions, types.RetrieveRolePermissions{This: this, RoleId: role})
	visit(r, methods.RetrieveAllPermissions, types.RetrieveAllPermissions{This: this})
	visit(r, methods.HasPrivilegeOnEntity, types.HasPrivilegeOnEntity{This: this, Entity: dc, SessionId: session, PrivId: privileges})
	visit(r, methods.HasPrivilegeOnEntities, types.HasPrivilegeOnEntities{This: this, Entity: both, SessionId: session, PrivId: privileges})
	visit(r, methods.HasUserPrivilegeOnEntities, types.HasUserPrivilegeOnEntities{This: this, Entities: both, UserName: user, PrivId: privileges})
	visit(r, methods.FetchUserPrivilegeOnEntities, types.FetchUserPrivilegeOnEntities{This: this, Entities: both, UserName: user})
	provoke(r, "RemoveFailed", methods.RemoveAuthorizationRole, types.RemoveAuthorizationRole{This: this, RoleId: role, FailIfUsed: true})
	visit(r, methods.MergePermissions, types.MergePermissions{This: this, SrcRoleId: role, DstRoleId: -2})
	visit(r, methods.RemoveEntityPermission, types.RemoveEntityPermission{This: this, Entity: dc, User: user})
	visit(r, methods.RemoveAuthorizationRole, types.RemoveAuthorizationRole{This: this, RoleId: role})
}

func (r *tour) inventory() {
	at := func(path string) wire.Ref { return r.srv.Ref(r.t, path) }
	hosts, vms := at("/DC/host"), at("/DC/vm")
	visit(r, methods.CreateDatacenter, types.CreateDatacenter{This: r.content.RootFolder, Name: "DC2"})
	visit(r, methods.CreateStoragePod, types.CreateStoragePod{This: at("/DC/datastore"), Name: "pod"})
	folder := visit(r, methods.CreateFolder, types.CreateFolder{This: vms, Name: "f"}).Returnval
	spare := visit(r, methods.CreateCluster, types.CreateCluster{This: hosts, Name: "spare"}).Returnval
	cluster := visit(r, methods.CreateClusterEx, types.CreateClusterEx{This: hosts, Name: "C", Spec: types.ClusterConfigSpecEx{}}).Returnval
	r.result(visit(r, methods.AddStandaloneHost_Task, types.AddStandaloneHost_Task{This: hosts, Spec: types.HostConnectSpec{HostName: "esx1"}}).Returnval)
	host := r.result(visit(r, methods.AddHost_Task, types.AddHost_Task{This: spare, Spec: types.HostConnectSpec{HostName: "esx2"}}).Returnval)
	r.result(visit(r, methods.MoveInto_Task, types.MoveInto_Task{This: cluster, Host: []wire.Ref{host}}).Returnval)
	r.result(visit(r, methods.Destroy_Task, types.Destroy_Task{This: spare}).Returnval)

	top, shares := at("/DC/host/C/Resources"), types.DefaultResourceConfigSpec()
	pool := visit(r, methods.CreateResourcePool, types.CreateResourcePool{This: top, Name: "pool", Spec: shares}).Returnval
	vApp := visit(r, methods.CreateVApp, types.CreateVApp{This: top, Name: "app", ResSpec: shares, VmFolder: &vms}).Returnval
	config := types.VirtualMachineConfigSpec{Name: "vm", Files: &types.VirtualMachineFileInfo{VmPathName: "[ds]"}}
	vm := r.result(visit(r, methods.CreateVM_Task, types.CreateVM_Task{This: folder, Config: config, Pool: top}).Returnval)
	child := r.result(visit(r, methods.CreateChildVM_Task, types.CreateChildVM_Task{This: vApp, Config: config}).Returnval)
	visit(r, methods.UnregisterVM, types.UnregisterVM{This: child})
	visit(r, methods.MoveIntoResourcePool, types.MoveIntoResourcePool{This: pool, List: []wire.Ref{vm}})
	r.result(visit(r, methods.MoveIntoFolder_Task, types.MoveIntoFolder_Task{This: vms, List: []wire.Ref{vm}}).Returnval)
	r.result(visit(r, methods.Rename_Task, types.Rename_Task{This: vm, NewName: "<web & co>"}).Returnval)
	r.result(visit(r, methods.PowerOnVM_Task, types.PowerOnVM_Task{This: vm}).Returnval)
	r.result(visit(r, methods.PowerOffVM_Task, types.PowerOffVM_Task{This: vm}).Returnval)
	browser := r.keep(r.fetch(at("/DC/datastore/ds"), "browser").(wire.Ref))
	r.result(visit(r, methods.SearchDatastore_Task, types.SearchDatastore_Task{This: browser, DatastorePath: "[ds]"}).Returnval)

	// These tasks fail.
	r.keep(visit(r, methods.PowerOffVM_Task, types.PowerOffVM_Task{This: vm}).Returnval)
	r.keep(visit(r, methods.MoveIntoFolder_Task, types.MoveIntoFolder_Task{This: folder, List: []wire.Ref{folder}}).Returnval)
	r.keep(visit(r, methods.SearchDatastore_Task, types.SearchDatastore_Task{This: browser, DatastorePath: "[ds] none"}).Returnval)
	r.keep(visit(r, methods.SearchDatastore_Task, types.SearchDatastore_Task{This: browser, DatastorePath: "[none]"}).Returnval)

	r.result(visit(r, methods.UnregisterAndDestroy_Task, types.UnregisterAndDestroy_Task{This: folder}).Returnval)
	visit(r, methods.QueryTpmAttestationReport, types.QueryTpmAttestationReport{This: host})
	visit(r, methods.FetchDVPorts, types.FetchDVPorts{This: at("/DC/network/vds")})
	visit(r, methods.FindByInventoryPath, types.FindByInventoryPath{This: *r.content.SearchIndex, InventoryPath: "/DC/vm"})
	visit(r, methods.FindChild, types.FindChild{This: *r.content.SearchIndex, Entity: vms, Name: "none"})
	for _, path := range []string{"runtime.powerState", "config.hardware", "config.hardware.numCPU", "config.modified", "summary.config.template"} {
		r.fetch(vm, path)
	}
}

func (r *tour) updates() {
	shared, dc, dc2 := r.content.PropertyCollector, r.srv.Ref(r.t, "/DC"), r.srv.Ref(r.t, "/DC2")
	list := visit(r, methods.CreateListView, types.CreateListView{This: *r.content.ViewManager, Obj: []wire.Ref{dc}}).Returnval
	vm, vApp := r.srv.Ref(r.t, "/DC/vm/<web & co>"), r.srv.Ref(r.t, "/DC/vm/app")
	spec := allOf(dc, vm)
	spec.ObjectSet = []types.ObjectSpec{{Obj: list, SelectSet: []types.BaseSelectionSpec{&types.TraversalSpec{Type: "ListView", Path: "view"}}}}
	this := visit(r, methods.CreatePropertyCollector, types.CreatePropertyCollector{This: shared}).Returnval
	filter := visit(r, methods.CreateFilter, types.CreateFilter{This: this, Spec: spec}).Returnval
	version := visit(r, methods.WaitForUpdates, types.WaitForUpdates{This: this}).Returnval.Version
	visit(r, methods.ResetListView, types.ResetListView{This: list, Obj: []wire.Ref{dc2, vm}})
	version = visit(r, methods.CheckForUpdates, types.CheckForUpdates{This: this, Version: version}).Returnval.Version
	r.result(visit(r, methods.Rename_Task, types.Rename_Task{This: dc2, NewName: "DC3"}).Returnval)
	visit(r, methods.MoveIntoResourcePool, types.MoveIntoResourcePool{This: vApp, List: []wire.Ref{vm}}) // unsets its parent
	visit(r, methods.WaitForUpdatesEx, types.WaitForUpdatesEx{This: this, Version: version})
	provoke(r, "InvalidCollectorVersion", methods.CheckForUpdates, types.CheckForUpdates{This: this, Version: "none"})
	visit(r, methods.ModifyListView, types.ModifyListView{This: list, Add: []wire.Ref{{Type: "Folder", Value: "none"}}})
	r.read(this, filter, list)
	visit(r, methods.CancelWaitForUpdates, types.CancelWaitForUpdates{This: this})
	visit(r, methods.DestroyPropertyFilter, types.DestroyPropertyFilter{This: filter})
	visit(r, methods.DestroyPropertyCollector, types.DestroyPropertyCollector{This: this})
	visit(r, methods.DestroyView, types.DestroyView{This: list})
}

func (r *tour) events() {
	manager := *r.content.EventManager
	visit(r, methods.QueryEvents, types.QueryEvents{This: manager})
	this := visit(r, methods.CreateCollectorForEvents, types.CreateCollectorForEvents{This: manager}).Returnval
	visit(r, methods.SetCollectorPageSize, types.SetCollectorPageSize{This: this, MaxCount: 3})
	visit(r, methods.ResetCollector, types.ResetCollector{This: this})
	visit(r, methods.ReadPreviousEvents, types.ReadPreviousEvents{This: this, MaxCount: 3})
	visit(r, methods.RewindCollector, types.RewindCollector{This: this})
	visit(r, methods.ReadNextEvents, types.ReadNextEvents{This: this, MaxCount: 3})
	r.read(this)
	visit(r, methods.DestroyCollector, types.DestroyCollector{This: this})
}

func (r *tour) faults() {
	this, root := *r.content.AuthorizationManager, r.content.RootFolder
	provoke(r, "AlreadyExists", methods.AddAuthorizationRole, types.AddAuthorizationRole{This: this, Name: "Admin"})
	provoke(r, "InvalidName", methods.AddAuthorizationRole, types.AddAuthorizationRole{This: this})
	provoke(r, "InvalidArgument", methods.AddAuthorizationRole, types.AddAuthorizationRole{This: this, Name: "r", PrivIds: []string{"none"}})
	provoke(r, "NotFound", methods.RemoveAuthorizationRole, types.RemoveAuthorizationRole{This: this, RoleId: 999999})
	provoke(r, "UserNotFound", methods.SetEntityPermissions,
		types.SetEntityPermissions{This: this, Entity: root, Permission: []types.Permission{{Principal: "nobody", RoleId: -2}}})
	provoke(r, "AuthMinimumAdminPermission", methods.MergePermissions, types.MergePermissions{This: this, SrcRoleId: -1, DstRoleId: -2})
	provoke(r, "DuplicateName", methods.CreateDatacenter, types.CreateDatacenter{This: root, Name: "DC"})
	provoke(r, "NotSupported", methods.CreateCluster, types.CreateCluster{This: root, Name: "C"})
	provoke(r, "ManagedObjectNotFound", methods.CreateFolder, types.CreateFolder{This: wire.Ref{Type: "Folder", Value: "none"}, Name: "f"})
	provoke(r, "MethodNotFound", methods.Reload, types.Reload{This: root})
	provoke(r, "InvalidRequest", methods.CreateFolder, types.CreateFolder{})
	for fault, properties := range map[string]types.PropertySpec{
		"InvalidType": {Type: "None"}, "InvalidProperty": {Type: "Folder", PathSet: []string{"none"}},
	} {
		spec := allOf(root)
		spec.PropSet[0] = properties
		provoke(r, fault, methods.RetrieveProperties, types.RetrieveProperties{This: r.content.PropertyCollector, SpecSet: []types.PropertyFilterSpec{spec}})
	}
}

func (r *tour) properties() {
	c := r.content
	view := visit(r, methods.CreateContainerView, types.CreateContainerView{This: *c.ViewManager, Container: c.RootFolder, Recursive: true}).Returnval
	entities := r.fetch(view, "view").(types.ArrayOfManagedObjectReference).ManagedObjectReference
	r.read(entities...)
	r.read(r.objects...)
	r.read(tourInstance, view, c.RootFolder, c.PropertyCollector, *c.ViewManager, *c.UserDirectory, *c.SessionManager,
		*c.AuthorizationManager, *c.AccountManager, *c.EventManager, *c.TaskManager, *c.SearchIndex)

	this := c.PropertyCollector
	token := visit(r, methods.RetrievePropertiesEx, types.RetrievePropertiesEx{
		This: this, SpecSet: []types.PropertyFilterSpec{allOf(entities...)}, Options: types.RetrieveOptions{MaxObjects: 1},
	}).Returnval.Token
	token = visit(r, methods.ContinueRetrievePropertiesEx, types.ContinueRetrievePropertiesEx{This: this, Token: token}).Returnval.Token
	visit(r, methods.CancelRetrievePropertiesEx, types.CancelRetrievePropertiesEx{This: this, Token: token})
}

// read asks for one object at a time, because xmllint stops at a list's first invalid item.
func (r *tour) read(objects ...wire.Ref) {
	for _, object := range objects {
		visit(r, methods.RetrieveProperties, types.RetrieveProperties{This: r.content.PropertyCollector, SpecSet: []types.PropertyFilterSpec{allOf(object)}})
	}
}

func (r *tour) options() {
	const key = "config.vpxd.privCheck.bufferSize"
	visit(r, methods.UpdateOptions, types.UpdateOptions{This: *r.content.Setting, ChangedValue: []types.BaseOptionValue{&types.OptionValue{Key: key, Value: "100"}}})
	visit(r, methods.QueryOptions, types.QueryOptions{This: *r.content.Setting, Name: key})
}
