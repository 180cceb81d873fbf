package vcsim_test

import (
	"archive/tar"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/pbm"
	pbmtypes "github.com/vmware/govmomi/pbm/types"
	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/sts"
	"github.com/vmware/govmomi/vapi/library"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vapi/tags"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/vcsim"
)

const librarians = `
users: [{name: alice, password: secret}, {name: bob, password: secret}]
roles:
  - name: librarian
    privileges: [ContentLibrary.UpdateSession, ContentLibrary.DownloadSession, ContentLibrary.ReadStorage,
      ContentLibrary.DeleteSubscribedLibrary, ContentLibrary.AddSubscription, InventoryService.Tagging.CreateCategory,
      StorageProfile.View, Datastore.Browse, VApp.Import, VirtualMachine.Config.AddNewDisk, Datastore.AllocateSpace]
permissions:
  - {entity: global, user: alice, role: librarian}
  - {entity: global, user: bob, role: librarian}
  - {entity: /DC0/datastore/LocalDS_0, user: bob, role: NoAccess}
`

const restItems = "/rest/com/vmware/content/library/item"

// A librarySite has a library with one item, and a clock that a test can move.
type librarySite struct {
	*vauthz.Server
	t             *testing.T
	library, item string
	skew          *atomic.Int64
}

func startLibrarySite(t *testing.T, options ...vauthz.Option) librarySite {
	t.Parallel()
	s := librarySite{t: t, skew: new(atomic.Int64)}
	clock := vauthz.WithClock(func() time.Time { return time.Now().Add(time.Duration(s.skew.Load())) })
	s.Server = vauthz.Start(t, append(options, vcsim.Simulate(), vauthz.WithLab(librarians), clock)...)
	admin, backing := s.as("administrator"), library.StorageBacking{Type: "DATASTORE", DatastoreID: s.id("/DC0/datastore/LocalDS_0")}
	var err error
	s.library, err = admin.CreateLibrary(t.Context(), library.Library{Name: "media", Type: "LOCAL", Storage: []library.StorageBacking{backing}})
	ok(t, err)
	s.item, err = admin.CreateLibraryItem(t.Context(), library.Item{Name: "boot", LibraryID: s.library})
	ok(t, err)
	return s
}

func (s librarySite) id(path string) string { return s.Ref(s.t, path).Value }

type libraryUser struct {
	*library.Manager
	site librarySite
	name string
}

func (s librarySite) as(user string) libraryUser {
	api := rest.NewClient(s.Client(s.t, user).Client)
	ok(s.t, api.Login(s.t.Context(), s.URLFor(user).User))
	return libraryUser{library.NewManager(api), s, user}
}

