package conformance

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/vmware/govmomi/event"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"

	"github.com/vauthz/vauthz/authz"
)

var (
	invsvcSessions = ref{Type: "InventoryServiceSessionManager", Value: "sessionManager"}
	invsvcService  = ref{Type: "AuthorizationService", Value: "authorizationService"}
)

type invsvcPrincipal struct {
	Name  string `xml:"name"`
	Group bool   `xml:"group"`
}

type invsvcEntry struct {
	Principal invsvcPrincipal `xml:"principal"`
	Roles     []int64         `xml:"roles"`
	Propagate bool            `xml:"propagate"`
	Version   int64           `xml:"version"`
}

func invsvcEntries(grants ...grant) (entries []invsvcEntry) {
	for _, g := range grants {
		entries = append(entries, invsvcEntry{invsvcPrincipal{g.Principal, g.Group}, []int64{int64(g.Role)}, g.Propagate, 0})
	}
	return entries
}

// An invsvcMessage has the members of every request and response.
type invsvcMessage struct {
	XMLName     xml.Name
	This        ref               `xml:"_this"`
	User        string            `xml:"username,omitempty"`
	Password    string            `xml:"password,omitempty"`
	Permissions []invsvcEntry     `xml:"permissions"`
	Principals  []invsvcPrincipal `xml:"principals"`
	Returnval   []invsvcEntry     `xml:"returnval"`
}

type invsvcBody struct {
	Message invsvcMessage `xml:",any"`
	Failure *soap.Fault   `xml:"http://schemas.xmlsoap.org/soap/envelope/ Fault,omitempty"`
}

func (b *invsvcBody) Fault() *soap.Fault { return b.Failure }

// An invsvcClient is govmomi's SOAP client, pointed at the inventory service.
type invsvcClient struct {
	*soap.Client
	t *testing.T
}

func (s *server) invsvcStranger() invsvcClient {
	address := s.URL()
	address.Path = "/invsvc/vmomi/sdk"
	client := soap.NewClient(address, false)
	client.Transport, client.Namespace, client.Version = s.HTTPClient().Transport, "urn:inventoryservice", "4.0"
	return invsvcClient{client, s.t}
}

func (c invsvcClient) call(method string, request invsvcMessage) ([]invsvcEntry, error) {
	c.t.Helper()
	request.XMLName = xml.Name{Space: c.Namespace, Local: method}
	var response invsvcBody
	err := c.RoundTrip(c.t.Context(), &invsvcBody{Message: request}, &response)
	if err == nil {
		equal(c.t, "the reply's element", response.Message.XMLName, xml.Name{Space: c.Namespace, Local: method + "Response"})
	}
	return response.Message.Returnval, err
}

func (c invsvcClient) login(user, password string) error {
	return errorOf(c.call("InventoryServiceLogin", invsvcMessage{This: invsvcSessions, User: user, Password: password}))
}

func (c invsvcClient) add(grants ...grant) error {
	return errorOf(c.call("AuthorizationService."+mobAdd, invsvcMessage{This: invsvcService, Permissions: invsvcEntries(grants...)}))
}

func (c invsvcClient) list() ([]invsvcEntry, error) {
	return c.call("AuthorizationService."+mobList, invsvcMessage{This: invsvcService})
}

func TestGlobalPermissionsThroughTheInventoryService(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		client := srv.invsvcStranger()
		must(t, client.login("administrator@vsphere.local", "vauthz"))
		forBob, forOps := user(bob, global, suspender).only(), group(ops, global, adminRole)
		must(t, client.add(forBob, forOps))
		entries, err := client.list()
		must(t, err)
		sameSet(t, "the list", entries, invsvcEntries(forBob, forOps))
		srv.hasGlobals(forBob, forOps)

		must(t, errorOf(client.call("AuthorizationService."+mobRemove, invsvcMessage{This: invsvcService, Principals: []invsvcPrincipal{{ops, true}, {alice, false}}})))
		srv.hasGlobals(forBob)
		events, err := event.NewManager(srv.admin().Client.Client).QueryEvents(t.Context(), types.EventFilterSpec{Type: []string{"PermissionEvent"}})
		must(t, err)
		equal(t, "the events", len(events), 3)
		equal(t, "their user", events[0].GetEvent().UserName, administrator)

		must(t, errorOf(client.call("InventoryServiceLogout", invsvcMessage{This: invsvcSessions})))
		faults(t, "after the logout", errorOf(client.list()), types.NotAuthenticated{})
	})
}

