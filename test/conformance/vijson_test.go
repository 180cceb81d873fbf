package conformance

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/fault"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/sts"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
)

// eachJSONServer is eachServer for the tests of VI/JSON itself.
func eachJSONServer(t *testing.T, labText string, test func(t *testing.T, srv *server)) {
	t.Helper()
	t.Parallel()
	for _, backend := range []backend{{name: "json", json: true}, vcsimJSON} {
		t.Run(backend.name, func(t *testing.T) {
			t.Parallel()
			test(t, backend.start(t, labText))
		})
	}
}

// A viClient speaks VI/JSON as curl would: it has no cookies and sends no _typeName of its own accord.
type viClient struct {
	srv              *server
	release, session string
}

func (c *viClient) request(method, path, body string) *http.Request {
	u := c.srv.URL()
	u.Path, u.RawQuery, _ = strings.Cut(path, "?")
	request, err := http.NewRequestWithContext(c.srv.t.Context(), method, u.String(), strings.NewReader(body))
	must(c.srv.t, err)
	request.Header.Set("Vmware-Api-Session-Id", c.session)
	return request
}

func (c *viClient) do(request *http.Request, wantStatus int) string {
	t := c.srv.t
	t.Helper()
	response, err := c.srv.HTTPClient().Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	equal(t, request.URL.Path+" answers "+string(body)+" with the status", response.StatusCode, wantStatus)
	if len(body) > 0 {
		equal(t, "the content type", response.Header.Get("Content-Type"), "application/json")
	}
	if session := response.Header.Get("Vmware-Api-Session-Id"); session != "" {
		c.session = session
	}
	return strings.TrimSpace(string(body))
}

func (c *viClient) address(this ref, member string) string {
	return "/sdk/vim25/" + c.release + "/" + this.Type + "/" + this.Value + "/" + member
}

func (c *viClient) call(this ref, method, body string, wantStatus int) string {
	c.srv.t.Helper()
	return c.do(c.request(http.MethodPost, c.address(this, method), body), wantStatus)
}

func (c *viClient) get(this ref, property string, wantStatus int) string {
	c.srv.t.Helper()
	return c.do(c.request(http.MethodGet, c.address(this, property), ""), wantStatus)
}

func viContains(t *testing.T, reply string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(reply, part) {
			t.Errorf("%.500s lacks %s", reply, part)
		}
	}
}

var viInstance = ref{Type: "ServiceInstance", Value: "ServiceInstance"}

func TestVIJSONByHand(t *testing.T) {
	eachJSONServer(t, site(user(bob, prod, adminRole)), func(t *testing.T, srv *server) {
		c, admin := &viClient{srv: srv, release: "8.0.3.0"}, srv.admin()
		var content types.ServiceContent
		must(t, json.Unmarshal([]byte(c.get(viInstance, "content", 200)), &content))
		sessions, manager, vm := *content.SessionManager, *content.AuthorizationManager, srv.ref(web)

		viContains(t, c.get(vm, "name", 500), `{"_typeName":"NotAuthenticated"`)
		equal(t, "a bad login", c.call(sessions, "Login", `{"userName": "bob", "password": "no"}`, 500),
			`{"_typeName":"InvalidLogin","faultstring":"Cannot complete login due to an incorrect user name or password."}`)
		var session types.UserSession
		must(t, json.Unmarshal([]byte(c.call(sessions, "Login", `{"userName": "bob", "password": "bob-secret"}`, 200)), &session))
		var listed mo.SessionManager
		must(t, admin.RetrieveOne(t.Context(), sessions, []string{"sessionList"}, &listed))
		equal(t, "it is in sessionList", slices.ContainsFunc(listed.SessionList, func(s types.UserSession) bool { return s.Key == session.Key }), true)
		viContains(t, (&viClient{srv, c.release, session.Key}).get(vm, "name", 500), "NotAuthenticated")

		equal(t, "a name", c.get(vm, "name", 200), `"web"`)
		equal(t, "by a supertype", c.get(ref{Type: "ManagedEntity", Value: vm.Value}, "effectiveRole", 200), `[-1]`)
		equal(t, "an empty array", c.get(vm, "permission", 200), `[]`)
		c.get(vm, "parentVApp", 204)
		viContains(t, c.get(vm, "nope", 500), `"InvalidProperty"`)
		viContains(t, c.call(vm, "Nope", "", 500), `"MethodNotFound"`)
		viContains(t, c.get(missingVM, "name", 500), `"ManagedObjectNotFound"`)
		viContains(t, c.get(srv.ref(scratch), "config", 500), `{"_typeName":"NoPermission"`, `"privilegeId":"System.Read"`, "missingPrivileges")
		if old := (&viClient{srv, "7.0.3.1", c.session}).get(srv.ref(scratch), "config", 500); strings.Contains(old, "missingPrivileges") {
			t.Errorf("7.0.3.1 gets a later member: %s", old)
		}

		c.call(manager, "SetEntityPermissions", `{"entity": {"type": "VirtualMachine", "value": "`+vm.Value+`"},
			"permission": [{"principal": "VSPHERE.LOCAL\\alice", "group": false, "roleId": -2, "propagate": true}]}`, 204)
		srv.hasPermissions(user(bob, prod, adminRole), user(alice, web, readOnly))

		for body, cause := range map[string]string{
			`{"entity": `:                       "ends too early",
			`{"permission": [{"roleId": "x"}]}`: "SetEntityPermissions.permission[0].roleId must be a whole number",
			strings.Repeat(" ", 8<<20+1):        "larger than 8 MiB",
		} {
			viContains(t, c.call(manager, "SetEntityPermissions", body, 500), `"InvalidRequest"`, cause)
		}

		c.call(sessions, "Logout", "", 204)
		viContains(t, c.get(vm, "name", 500), "NotAuthenticated")
	})
}