// send returns the status and the body of the reply, or the error. It offers the REST session and the password.
func (u libraryUser) send(method, target string, body io.Reader) string {
	if strings.HasPrefix(target, "/") {
		target = "https://" + u.site.URL().Host + target
	}
	request, err := http.NewRequestWithContext(u.site.t.Context(), method, target, body)
	if err != nil {
		return err.Error()
	}
	request.Header.Set("vmware-api-session-id", u.SessionID())
	login := u.site.URLFor(u.name).User
	password, _ := login.Password()
	request.SetBasicAuth(login.Username(), password)
	client := u.site.HTTPClient()
	defer client.CloseIdleConnections()
	reply, err := client.Do(request)
	if err != nil {
		return err.Error()
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(reply.StatusCode, " ", string(text))
}

func (u libraryUser) expect(status int, text, method, target, body string) string {
	u.site.t.Helper()
	got := u.send(method, target, strings.NewReader(body))
	if !strings.HasPrefix(got, fmt.Sprint(status, " ")) || !strings.Contains(got, text) {
		u.site.t.Errorf("%s: %s %s %s\n got %s\nwant %d with %q", u.name, method, target, body, got, status, text)
	}
	return got
}

func (u libraryUser) update() string {
	id, err := u.CreateLibraryItemUpdateSession(u.site.t.Context(), library.Session{LibraryItemID: u.site.item})
	ok(u.site.t, err)
	return id
}

func (u libraryUser) uploadAddress(session, name string) string {
	file, err := u.AddLibraryItemFile(u.site.t.Context(), session, library.UpdateFile{Name: name, SourceType: "PUSH"})
	ok(u.site.t, err)
	return file.UploadEndpoint.URI
}

func (u libraryUser) downloadAddress(name string) string {
	session, err := u.CreateLibraryItemDownloadSession(u.site.t.Context(), library.Session{LibraryItemID: u.site.item})
	ok(u.site.t, err)
	file, err := u.PrepareLibraryItemDownloadSessionFile(u.site.t.Context(), session, name)
	ok(u.site.t, err)
	return file.DownloadEndpoint.URI
}

func TestASlowUploadDelaysNoOneAndIsItsOwners(t *testing.T) {
	s := startLibrarySite(t)
	alice, bob := s.as("alice"), s.as("bob")
	session := alice.update()
	address := alice.uploadAddress(session, "a b.iso")
	for _, slow := range []struct {
		user    libraryUser
		address string
	}{{alice, address}, {s.as("administrator"), "/folder/slow"}} {
		body, sender := io.Pipe()
		reply := make(chan string)
		go func() { reply <- slow.user.send(http.MethodPut, slow.address, body) }()
		_, err := sender.Write(make([]byte, 16<<20)) // more than the sockets hold, so the server is reading
		ok(t, err)
		bob.expect(200, "", "GET", "/rest/com/vmware/cis/tagging/tag", "")
		ok(t, sender.Close())
		if got := <-reply; got != "200 " {
			t.Errorf("%s gives %s", slow.address, got)
		}
	}
	alice.expect(200, "", "PUT", address, "boot")
	bob.expect(404, "no such session", "PUT", address, "mine")
	bob.expect(404, "no such session", "DELETE", restItems+"/update-session/id:"+session, "")
	bob.expect(200, `"value":[]`, "GET", restItems+"/update-session", "")
	s.as("administrator").expect(200, session, "GET", restItems+"/update-session", "")
	download := alice.downloadAddress("a b.iso")
	alice.expect(200, "boot", "GET", download, "")
	bob.expect(404, "no such session", "GET", download, "")
}

func TestAPullEndsWellOrWithAReason(t *testing.T) {
	s := startLibrarySite(t)
	ctx, admin := t.Context(), s.as("administrator")
	deleted := make(chan struct{})
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/missing" {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprint(w, "bo")
		if r.URL.Path == "/slow" && r.Method == http.MethodGet {
			_ = http.NewResponseController(w).Flush()
			<-deleted
		}
		fmt.Fprint(w, "ot")
	}))
	defer source.Close()
	start := func(path, content string) (wait func() error) {
		session, sum := admin.update(), library.Checksum{Algorithm: "SHA256", Checksum: fmt.Sprintf("%x", sha256.Sum256([]byte(content)))}
		_, err := admin.AddLibraryItemFileFromURI(ctx, session, "a.iso", source.URL+path, sum)
		ok(t, err)
		ok(t, admin.CompleteLibraryItemUpdateSession(ctx, session))
		return func() error { return admin.WaitOnLibraryItemUpdateSession(ctx, session, 5*time.Millisecond, nil) }
	}
	fails := func(err error, reason string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
	ok(t, start("/", "boot")())
	admin.expect(200, "boot", "GET", admin.downloadAddress("a.iso"), "")
	fails(start("/", "other")(), "checksum mismatch")
	fails(start("/missing", "boot")(), "status 404")
	admin.expect(200, "SUCCESS", "POST", restItems+"/updatesession/file?~action=probe", `{"source_endpoint":{"uri":"`+source.URL+`"}}`)

	wait := start("/slow", "boot")
	admin.expect(200, "", "DELETE", "/rest/com/vmware/content/local-library/id:"+s.library+"?~action=force-delete", "")
	close(deleted)
	fails(wait(), "no such library")
}

