package allservices_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vapi/appliance/access/ssh"
	"github.com/vmware/govmomi/vapi/cis/tasks"
	"github.com/vmware/govmomi/vapi/cluster"
	"github.com/vmware/govmomi/vapi/crypto"
	"github.com/vmware/govmomi/vapi/esx/settings/clusters"
	"github.com/vmware/govmomi/vapi/esx/settings/depots"
	"github.com/vmware/govmomi/vapi/namespace"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vapi/vcenter/consumptiondomains/associations"
	"github.com/vmware/govmomi/vapi/vcenter/consumptiondomains/zones"
	"github.com/vmware/govmomi/vapi/vm/dataset"
	"github.com/vmware/govmomi/vim25"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
	_ "github.com/vauthz/vauthz/vcsim/allservices"
)

const (
	restCluster = "/DC0/host/DC0_C0"
	restVM      = "/DC0/vm/DC0_C0_RP0_VM0"
	restOtherVM = "/DC0/vm/DC0_C0_RP0_VM1"

	restLab = `
users: [{name: alice, password: secret}]
permissions: [{entity: /, user: alice, role: ReadOnly}]
`
)

// A restSite has the administrator, and alice, who may read everything.
type restSite struct {
	*vauthz.Server
	t            *testing.T
	ctx          context.Context
	admin, alice *rest.Client
}

func startRESTSite(t *testing.T, options ...vauthz.Option) restSite {
	t.Helper()
	quiet := vauthz.WithLogger(slog.New(slog.DiscardHandler))
	return restSiteOf(t, vauthz.Start(t, append(options, vcsim.Simulate(), vauthz.WithLab(restLab), quiet)...))
}

func restSiteOf(t *testing.T, srv *vauthz.Server) restSite {
	s := restSite{Server: srv, t: t, ctx: t.Context()}
	logIn := func(user string) *rest.Client {
		client := rest.NewClient(s.Client(t, user).Client)
		s.ok(client.Login(s.ctx, s.URLFor(user).User))
		return client
	}
	s.admin, s.alice = logIn("administrator"), logIn("alice")
	return s
}

func (s restSite) ok(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s restSite) fails(status string, err error) {
	s.t.Helper()
	if err == nil || !strings.Contains(err.Error(), status) {
		s.t.Errorf("got error %v, want %s", err, status)
	}
}

// shows compares what a client returned with how it should print.
func (s restSite) shows(want string) func(any, error) {
	return func(got any, err error) {
		s.t.Helper()
		if s.ok(err); fmt.Sprint(got) != want {
			s.t.Errorf("got %v, want %s", got, want)
		}
	}
}

func (s restSite) id(path string) string { return s.Ref(s.t, path).Value }

func (s restSite) give(role, path string) {
	s.t.Helper()
	s.ok(s.Apply(fmt.Sprintf("permissions: [{entity: %s, user: alice, role: %s}]", path, role)))
}

// needs checks that alice's call is refused, and works while she has one privilege more on an entity.
func (s restSite) needs(privilege, path string, call func() error) {
	s.t.Helper()
	s.fails("403 Forbidden", call())
	s.ok(s.Apply("roles: [{name: more, privileges: [" + privilege + "]}]"))
	s.give("more", path)
	s.ok(call())
	s.give("ReadOnly", path)
}

func errorOf[T any](_ T, err error) error { return err }

func (s restSite) send(client *rest.Client, method, path string, body ...any) error {
	return client.Do(s.ctx, client.Resource(path).Request(method, body...), nil)
}