func TestTheInventoryServicesFaults(t *testing.T) {
	eachServer(t, site(user(alice, root, adminRole)), func(t *testing.T, srv *server) {
		client, before, good := srv.invsvcStranger(), srv.State(), user(bob, global, starter)
		client.Jar.SetCookies(client.URL(), srv.admin().Jar.Cookies(srv.URL()))
		faults(t, "vCenter's session", client.add(good), types.NotAuthenticated{})
		faults(t, "a wrong password", client.login(alice, "wrong"), types.InvalidLogin{})
		faults(t, "no permission anywhere", client.login(bob, "bob-secret"), srv.denied(root, systemView))
		must(t, client.login(alice, alicePassword))
		faults(t, "a write by the root's Admin", client.add(good), srv.denied(root, modifyPermissions))
		faults(t, "a read by the root's Admin", errorOf(client.list()), srv.denied(root, systemRead))

		must(t, client.login(administrator, "vauthz"))
		faults(t, "an unknown user", client.add(good, user(`NEW\nobody`, global, starter)), types.UserNotFound{Principal: `NEW\nobody`})
		faults(t, "another receiver", errorOf(client.call("AuthorizationService."+mobList, invsvcMessage{This: missingVM})), types.ManagedObjectNotFound{Obj: missingVM})
		faults(t, "another method", errorOf(client.call("Other", invsvcMessage{This: invsvcService})), types.MethodNotFound{Receiver: invsvcService, Method: "Other"})

		login := envelope(invocation("InventoryServiceLogin", invsvcSessions, element("username", administrator), element("password", "vauthz")))
		for message, want := range map[string]string{
			strings.Replace(login, "<soapenv:Body>", "<soapenv:Header><vcSessionCookie>c</vcSessionCookie></soapenv:Header><soapenv:Body>", 1): "InvalidLoginFault",
			strings.Replace(login, "vauthz", "&vauthz", 1): "InvalidRequestFault",
			login + strings.Repeat(" ", 8<<20):             "InvalidRequestFault",
			"":                                             "InvalidRequestFault",
		} {
			r := srv.wire().send(http.MethodPost, "../invsvc/vmomi/sdk", strings.NewReader(message))
			equal(t, "the fault", r.body().at("Fault", "detail").Children[0].XMLName.Local, want)
			equal(t, "a cookie, or the password quoted", r.header.Get("Set-Cookie") != "" || strings.Contains(r.body().String(), "vauthz"), false)
		}
		equal(t, "the changes", authz.Diff(before, srv.State()), authz.Changes{})
	})
}

const cisPermissions = "/rest/com/vmware/cis/authz/permission"

// cisMembers returns those of a create_spec.
func cisMembers(g grant) string {
	principal := fmt.Sprintf(`{"type": "USER", "user_name": %q}`, g.Principal)
	if g.Group {
		principal = fmt.Sprintf(`{"type": "GROUP", "group_name": %q}`, g.Principal)
	}
	return fmt.Sprintf(`"resource_id": {"type": "PermissionFolder", "id": "global-permission"}, "role_id": ["%d"], "propagate": %t, "principal": %s`, g.Role, g.Propagate, principal)
}

func cisSpec(g grant) string { return `{"create_spec": {` + cisMembers(g) + `}}` }

func (r apiReply) failsUnderRest(kind string) apiMessage {
	r.t.Helper()
	var refusal struct {
		Type  string
		Value struct{ Messages []apiMessage }
	}
	r.is(apiStatuses[strings.ToUpper(kind)]).into(&refusal)
	equal(r.t, r.call, refusal.Type, "com.vmware.vapi.std.errors."+kind)
	return refusal.Value.Messages[0]
}

