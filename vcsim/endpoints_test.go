package vcsim_test

import (
	"context"
	"encoding/xml"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/pbm"
	pbmtypes "github.com/vmware/govmomi/pbm/types"
	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/sts"
	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vapi/tags"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/testclient"
	"github.com/vauthz/vauthz/vcsim"
)

const denied = "Permission to perform this operation was denied"

const readers = `
users: [{name: alice, password: secret}]
permissions:
  - {entity: global, user: alice, role: ReadOnly}
  - {entity: /DC0/vm/DC0_H0_VM1, user: alice, role: NoAccess}
`

type site struct {
	*vauthz.Server
	t            *testing.T
	admin, alice testclient.Govc
	log          *os.File
}

func startSite(t *testing.T) site {
	t.Parallel()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	ok(t, err)
	t.Cleanup(func() { log.Close() })
	srv := vauthz.Start(t, vcsim.Simulate(), vauthz.WithLab(readers), vauthz.WithLogger(slog.New(slog.NewTextHandler(log, nil))))
	return site{srv, t, testclient.NewGovc(t, srv.URLFor("administrator")), testclient.NewGovc(t, srv.URLFor("alice")), log}
}

// needs checks that alice's command is refused, and works once she has the privileges everywhere.
func (s site) needs(command string, privileges ...string) {
	s.t.Helper()
	earlier, err := os.ReadFile(s.log.Name())
	ok(s.t, err)
	s.alice.Fails("403 Forbidden", strings.Fields(command)...)
	if logged, err := os.ReadFile(s.log.Name()); err != nil || !strings.Contains(string(logged[len(earlier):]), privileges[0]) {
		s.t.Errorf("%s: the log lacks %s (%v):\n%s", command, privileges[0], err, logged)
	}
	ok(s.t, s.Apply("roles: [{name: more, privileges: ["+strings.Join(privileges, ",")+"]}]\npermissions: [{entity: global, user: alice, role: more}]"))
	s.alice.Run(strings.Fields(command)...)
	ok(s.t, s.Apply("permissions: [{entity: global, user: alice, role: ReadOnly}]"))
}

func TestTagsNeedTheirPrivileges(t *testing.T) {
	s := startSite(t)
	const tagging = "InventoryService.Tagging."
	s.needs("tags.category.create -m tier", tagging+"CreateCategory")
	s.needs("tags.create -c tier gold", tagging+"CreateTag")
	s.needs("tags.update -d shiny gold", tagging+"EditTag")
	s.needs("tags.attach gold /DC0/vm/DC0_H0_VM0", tagging+"ObjectAttachable", tagging+"AttachTag")
	s.admin.Run("tags.attach", "gold", "/DC0/vm/DC0_H0_VM1")
	if got, want := s.alice.Run("tags.attached.ls", "gold"), s.Ref(t, "/DC0/vm/DC0_H0_VM0").String(); got != want {
		t.Errorf("alice sees the tag on %q, want only %s", got, want)
	}
	s.needs("tags.rm -f gold", tagging+"DeleteTag", tagging+"AttachTag", tagging+"ObjectAttachable")
}

func TestContentLibrariesNeedTheirPrivileges(t *testing.T) {
	s := startSite(t)
	const library = "ContentLibrary."
	iso := filepath.Join(t.TempDir(), "boot.iso")
	ok(t, os.WriteFile(iso, []byte("boot"), 0o600))
	s.needs("library.create -ds LocalDS_0 media", library+"CreateLocalLibrary", "Datastore.AllocateSpace")
	s.needs("library.import media "+iso, library+"AddLibraryItem", library+"UpdateSession")
	clone := []string{"VirtualMachine.Inventory.CreateFromExisting", "Resource.AssignVMToPool", "Datastore.AllocateSpace"}
	s.needs("library.clone -vm DC0_H0_VM0 -host DC0_H0 media golden",
		append([]string{"VirtualMachine.Provisioning.CreateTemplateFromVM", library + "AddLibraryItem"}, clone...)...)
	s.needs("library.deploy -host DC0_H0 media/golden web", append([]string{"VirtualMachine.Provisioning.DeployTemplate"}, clone...)...)
	s.Ref(t, "/DC0/vm/web")
	s.needs("library.rm media/boot", library+"DeleteLibraryItem")
}