// fetch sends a request with no credentials but its own.
func (s restSite) fetch(request *http.Request) (status int, body string) {
	s.t.Helper()
	reply, err := s.HTTPClient().Do(request)
	s.ok(err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	s.ok(err)
	return reply.StatusCode, string(text)
}

func (s restSite) finish(task *object.Task, err error) {
	s.t.Helper()
	s.ok(err)
	s.ok(task.Wait(s.ctx))
}

func (s restSite) powerOff(path string) *object.VirtualMachine {
	vm := object.NewVirtualMachine(s.Client(s.t, "administrator").Client, s.Ref(s.t, path))
	s.finish(vm.PowerOff(s.ctx))
	return vm
}

func TestDataSetsNeedTheirPrivilegesOnTheVM(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	s.finish(s.powerOff(restVM).UpgradeVM(s.ctx, "vmx-20"))
	sets, vm := dataset.NewManager(s.alice), s.id(restVM)
	needs := func(privilege string, call func() error) {
		t.Helper()
		s.needs("VirtualMachine.DataSets.DataSet"+privilege, restVM, call)
	}
	spec := &dataset.CreateSpec{Name: "notes", Host: dataset.AccessReadWrite, Guest: dataset.AccessNone}
	needs("Create", func() error { return errorOf(sets.CreateDataSet(s.ctx, vm, spec)) })
	needs("List", func() error { return errorOf(sets.ListDataSets(s.ctx, vm)) })
	needs("Get", func() error { return errorOf(sets.GetDataSet(s.ctx, vm, "notes")) })
	needs("Update", func() error {
		return sets.UpdateDataSet(s.ctx, vm, "notes", &dataset.UpdateSpec{Description: new("mine")})
	})
	needs("EntrySet", func() error { return sets.SetEntry(s.ctx, vm, "notes", "key", "value") })
	s.shows("value")(dataset.NewManager(s.admin).GetEntry(s.ctx, vm, "notes", "key"))
	needs("EntryList", func() error { return errorOf(sets.ListEntries(s.ctx, vm, "notes")) })
	needs("EntryGet", func() error { return errorOf(sets.GetEntry(s.ctx, vm, "notes", "key")) })
	needs("EntryDelete", func() error { return sets.DeleteEntry(s.ctx, vm, "notes", "key") })
	needs("Delete", func() error { return sets.DeleteDataSet(s.ctx, vm, "notes", false) })
	s.fails("404", errorOf(sets.ListDataSets(s.ctx, s.id(restCluster))))
}

func TestDeletingAVMByRESTIsADestroy(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	for collection, path := range map[string]string{"/api/vcenter/vm/": restVM, "/vcenter/vm/": restOtherVM} {
		id := s.id(path)
		s.fails("NOT_ALLOWED_IN_CURRENT_STATE", s.send(s.admin, http.MethodDelete, collection+id))
		s.powerOff(path)
		s.needs("VirtualMachine.Inventory.Delete", "/DC0", func() error { return s.send(s.alice, http.MethodDelete, collection+id) })
		if s.State().Tree().ByID(id) != nil {
			t.Errorf("%s is still in the tree", path)
		}
		s.fails("404", s.send(s.admin, http.MethodDelete, collection+id))
	}
}

func TestClusterModulesNeedTheirCluster(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	const edit = "Host.Inventory.EditCluster"
	modules, seen, unseen := cluster.NewManager(s.alice), s.Ref(t, restVM), s.Ref(t, restOtherVM)
	var id string
	s.needs(edit, restCluster, func() (err error) {
		id, err = modules.CreateModule(s.ctx, s.Ref(t, restCluster))
		return err
	})
	s.needs(edit, restCluster, func() error { return errorOf(modules.AddModuleMembers(s.ctx, id, seen)) })
	s.shows("true")(cluster.NewManager(s.admin).AddModuleMembers(s.ctx, id, unseen))
	s.give("NoAccess", restOtherVM)
	s.shows("[" + seen.String() + "]")(modules.ListModuleMembers(s.ctx, id))
	s.shows(fmt.Sprintf("[{%s %s}]", s.id(restCluster), id))(modules.ListModules(s.ctx))

	s.give("NoAccess", restCluster)
	s.shows("[]")(modules.ListModules(s.ctx))
	s.fails("403 Forbidden", errorOf(modules.ListModuleMembers(s.ctx, id)))
	s.needs(edit, restCluster, func() error { return modules.DeleteModule(s.ctx, id) })
	s.fails("404", modules.DeleteModule(s.ctx, id))
}

func TestZonesNeedTheirPrivileges(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	all, members, id := zones.NewManager(s.alice), associations.NewManager(s.alice), s.id(restCluster)
	s.needs("Zone.Manage", "/", func() error { return errorOf(all.CreateZone(zones.CreateSpec{Zone: "east"})) })
	s.ok(s.Apply("roles: [{name: zoner, privileges: [Zone.Manage]}]"))
	s.give("zoner", "/")
	s.needs("Zone.ObjectAttachable", restCluster, func() error { return members.AddAssociations("east", id) })
	s.give("ReadOnly", "/")
	s.shows("[" + id + "]")(members.GetAssociations("east"))
	s.give("NoAccess", restCluster)
	s.shows("[]")(members.GetAssociations("east"))
	s.needs("Zone.Manage", "/", func() error { return all.DeleteZone("east") })
}

func TestTheLifecycleManagerNeedsItsPrivileges(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	const settings, specification = "VcIntegrity.lifecycleSettings.", "VcIntegrity.lifecycleSoftwareSpecification."
	offline, images, id := depots.NewManager(s.alice), clusters.NewManager(s.alice), s.id(restCluster)
	var task string
	s.needs(settings+"Write", "/", func() (err error) {
		task, err = offline.CreateOfflineDepot(depots.SettingsDepotsOfflineCreateSpec{SourceType: "PUSH"})
		return err
	})
	info, err := tasks.NewManager(s.alice).Get(s.ctx, task)
	s.ok(err)
	s.shows("SUCCEEDED")(info.Status, info.Err())
	s.needs(settings+"Read", "/", func() error { return errorOf(offline.GetOfflineDepots()) })
	s.needs("VcIntegrity.lifecycleDepots.Delete", "/", func() error { return errorOf(offline.DeleteOfflineDepot("depot-1")) })
	s.needs(settings+"Read", "/", func() error { return errorOf(images.GetSoftwareManagement(id)) })
	s.needs(specification+"Read", "/", func() error { return errorOf(images.ListSoftwareDrafts(id, nil)) })
	s.needs(specification+"Write", "/", func() error { return errorOf(images.CreateSoftwareDraft(id)) })

	s.give("more", "/")
	s.give("ReadOnly", restCluster)
	s.fails("403 Forbidden", images.DeleteSoftwareDraft(id, "1"))
	s.ok(clusters.NewManager(s.admin).DeleteSoftwareDraft(id, "1"))
}

func TestAKeyBackupNeedsTheTokenOfAnExport(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	const manage, name = "Cryptographer.ManageKeyServers", "my keys"
	keys := crypto.NewManager(s.alice)
	s.needs(manage, "/", func() error { return keys.KmsProviderCreate(s.ctx, crypto.KmsProviderCreateSpec{Provider: name}) })
	s.fails("400", crypto.NewManager(s.admin).KmsProviderCreate(s.ctx, crypto.KmsProviderCreateSpec{}))
	var export *crypto.KmsProviderExport
	s.needs(manage, "/", func() (err error) {
		export, err = keys.KmsProviderExport(s.ctx, crypto.KmsProviderExportSpec{Provider: name})
		return err
	})
	download := func(want int) {
		t.Helper()
		request, err := keys.KmsProviderExportRequest(s.ctx, export.Location)
		s.ok(err)
		if status, body := s.fetch(request); status != want {
			t.Errorf("the download gave %d %s, want %d", status, body, want)
		}
	}
	download(http.StatusForbidden) // the privilege has been taken back
	s.give("more", "/")
	download(http.StatusOK)
	export.Location.DownloadToken.Token += "0"
	download(http.StatusUnauthorized)
	s.give("ReadOnly", "/")
	s.needs(manage, "/", func() error { return keys.KmsProviderDelete(s.ctx, name) })
}

func TestNamespacesNeedTheirPrivileges(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	const configure, manage = "Namespaces.Configure", "VirtualMachineClasses.Manage"
	m, admin := namespace.NewManager(s.alice), namespace.NewManager(s.admin)
	class := namespace.VirtualMachineClassCreateSpec{Id: "small", CpuCount: 1}
	s.needs(manage, "/", func() error { return m.CreateVmClass(s.ctx, class) })
	class.CpuCount = 2
	s.needs(manage, "/", func() error { return m.UpdateVmClass(s.ctx, "small", class) })
	stored, err := m.GetVmClass(s.ctx, "small")
	s.shows("2")(stored.CpuCount, err)

	spec := namespace.NamespacesInstanceCreateSpec{Namespace: "team", Cluster: s.id(restCluster)}
	s.needs(configure, restCluster, func() error { return m.CreateNamespace(s.ctx, spec) })
	s.give("more", "/")
	s.fails("403 Forbidden", m.CreateNamespace(s.ctx, namespace.NamespacesInstanceCreateSpec{Namespace: "team", Cluster: "elsewhere"}))
	s.give("ReadOnly", "/")
	change := namespace.NamespacesInstanceUpdateSpec{VmServiceSpec: namespace.VmServiceSpec{VmClasses: []string{"small"}}}
	s.needs(configure, restCluster, func() error { return m.UpdateNamespace(s.ctx, "team", change) })
	info, err := m.GetNamespace(s.ctx, "team")
	s.shows("[small]")(info.VmServiceSpec.VmClasses, err)
	s.fails("403 Forbidden", errorOf(m.RegisterVM(s.ctx, "team", namespace.RegisterVMSpec{VM: s.id(restVM)})))
	s.ok(errorOf(admin.RegisterVM(s.ctx, "team", namespace.RegisterVMSpec{VM: s.id(restVM)})))

	s.give("NoAccess", restCluster)
	s.shows("[]")(m.ListNamespaces(s.ctx))
	s.fails("403 Forbidden", errorOf(m.GetNamespace(s.ctx, "team")))
	s.needs(configure, restCluster, func() error { return m.DeleteNamespace(s.ctx, "team") })
	s.needs(manage, "/", func() error { return m.DeleteVmClass(s.ctx, "small") })
	s.shows("[]")(m.ListVmClasses(s.ctx))
}

func TestServersShareNoNamespaces(t *testing.T) {
	t.Parallel()
	var servers sync.WaitGroup
	for range 2 {
		s := startRESTSite(t)
		servers.Go(func() {
			m := namespace.NewManager(s.admin)
			before, _ := m.ListNamespaces(s.ctx)
			if err := m.CreateNamespace(s.ctx, namespace.NamespacesInstanceCreateSpec{Namespace: "team"}); err != nil || len(before) > 0 {
				t.Errorf("a new server had the namespaces %v, and creating one gave %v", before, err)
			}
		})
	}
	servers.Wait()
}

func TestSupervisorsAndTheirBundles(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	m, id := namespace.NewManager(s.alice), s.id(restCluster)
	var bundle *namespace.SupportBundleLocation
	s.needs("Global.Diagnostics", "/", func() (err error) {
		bundle, err = m.CreateSupportBundle(s.ctx, id)
		return err
	})
	if strings.Contains(bundle.URL, "@") {
		t.Errorf("the bundle's address has a login: %s", bundle.URL)
	}
	s.needs("Global.Diagnostics", "/", func() error {
		request, err := m.SupportBundleRequest(s.ctx, bundle)
		s.ok(err)
		var archive bytes.Buffer
		if err = s.alice.Do(s.ctx, request, &archive); err == nil && !strings.HasPrefix(archive.String(), "README") {
			t.Errorf("the bundle is no archive: %.80q", archive.String())
		}
		return err
	})
	s.needs("Namespaces.Manage", restCluster, func() error { return m.DisableCluster(s.ctx, id) })

	s.finish(object.NewCommon(s.Client(t, "administrator").Client, s.Ref(t, restCluster)).Rename(s.ctx, "WCP-one"))
	found, err := m.ListClusters(s.ctx)
	if s.ok(err); len(found) != 1 || found[0].ID != id {
		t.Errorf("the Supervisors are %v, want only %s", found, id)
	}
	s.give("NoAccess", "/DC0/host/WCP-one")
	s.shows("[]")(m.ListClusters(s.ctx))
}

func TestARouteWithoutARuleNeedsTheAdminRole(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t)
	s.fails("403 Forbidden", errorOf(ssh.NewManager(s.alice).Get(s.ctx)))
	s.fails("403 Forbidden", ssh.NewManager(s.alice).Set(s.ctx, ssh.Access{Enabled: true}))
	s.ok(ssh.NewManager(s.admin).Set(s.ctx, ssh.Access{Enabled: true}))
	s.shows("true")(ssh.NewManager(s.admin).Get(s.ctx))

	s.fails("403 Forbidden", s.send(s.alice, http.MethodGet, "/vcenter/cluster/modules/any/thing"))
	s.fails("404", s.send(s.alice, http.MethodGet, "/api/vcenter/unheard-of"))
	s.fails("403 Forbidden", s.send(s.alice, http.MethodGet, "/api/content/security-policies"))
	s.ok(s.send(s.admin, http.MethodGet, "/api/content/security-policies"))
}

