package soap

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/lab"
)

// Every name in the datacenter that the outsider has no right to has "hidden" in it.
const matrixLab = `
groups: [staff]
users:
  - {name: outsider, password: pw}
  - {name: reader, password: pw}
  - {name: victim, password: secret, groups: [staff]}
roles: [{name: custom, id: 77, privileges: [Folder.Create]}]
inventory:
  - {path: /elsewhere, type: Datacenter}
  - {path: /hidden, type: Datacenter}
  - {path: /hidden/host/hidden-cluster, type: ClusterComputeResource}
  - {path: /hidden/host/hidden-solo, type: HostSystem}
  - {path: /hidden/datastore/hidden-pod, type: StoragePod}
  - {path: /hidden/datastore/hidden-disk, type: Datastore}
  - {path: /hidden/network/hidden-lan, type: Network}
  - {path: /hidden/network/hidden-switch, type: VmwareDistributedVirtualSwitch}
  - {path: /hidden/network/hidden-ports, type: DistributedVirtualPortgroup, switch: /hidden/network/hidden-switch}
  - {path: /hidden/vm/hidden-folder, type: Folder}
  - {path: /hidden/vm/hidden-app, type: VirtualApp, pool: /hidden/host/hidden-cluster/Resources}
  - {path: /hidden/vm/hidden-vm, type: VirtualMachine, pool: /hidden/host/hidden-solo/Resources, host: /hidden/host/hidden-solo/hidden-solo}
permissions:
  - {entity: /elsewhere, user: outsider, role: Admin}
  - {entity: /, user: reader, role: ReadOnly}
  - {entity: /, user: victim, role: Admin}
`

// A matrixSite is a server on which the victim has logged in, worked and left objects.
type matrixSite struct {
	MatrixServer
	t       *testing.T
	victim  visitor
	target  wire.Ref   // a hidden VM
	hidden  []wire.Ref // entities, and what is judged on them
	private []wire.Ref // the victim's
	viJSON  bool       // try speaks VI/JSON
}

type visitor struct{ name, cookie, key string }

var (
	sessionManager = *serviceContent.SessionManager
	faultType      = regexp.MustCompile(`<detail><\w+ [^>]*xsi:type="(\w+)"`)
	returnedRef    = regexp.MustCompile(`<returnval[^>]* type="(\w+)"[^>]*>([^<]+)<`)
	loginKey       = regexp.MustCompile(`<key>([^<]+)<`)
)

// A MatrixServer is a running server with matrixLab on it.
type MatrixServer struct {
	URL    string
	Client *http.Client
	State  func() *authz.State
}

// StartSimulated is set from outside this package, which the simulator imports.
var StartSimulated func(t *testing.T, labText string) MatrixServer

func startStandalone(t *testing.T, labText string) MatrixServer {
	l, err := lab.Parse("matrix.yaml", []byte(labText))
	if err != nil {
		t.Fatal(err)
	}
	state, err := l.Build()
	if err != nil {
		t.Fatal(err)
	}
	engine, mux := authz.NewEngine(state, nil), http.NewServeMux()
	server := NewServer(engine, Config{})
	server.Register(mux)
	listener := httptest.NewServer(mux)
	t.Cleanup(listener.Close)
	t.Cleanup(server.Close)
	return MatrixServer{listener.URL + "/sdk", listener.Client(), engine.State}
}

// onBothServers runs a test on the standalone server, and in front of a simulator.
func onBothServers(t *testing.T, test func(*testing.T, *matrixSite)) {
	t.Run("standalone", func(t *testing.T) { test(t, newMatrixSite(t, startStandalone(t, matrixLab))) })
	t.Run("vcsim", func(t *testing.T) { test(t, newMatrixSite(t, StartSimulated(t, matrixLab))) })
}

func newMatrixSite(t *testing.T, server MatrixServer) *matrixSite {
	s, tree := &matrixSite{MatrixServer: server, t: t}, server.State().Tree()
	for e := range tree.Subtree(tree.Find("/hidden")) {
		s.hidden = append(s.hidden, wire.RefOf(e))
	}
	s.target, s.victim = wire.RefOf(tree.Find("/hidden/vm/hidden-vm")), s.login("victim", "secret")
	made := func(request any) wire.Ref {
		reply := s.send(s.victim, request)
		found := returnedRef.FindStringSubmatch(reply.text)
		if found == nil {
			t.Fatalf("%T: %s", request, reply.text)
		}
		return wire.Ref{Type: found[1], Value: found[2]}
	}
	s.hidden = append(s.hidden, made(&types.PowerOnVM_Task{This: s.target}),
		made(&wire.Fetch{This: wire.RefOf(tree.Find("/hidden/datastore/hidden-disk")), Prop: "browser"}))
	s.private = []wire.Ref{
		made(&types.CreateContainerView{This: *serviceContent.ViewManager, Container: serviceContent.RootFolder, Recursive: true}),
		made(&types.CreateListView{This: *serviceContent.ViewManager, Obj: s.hidden}),
		made(&types.CreatePropertyCollector{This: serviceContent.PropertyCollector}),
		made(&types.CreateFilter{This: serviceContent.PropertyCollector, Spec: specFor(s.target, "name")}),
		made(&types.CreateCollectorForEvents{This: *serviceContent.EventManager}),
	}
	if reply := s.send(s.victim, s.request(operations["SetEntityPermissions"], *serviceContent.AuthorizationManager)); reply.fault != "" {
		t.Fatal(reply.text)
	}
	return s
}