func TestDatastoreTransfersNeedTheirPrivilege(t *testing.T) {
	s := startSite(t)
	file := filepath.Join(t.TempDir(), "note")
	ok(t, os.WriteFile(file, []byte("hello"), 0o600))
	s.admin.Run("datastore.upload", file, "note")
	s.alice.Fails("401 Unauthorized", "datastore.upload", file, "mine")
	s.alice.Fails("401 Unauthorized", "datastore.download", "note", "-")
	ok(t, s.Apply("roles: [{name: files, privileges: [Datastore.FileManagement]}]\npermissions: [{entity: /DC0, user: alice, role: files}]"))
	if got := s.alice.Run("datastore.download", "note", "-"); got != "hello" {
		t.Errorf("downloaded %q", got)
	}
}

func TestSSOAccountsAreTheEngines(t *testing.T) {
	s := startSite(t)
	s.alice.Fails(denied, "sso.user.create", "-p", "x", "mallory")
	s.alice.Fails(denied, "sso.user.ls")
	for _, command := range []string{
		"sso.user.create -p first -f Erin erin", "sso.user.update -p second erin", "sso.group.create night",
		"sso.group.update -a erin night", "permissions.set -group -principal night -role ReadOnly /",
	} {
		s.admin.Run(strings.Fields(command)...)
	}
	if got := s.admin.Run("sso.user.id", "erin"); !strings.Contains(got, "night") {
		t.Errorf("erin's groups lack night: %q", got)
	}
	if got := s.admin.Run("sso.user.ls"); !strings.Contains(got, "alice") || !strings.Contains(got, "erin") {
		t.Errorf("the users lack alice or erin: %q", got)
	}
	address := s.URL()
	address.User = url.UserPassword("erin@vsphere.local", "second")
	erin := testclient.NewGovc(t, address)
	erin.Run("ls")
	s.admin.Run("sso.group.update", "-r", "erin", "night")
	erin.Fails("NoPermission", "role.ls")
	s.admin.Run("sso.user.rm", "erin")
	if s.State().Account(authz.User("erin")) != nil {
		t.Error("erin is still there")
	}
}

func TestATokenIsItsOwnersAndNoOneElses(t *testing.T) {
	s := startSite(t)
	ctx, client := t.Context(), s.Client(t, "administrator")
	ok(t, client.Logout(ctx))
	issuer, err := sts.NewClient(ctx, client.Client)
	ok(t, err)
	if _, err := issuer.Issue(ctx, sts.TokenRequest{Userinfo: url.UserPassword("alice", "wrong")}); !fault.Is(err, new(types.InvalidLogin)) {
		t.Errorf("a wrong password gives %v", err)
	}
	token, err := issuer.Issue(ctx, sts.TokenRequest{Userinfo: url.UserPassword("alice", "secret")})
	ok(t, err)
	logins := session.NewManager(client.Client)
	loginWith := func(token *sts.Signer) error {
		return logins.LoginByToken(client.WithHeader(ctx, soap.Header{Security: token}))
	}

	renamed := &sts.Signer{Token: strings.ReplaceAll(token.Token, "alice@", "Administrator@")}
	ok(t, loginWith(renamed))
	if who, err := logins.UserSession(ctx); err != nil || who.UserName != `VSPHERE.LOCAL\alice` {
		t.Errorf("logged in as %v (%v), want alice", who, err)
	}
	api := rest.NewClient(client.Client)
	ok(t, api.LoginByToken(api.WithSigner(ctx, token)))

	ok(t, s.Apply("users: [{name: alice, password: changed}]"))
	if err := loginWith(token); !fault.Is(err, new(types.InvalidLogin)) {
		t.Errorf("a token from before the password changed gives %v", err)
	}
}