func TestNoAuditWaivesSigningWithTheServersKey(t *testing.T) {
	t.Parallel()
	s := startRESTSite(t, vauthz.WithAudit())
	_, key, err := ed25519.GenerateKey(nil)
	s.ok(err)
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: []string{"host.example.com"}}, key)
	s.ok(err)
	request := map[string]string{"duration": "1", "csr": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: der}))}
	const authority = "/vcenter/certificate-authority/"
	for _, path := range []string{"sign-cert", "sign-cert/", "get-root/sign-cert"} {
		s.fails("403 Forbidden", s.send(s.alice, http.MethodPost, authority+path, request))
	}
	s.ok(s.send(s.admin, http.MethodPost, authority+"sign-cert", request))
	s.ok(s.send(s.alice, http.MethodGet, authority+"get-root"))
}

func TestAModelsOwnRESTServicesAreGuarded(t *testing.T) {
	model := simulator.VPX()
	srv := vcsim.Enforce(t, model, "administrator", vauthz.WithLab(restLab))
	simulator.Test(func(context.Context, *vim25.Client) {
		s := restSiteOf(t, srv)
		s.needs("Host.Inventory.EditCluster", restCluster, func() error {
			return errorOf(cluster.NewManager(s.alice).CreateModule(s.ctx, s.Ref(t, restCluster)))
		})
	}, model)
}