func TestLibrarySessionsAreBoundedAndExpire(t *testing.T) {
	s := startLibrarySite(t)
	alice := s.as("alice")
	first := alice.update()
	for range 255 {
		alice.update()
	}
	create := `{"create_spec":{"library_item_id":"` + s.item + `"}}`
	alice.expect(400, "256 active sessions", "POST", restItems+"/update-session", create)
	s.as("bob").update()
	ok(t, alice.CancelLibraryItemUpdateSession(t.Context(), first))
	alice.update()
	alice.expect(404, "no such session", "GET", restItems+"/update-session/id:"+first, "")
	s.skew.Store(int64(61 * time.Minute))
	s.as("alice").expect(200, `"value":[]`, "GET", restItems+"/update-session", "")
}

func TestARESTCallDoesOnlyWhatItsRuleAllowed(t *testing.T) {
	s := startLibrarySite(t)
	admin, alice, bob := s.as("administrator"), s.as("alice"), s.as("bob")
	category, err := tags.NewManager(admin.Client).CreateCategory(t.Context(), &tags.Category{Name: "tier"})
	ok(t, err)
	session := alice.update()
	add := restItems + "/updatesession/file/id:" + session + "?~action=add"
	deploy := "/rest/com/vmware/vcenter/ovf/library-item/id:" + s.item + "?~action=deploy"
	target := `{"target":{"resource_pool_id":"` + s.id("/DC0/host/DC0_C0/Resources") + `"`
	for _, test := range []struct {
		user                       libraryUser
		status                     int
		text, method, target, body string
	}{
		{alice, 400, "not a file name", "POST", add, `{"file_spec":{"name":"../x","source_type":"PUSH"}}`},
		{alice, 400, "http or https", "POST", add, `{"file_spec":{"name":"x","source_type":"PULL","source_endpoint":{"uri":"file:///x"}}}`},
		{alice, 400, "source_endpoint", "POST", add, `{"file_spec":{"name":"x","source_type":"PULL"}}`},
		{alice, 400, "not a file name", "GET", "/rest/com/vmware/cis/data/" + session + "/%2e%2e%2fx", ""},
		{alice, 400, "not a tar archive", "PUT", alice.uploadAddress(session, "x.ova"), "text"},
		{alice, 404, "no such operation", "DELETE", restItems + "/updatesession/id:" + s.item, ""},
		{alice, 403, "DeleteLocalLibrary", "DELETE", "/rest/com/vmware/content/subscribed-library/id:" + s.library, ""},
		{alice, 400, "lower case", "POST", "/api/content/library/" + s.library + "/usages?action=GET", `{}`},
		{alice, 400, "is taken", "POST", "/rest/com/vmware/cis/tagging/category", `{"create_spec":{"name":"mine","category_id":"` + category + `"}}`},
		{alice, 400, "repeats the key", "POST", deploy, target + `},"TARGET":null}`},
		{alice, 400, "does not belong", "POST", deploy, target + `,"host_id":"` + s.id("/DC0/host/DC0_H0/DC0_H0") + `"}}`},
		{alice, 403, "VirtualMachine.Config.AdvancedConfig", "POST", deploy, target + `},"deployment_spec":{"vm_config_spec":{}}}`},
		{bob, 403, "Datastore.AllocateSpace on " + s.id("/DC0/datastore/LocalDS_0"), "POST", deploy, target + `}}`},
		{alice, 403, "CreateFromExisting", "POST", "/rest/com/vmware/content/library/subscriptions/id:" + s.library,
			`{"spec":{"subscribed_library":{"placement":{"folder":"` + s.id("/DC0/vm") + `"}}}}`},
		{admin, 400, "must be a datastore", "POST", "/rest/com/vmware/content/local-library", `{"create_spec":{"name":"x"}}`},
		{admin, 500, "cannot handle these arguments", "POST", "/rest/com/vmware/vcenter/ovf/library-item", `{"target":{"library_id":"none"}}`},
		{admin, 200, s.item, "GET", restItems + "/id:" + s.item, ""},
		{admin, 400, "'..'", "GET", "/folder/%2e%2e/x", ""},
		{admin, 200, "DC0_H0_VM0", "GET", "/folder/", ""},
		{alice, 401, "Datastore.FileManagement on LocalDS_0", "GET", "/folder/DC0_H0_VM0/DC0_H0_VM0.vmx/", ""},
	} {
		test.user.expect(test.status, test.text, test.method, test.target, test.body)
	}
}