func TestStoragePoliciesNeedTheirPrivilegeAndAreNoWayToTheInventory(t *testing.T) {
	s := startSite(t)
	ctx, query := t.Context(), pbmtypes.PbmProfileResourceType{ResourceType: "STORAGE"}
	for user, allowed := range map[string]bool{"administrator": true, "alice": false} {
		policies, err := pbm.NewClient(ctx, s.Client(t, user).Client)
		ok(t, err)
		ids, err := policies.QueryProfile(ctx, query, "REQUIREMENT")
		if allowed != (len(ids) > 0) || allowed == fault.Is(err, new(types.NoPermission)) {
			t.Errorf("%s gets %v, %v", user, ids, err)
		}
		_, err = methods.PowerOffVM_Task(ctx, policies, &types.PowerOffVM_Task{This: s.Ref(t, "/DC0/vm/DC0_H0_VM0")})
		if !fault.Is(err, new(types.MethodNotFound)) {
			t.Errorf("a vim25 call sent to PBM gives %v", err)
		}
	}
}

func TestNothingAnswersAStranger(t *testing.T) {
	model := simulator.VPX()
	srv := vcsim.Enforce(t, model, "alice", vauthz.WithLab(readers))
	simulator.Test(func(ctx context.Context, c *vim25.Client) {
		send := func(request, action, call string) (status int, body []byte) {
			method, path, _ := strings.Cut(request, " ")
			envelope := `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>` + call + `</Body></Envelope>`
			r, err := http.NewRequestWithContext(ctx, method, "https://"+srv.URL().Host+path, strings.NewReader(envelope))
			ok(t, err)
			r.Header.Set("SOAPAction", action)
			reply, err := srv.HTTPClient().Do(r)
			ok(t, err)
			defer reply.Body.Close()
			body, err = io.ReadAll(reply.Body)
			ok(t, err)
			return reply.StatusCode, body
		}
		for request, want := range map[string]int{
			"GET /folder/DC0_H0_VM0/DC0_H0_VM0.vmx": 401, "PUT /folder/x": 401, "HEAD /folder/": 401, "GET /guestFile/x": 401,
			"GET /rest/com/vmware/cis/tagging/tag": 401, "POST /rest/com/vmware/cis/session": 401, "POST /api/": 401,
			"GET /about": 401, "GET /debug/vars": 401,
		} {
			if status, _ := send(request, "", ""); status != want {
				t.Errorf("%s gives %d, want %d", request, status, want)
			}
		}
		// Each service gets a call of its own, so that only the lack of a login can be its reason.
		const trust = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
		for _, test := range []struct{ path, action, call, fault string }{
			{"/pbm/sdk", "urn:pbm", `<PbmQueryProfile xmlns="urn:pbm"><_this type="PbmProfileProfileManager">ProfileManager</_this>` +
				`<resourceType><resourceType>STORAGE</resourceType></resourceType></PbmQueryProfile>`, "NotAuthenticated"},
			{"/sso-adminserver/sdk", "urn:sso", `<FindPersonUsers xmlns="urn:sso"><_this type="SsoAdminPrincipalDiscoveryService">principalDiscoveryService</_this>` +
				`<criteria><searchString/><domain>vsphere.local</domain></criteria><limit>10</limit></FindPersonUsers>`, "NotAuthenticated"},
			{"/sts/STSService", trust + "/RST/Issue", `<RequestSecurityToken xmlns="` + trust + `"/>`, "InvalidLogin"},
		} {
			status, body := send("POST "+test.path, test.action, test.call)
			var reply struct {
				Detail struct {
					Fault struct {
						Type string `xml:"type,attr"`
					} `xml:",any"`
				} `xml:"Body>Fault>detail"`
			}
			if err := xml.Unmarshal(body, &reply); err != nil || status != http.StatusInternalServerError || reply.Detail.Fault.Type != test.fault {
				t.Errorf("%s gives %d, %s; want the fault %s", test.path, status, body, test.fault)
			}
		}

		// The simulator's default credentials are alice's here too.
		api := rest.NewClient(c)
		ok(t, api.Login(ctx, simulator.DefaultLogin))
		manager := tags.NewManager(api)
		_, err := manager.GetCategories(ctx)
		ok(t, err)
		if _, err := manager.CreateCategory(ctx, &tags.Category{Name: "mine"}); !rest.IsStatusError(err, http.StatusForbidden) {
			t.Errorf("got %v, want 403", err)
		}
	}, model)
}