func specFor(ref wire.Ref, path string) types.PropertyFilterSpec {
	return types.PropertyFilterSpec{
		PropSet:   []types.PropertySpec{{Type: ref.Type, PathSet: []string{path}}},
		ObjectSet: []types.ObjectSpec{{Obj: ref}},
	}
}

func (s *matrixSite) login(name, password string) visitor {
	if name == "stranger" {
		return visitor{name: name}
	}
	reply := s.send(visitor{}, &types.Login{This: sessionManager, UserName: name, Password: password})
	if reply.fault != "" {
		s.t.Fatal(reply.text)
	}
	return visitor{name, reply.cookie, loginKey.FindStringSubmatch(reply.text)[1]}
}

// receivers returns the objects of a type. There must be one, so that no row goes untested.
func (s *matrixSite) receivers(class string) []wire.Ref {
	refs := slices.Concat(s.hidden, s.private)
	for ref := range managers {
		refs = append(refs, ref)
	}
	refs = slices.DeleteFunc(refs, func(ref wire.Ref) bool { return class != anyReceiver && !wire.ClassOf(ref.Type).Is(class) })
	if len(refs) == 0 {
		s.t.Fatalf("the site has no %s", class)
	}
	return refs
}

// request fills in an operation's parameters, by name, to aim it at the victim and what is hidden.
func (s *matrixSite) request(o *operation, this wire.Ref) any {
	tree := s.State().Tree()
	pool, host := wire.RefOf(tree.Find("/hidden/host/hidden-solo/Resources")), wire.RefOf(tree.Find("/hidden/host/hidden-solo/hidden-solo"))
	targets, spec, account := []wire.Ref{s.target}, specFor(s.target, "name"), &types.HostAccountSpec{Id: "victim", Description: "x"}
	candidates := map[string][]any{
		"This": {this}, "Entity": {s.target, targets}, "Entities": {targets}, "List": {targets}, "Obj": {targets},
		"Container": {serviceContent.RootFolder}, "Pool": {pool}, "Host": {[]wire.Ref{host}},
		"Name": {"new"}, "NewName": {"new"}, "Prop": {"name"}, "InventoryPath": {"/hidden/vm/hidden-vm"},
		"RoleId": {int32(77)}, "SrcRoleId": {int32(77)}, "DstRoleId": {int32(-2)}, "PrivId": {[]string{"System.Read"}},
		"User": {"victim", account}, "Group": {"staff", account}, "UserName": {"victim@vsphere.local"}, "GroupName": {"staff"},
		"Password": {"wrong"}, "OldPassword": {"wrong"}, "NewPassword": {"new"}, "CloneTicket": {s.victim.key},
		"SessionId": {s.victim.key, []string{s.victim.key}}, "SessionID": {s.victim.key},
		"Permission": {[]types.Permission{{Principal: "staff", Group: true, RoleId: 77}}},
		"Spec":       {spec, &types.ClusterConfigSpecEx{}}, "SpecSet": {[]types.PropertyFilterSpec{spec}},
		"Recursive": {true}, "FindUsers": {true},
	}
	request := reflect.New(o.request)
	for field, value := range request.Elem().Fields() {
		for _, candidate := range candidates[field.Name] {
			if reflect.TypeOf(candidate).AssignableTo(field.Type) {
				value.Set(reflect.ValueOf(candidate))
			}
		}
	}
	return request.Interface()
}

type matrixReply struct{ sent, text, fault, cookie string }

func (s *matrixSite) send(from visitor, request any) matrixReply {
	var body bytes.Buffer
	body.WriteString(`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>`)
	method := xml.Name{Space: "urn:vim25", Local: reflect.TypeOf(request).Elem().Name()}
	if err := xml.NewEncoder(&body).EncodeElement(request, xml.StartElement{Name: method}); err != nil {
		s.t.Fatal(err)
	}
	body.WriteString("</Body></Envelope>")
	reply := matrixReply{sent: body.String()}
	r, _ := http.NewRequest(http.MethodPost, s.URL, &body)
	if from.cookie != "" {
		r.AddCookie(&http.Cookie{Name: sessionCookie, Value: from.cookie})
	}
	response, err := s.Client.Do(r)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	reply.text = string(text)
	if found := faultType.FindStringSubmatch(reply.text); found != nil {
		reply.fault = found[1]
	}
	for _, cookie := range response.Cookies() {
		reply.cookie = cookie.Value
	}
	return reply
}

// try sends a request that must change nothing and give nothing away.
func (s *matrixSite) try(t *testing.T, from visitor, request any) matrixReply {
	t.Helper()
	before, send := s.State(), s.send
	if s.viJSON {
		send = s.sendJSON
	}
	reply := send(from, request)
	if s.State() != before {
		t.Errorf("the state was changed by %s", reply.sent)
	}
	secrets := []string{s.victim.cookie, s.victim.key, "secret"}
	if from.name != "reader" {
		secrets = append(secrets, "hidden")
		if !strings.Contains(reply.text, `"NoPermission"`) { // a denial gives the id of each entity where a right is missing
			secrets = append(secrets, ">"+s.target.Value+"<", `"`+s.target.Value+`"`)
		}
	}
	for _, secret := range secrets {
		if strings.Contains(reply.text, secret) && !strings.Contains(reply.sent, secret) {
			t.Errorf("%q leaks from %s\nin %s", secret, reply.sent, reply.text)
		}
	}
	if reply.cookie != "" || from.cookie != "" && strings.Contains(reply.text, from.cookie) {
		t.Errorf("a cookie leaks from %s", reply.sent)
	}
	return reply
}