func TestAnOVAUnpacksInsideItsItemAndWithinBounds(t *testing.T) {
	s := startLibrarySite(t)
	alice := s.as("alice")
	archive := func(names ...string) string {
		var text strings.Builder
		members := tar.NewWriter(&text)
		for _, name := range names {
			ok(t, members.WriteHeader(&tar.Header{Name: name}))
		}
		ok(t, members.Close())
		return text.String()
	}
	address := alice.uploadAddress(alice.update(), "x.ova")
	alice.expect(200, "", "PUT", address, archive("../../out", "in.ovf"))
	if files, err := alice.ListLibraryItemFiles(t.Context(), s.item); err != nil || len(files) != 1 || files[0].Name != "in.ovf" {
		t.Errorf("the item has %v (%v), want only in.ovf", files, err)
	}
	s.as("administrator").expect(404, "", "GET", "/folder/out", "")
	alice.expect(400, "1024 members", "PUT", address, archive(slices.Repeat([]string{"a"}, 1025)...))
}

func TestAnAuditDoesNotOpenContainers(t *testing.T) {
	startLibrarySite(t, vauthz.WithAudit()).as("alice").expect(403, "Admin role", "GET", "/guestFile/x", "")
}

func TestAnOVFItemIsDeployedWithoutNamingHiddenDatastores(t *testing.T) {
	s := startLibrarySite(t)
	alice, bob := s.as("alice"), s.as("bob")
	alice.expect(200, "", "PUT", alice.uploadAddress(alice.update(), "tiny.ovf"), `<Envelope xmlns="http://schemas.dmtf.org/ovf/envelope/1" xmlns:ovf="http://schemas.dmtf.org/ovf/envelope/1">
<References/><VirtualSystem ovf:id="tiny"><OperatingSystemSection ovf:id="1" osType="otherGuest"/>
<VirtualHardwareSection><System><VirtualSystemType>vmx-13</VirtualSystemType></System></VirtualHardwareSection></VirtualSystem></Envelope>`)
	alice.expect(200, `"succeeded":true`, "POST", "/rest/com/vmware/vcenter/ovf/library-item/id:"+s.item+"?~action=deploy",
		`{"target":{"resource_pool_id":"`+s.id("/DC0/host/DC0_C0/Resources")+`"},"deployment_spec":{"name":"tiny"}}`)
	s.Ref(t, "/DC0/vm/tiny")

	storage := restItems + "/storage?library_item_id=" + s.item
	const folder = "/govcsim-" // in a caller's model, the datastore's name follows
	alice.expect(200, folder, "GET", storage, "")
	if got := bob.expect(200, "tiny.ovf", "GET", storage, ""); strings.Contains(got, folder) || !json.Valid([]byte(got[4:])) {
		t.Errorf("bob gets %s", got)
	}
	for user, want := range map[string]int{"alice": 1, "bob": 0} {
		policies, err := pbm.NewClient(t.Context(), s.Client(t, user).Client)
		ok(t, err)
		hubs, err := policies.CheckRequirements(t.Context(), nil, nil, nil)
		if err != nil || len(hubs) != want || want > 0 && hubs[0].Hub.HubId != s.id("/DC0/datastore/LocalDS_0") {
			t.Errorf("%s is offered %v (%v), want %d datastores", user, hubs, err, want)
		}
	}
}