func TestABrowserMayNotRunAnUploadedFile(t *testing.T) {
	s := startSite(t)
	page := filepath.Join(t.TempDir(), "page.html")
	ok(t, os.WriteFile(page, []byte("<script>fetch('/ui/')</script>"), 0o600))
	s.admin.Run("datastore.upload", page, "page.html")
	address := s.URLFor("administrator")
	address.Path, address.RawQuery = "/folder/page.html", "dcPath=DC0&dsName=LocalDS_0"
	reply, err := s.HTTPClient().Get(address.String())
	ok(t, err)
	defer reply.Body.Close()
	if policy := reply.Header.Get("Content-Security-Policy"); reply.StatusCode != http.StatusOK || !strings.HasPrefix(policy, "sandbox;") {
		t.Errorf("got %s with the policy %q, want a sandbox", reply.Status, policy)
	}
}

func TestAnOVFIsImportedThroughALease(t *testing.T) {
	s := startSite(t)
	dir := t.TempDir()
	ok(t, os.WriteFile(filepath.Join(dir, "disk.vmdk"), []byte("disk"), 0o600))
	ok(t, os.WriteFile(filepath.Join(dir, "tiny.ovf"), []byte(`<Envelope xmlns="http://schemas.dmtf.org/ovf/envelope/1" xmlns:ovf="http://schemas.dmtf.org/ovf/envelope/1">
<References><File ovf:id="f" ovf:href="disk.vmdk" ovf:size="4"/></References>
<DiskSection><Disk ovf:diskId="d" ovf:fileRef="f" ovf:capacity="1048576"/></DiskSection>
<NetworkSection/><VirtualSystem ovf:id="tiny"><OperatingSystemSection ovf:id="1" osType="otherGuest"/>
<VirtualHardwareSection><System><VirtualSystemType>vmx-13</VirtualSystemType></System>
<Item><InstanceID>1</InstanceID><ResourceType>5</ResourceType><ElementName>ide</ElementName></Item>
<Item><InstanceID>2</InstanceID><ResourceType>17</ResourceType><ElementName>disk</ElementName><Parent>1</Parent><HostResource>ovf:/disk/d</HostResource></Item>
</VirtualHardwareSection></VirtualSystem></Envelope>`), 0o600))
	command := []string{"import.ovf", "-host", "DC0_H0", "-name", "tiny", filepath.Join(dir, "tiny.ovf")}
	s.alice.Fails(denied, command...)
	s.admin.Run(command...)
	s.Ref(t, "/DC0/vm/tiny")
}

func TestALibraryPullsFromADatastoreWithTheUsersRights(t *testing.T) {
	s := startSite(t)
	file := filepath.Join(t.TempDir(), "boot.iso")
	ok(t, os.WriteFile(file, []byte("boot"), 0o600))
	s.admin.Run("datastore.upload", file, "boot.iso")
	s.admin.Run("library.create", "isos")
	source := "https://" + s.URL().Host + "/folder/boot.iso"
	s.admin.Run("library.import", "-pull", "-n", "first", "isos", source)
	ok(t, s.Apply(`
roles: [{name: librarian, privileges: [ContentLibrary.AddLibraryItem, ContentLibrary.UpdateSession]}]
permissions: [{entity: global, user: alice, role: librarian}]`))
	s.alice.Fails("status 401", "library.import", "-pull", "-n", "second", "isos", source)
}