func TestGovmomiSeesNestedFaultsOverVIJSON(t *testing.T) {
	eachJSONServer(t, site(user(bob, prod, adminRole)), func(t *testing.T, srv *server) {
		c := srv.as(bob)
		var hidden mo.VirtualMachine
		err := c.RetrieveOne(t.Context(), srv.ref(scratch), []string{"config"}, &hidden)
		equal(t, "missingSet has a NoPermission", fault.Is(err, new(types.NoPermission)), true)

		task, err := c.vm(web).PowerOn(t.Context())
		must(t, err)
		equal(t, "the task has an InvalidPowerState", fault.Is(task.Wait(t.Context()), new(types.InvalidPowerState)), true)
	})
}

func TestGovmomisUnpublishedMethodsWorkOverVIJSON(t *testing.T) {
	t.Parallel()
	srv := vcsimJSON.start(t, site())
	admin := srv.admin()
	devices, err := admin.vm(template).Device(t.Context())
	must(t, err)
	disk := devices.SelectByType(new(types.VirtualDisk))[0].GetVirtualDevice().Backing.(types.BaseVirtualDeviceFileBackingInfo)
	info, err := object.NewVirtualDiskManager(admin.Client.Client).QueryVirtualDiskInfo(t.Context(),
		disk.GetVirtualDeviceFileBackingInfo().FileName, object.NewDatacenter(admin.Client.Client, srv.ref(east)), false)
	must(t, err)
	equal(t, "the number of disks described", len(info), 1)
}

func TestVIJSONTakesATokenInTheAuthorizationHeader(t *testing.T) {
	t.Parallel()
	srv := vcsimJSON.start(t, site(user(bob, prod, readOnly)))
	vim := srv.Client(t, bob).Client
	issuer, err := sts.NewClient(t.Context(), vim)
	must(t, err)
	signer, err := issuer.Issue(t.Context(), sts.TokenRequest{Userinfo: srv.URLFor(bob).User})
	must(t, err)

	c := &viClient{srv: srv, release: "8.0.3.0"}
	login := c.address(*vim.ServiceContent.SessionManager, "LoginByToken")
	viContains(t, c.do(c.request(http.MethodPost, login, ""), 500), "InvalidLogin")
	request := c.request(http.MethodPost, login, "")
	must(t, signer.SignRequest(request))
	viContains(t, c.do(request, 200), `"userName":"VSPHERE.LOCAL\\bob"`)
}

func TestVIJSONFollowsTheAPIVersion(t *testing.T) {
	t.Parallel()
	for version, want := range map[authz.APIVersion]string{"": "9.1.0.0", "7.0": "", "8.0": "8.0.2.0", "9.0": "9.0.0.0"} {
		c := &viClient{srv: startServer(t, site(), vauthz.WithAPIVersion(version)), release: "9.1.0.0"}
		hello := func(body string, status int) string {
			return c.do(c.request(http.MethodPost, "/api/vcenter/system?action=hello", body), status)
		}
		const offer = `{"api_releases": ["99.0.0.0", "9.1.0.0", "9.0.0.0", "8.0.2.0", "8.0.3.0"]}`
		if version == authz.VSphere7 {
			hello(offer, 404)
			c.get(viInstance, "content", 404)
			c.call(viInstance, "RetrieveServiceContent", "", 404)
			continue
		}
		equal(t, "the shared release", hello(offer, 200), `{"api_release":"`+want+`"}`)
		equal(t, "no shared release", hello(`{"api_releases": ["8.0"]}`, 200), `{"api_release":""}`)
		viContains(t, hello(`{"api_releases": 8}`, 400), "INVALID_ARGUMENT", "api_releases")
		viContains(t, c.call(viInstance, "RetrieveServiceContent", "", 200), `{"_typeName":"ServiceContent"`)
	}
}