func TestNoCallEndsTheSessionThatTheServicesShare(t *testing.T) {
	s := startLibrarySite(t)
	client := s.Client(t, "administrator")
	const logout = `<Body><Logout xmlns="urn:vim25"><_this type="SessionManager">x</_this></Logout></Body>`
	const harmless = `<Body><SsoAdminServiceInstance xmlns="urn:sso"><_this type="SsoAdminServiceInstance">SsoAdminServiceInstance</_this></SsoAdminServiceInstance></Body>`
	for _, path := range []string{"/lookupservice/sdk", "/pbm/sdk", "/sso-adminserver/sdk/vsphere.local"} {
		for _, bodies := range []string{logout, harmless + logout} {
			envelope := `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/">` + bodies + `</Envelope>`
			reply, err := client.Post("https://"+s.URL().Host+path, "text/xml", strings.NewReader(envelope))
			ok(t, err)
			ok(t, reply.Body.Close())
			policies, err := pbm.NewClient(t.Context(), client.Client)
			ok(t, err)
			if _, err := policies.QueryProfile(t.Context(), pbmtypes.PbmProfileResourceType{ResourceType: "STORAGE"}, ""); err != nil {
				t.Fatalf("after %s to %s: %v", bodies, path, err)
			}
		}
	}
}

func TestALeaseTakesParallelUploadsAtItsOwnServerOnly(t *testing.T) {
	s := startLibrarySite(t)
	ctx, client, admin := t.Context(), s.Client(t, "administrator").Client, s.as("administrator")
	var devices object.VirtualDeviceList
	controller, err := devices.CreateSCSIController("")
	ok(t, err)
	disk := devices.CreateDisk(controller.(types.BaseVirtualController), s.Ref(t, "/DC0/datastore/LocalDS_0"), "")
	disk.CapacityInKB = 1024
	changes, err := append(devices, controller, disk).ConfigSpec(types.VirtualDeviceConfigSpecOperationAdd)
	ok(t, err)
	lease, err := object.NewResourcePool(client, s.Ref(t, "/DC0/host/DC0_C0/Resources")).ImportVApp(ctx, &types.VirtualMachineImportSpec{
		ConfigSpec: types.VirtualMachineConfigSpec{Name: "new", Files: &types.VirtualMachineFileInfo{VmPathName: "[LocalDS_0]"}, DeviceChange: changes},
	}, object.NewFolder(client, s.Ref(t, "/DC0/vm")), nil)
	ok(t, err)
	info, err := lease.Wait(ctx, nil)
	ok(t, err)
	address, err := url.Parse(info.DeviceUrl[0].Url)
	ok(t, err)
	var uploads sync.WaitGroup
	for range 8 {
		uploads.Go(func() {
			admin.expect(200, "", "PUT", address.String(), "disk")
			if manifest, err := methods.HttpNfcLeaseGetManifest(ctx, client, &types.HttpNfcLeaseGetManifest{This: lease.Reference()}); err != nil || len(manifest.Returnval) != 1 {
				t.Errorf("the manifest is %v, %v", manifest, err)
			}
		})
	}
	uploads.Wait()
	admin.expect(405, "GET, PUT and POST", "DELETE", address.String(), "")
	admin.site.Server = vauthz.Start(t, vcsim.Simulate())
	admin.expect(404, "", "PUT", address.EscapedPath(), "disk")
}

func TestATokenExpiresByTheServersClock(t *testing.T) {
	s := startLibrarySite(t)
	ctx, client := t.Context(), s.Client(t, "alice")
	s.skew.Store(int64(-24 * time.Hour))
	issuer, err := sts.NewClient(ctx, client.Client)
	ok(t, err)
	token, err := issuer.Issue(ctx, sts.TokenRequest{Userinfo: url.UserPassword("alice", "secret")})
	ok(t, err)
	ok(t, client.Logout(ctx))
	logIn := func(after time.Duration) error {
		s.skew.Store(int64(after - 24*time.Hour))
		return session.NewManager(client.Client).LoginByToken(client.WithHeader(ctx, soap.Header{Security: token}))
	}
	if err := logIn(31 * time.Minute); !fault.Is(err, new(types.InvalidLogin)) {
		t.Errorf("after 31 minutes the token gives %v", err)
	}
	ok(t, logIn(25*time.Minute))
}