func TestGlobalPermissionsUnderRest(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api := srv.apiAdmin()
		for id, g := range map[string]grant{
			`username=VSPHERE.LOCAL\bob;doc=urn:acl:global:permissions`: user(bob, global, suspender),
			`groupname=CORP\Builders;doc=urn:acl:global:permissions`:    group(builders, global, readOnly).only(),
			`username=NEW\nobody;doc=urn:acl:global:permissions`:        user(`NEW\nobody`, global, starter),
		} {
			address, info := cisPermissions+"/id:"+strings.ReplaceAll(id, `\`, url.PathEscape(`\`)), fmt.Sprintf(`{"id": %q, %s}`, id, cisMembers(g))
			api.send("POST "+cisPermissions, cisSpec(g)).gives(fmt.Sprintf(`{"value": %q}`, id))
			api.send("GET " + cisPermissions).gives(fmt.Sprintf(`{"value": [%q]}`, id))
			api.send("POST " + cisPermissions + "?~action=list-detail").gives(`{"value": [` + info + `]}`)
			api.send("GET " + address).gives(`{"value": ` + info + `}`)
			message := api.send("POST "+cisPermissions, cisSpec(g)).failsUnderRest("already_exists")
			equal(t, "the message", append(message.Args, message.ID), []string{g.Principal, "com.vmware.vcenter.authorization.permissions.already_exists_global"})
			api.send("DELETE " + strings.Replace(address, "urn:acl", "urn:other", 1)).failsUnderRest("not_found")
			srv.hasGlobals(g)

			api.send("DELETE " + address).is(http.StatusOK)
			api.send("DELETE " + address).failsUnderRest("not_found")
			api.send("GET " + address).failsUnderRest("not_found")
		}
		api.send("GET " + cisPermissions).gives(`{"value": []}`)
		srv.hasGlobals()
	})
}

func TestRefusalsUnderRestChangeNothing(t *testing.T) {
	eachServer(t, site(user(alice, root, adminRole), user(dave, global, stopper)), func(t *testing.T, srv *server) {
		api, local, stranger := srv.apiAdmin(), srv.apiAs(alice, alicePassword), &apiClient{t: t, srv: srv}
		before, good := srv.State(), cisSpec(user(`NEW\nobody`, global, starter))
		for _, change := range [][2]string{
			{"201", "31337"}, {`"201"`, ""}, {`"201"`, `"201", "202"`}, {"USER", "GROUP"}, {"PermissionFolder", "Folder"}, {"true", "null"}, {"}}}", "}}"}, {good, ""},
		} {
			api.send("POST "+cisPermissions, strings.Replace(good, change[0], change[1], 1)).failsUnderRest("invalid_argument")
		}
		api.send("POST "+cisPermissions+"?~action=other", good).failsUnderRest("not_found")
		const daves = "/id:username=CORP%5CDave;doc=urn:acl:global:permissions"
		for _, call := range []string{"POST ", "GET ", "POST ?~action=list-detail", "GET " + daves, "DELETE " + daves} {
			call = strings.Replace(call, " ", " "+cisPermissions, 1)
			local.send(call, good).failsUnderRest("unauthorized")
			stranger.send(call, good).failsUnderRest("unauthenticated")
		}
		equal(t, "the changes", authz.Diff(before, srv.State()), authz.Changes{})
	})
}

func TestEveryVersionHasTheOlderWaysToGlobalPermissions(t *testing.T) {
	for _, version := range authz.APIVersions() {
		t.Run(string(version), func(t *testing.T) {
			standalone(t, fmt.Sprintf("apiVersion: %q\n%s", version, accounts), func(t *testing.T, srv *server) {
				grants, client := []grant{user(alice, global, readOnly), user(bob, global, readOnly), user(dave, global, readOnly)}, srv.invsvcStranger()
				srv.mobAdmin().post(mobAdd, mobEntry(grants[0])).outcome("void")
				must(t, client.login(administrator, "vauthz"))
				must(t, client.add(grants[1]))
				srv.apiAdmin().send("POST "+cisPermissions, cisSpec(grants[2])).is(http.StatusOK)
				sameSet(t, "the list", srv.mobAdmin().list(), grants)
			})
		})
	}
}
