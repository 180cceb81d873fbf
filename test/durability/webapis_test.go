package durability

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/session"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/soap"

	"github.com/vauthz/vauthz/lab"
)

// This file has the writers over REST, and over the three older APIs for global permissions.

const (
	restBase      = "/api/vcenter/authorization"
	olderRESTBase = "/rest/com/vmware/cis/authz/permission"
	mobMethod     = "/invsvc/mob3/?moid=authorizationService&method=AuthorizationService."

	globalObject     = `{"type": "GlobalAcl", "id": "GlobalAcl"}`
	datacenterObject = `{"type": "Datacenter", "id": "datacenter-1"}`
	restUser         = `{"type": "USER", "name": "$u", "domain": "vsphere.local"}`
)

var restLap = []step{
	{func(w *writer) error {
		var id json.Number
		err := w.rest("POST", restBase+"/roles", `{"name": "$r", "description": "first", "privileges": ["Alarm.Create"]}`, &id)
		if number, notOne := id.Int64(); notOne == nil {
			w.roles[w.name("r")] = int32(number)
		}
		return err
	}, `+role $r [Alarm.Create]; +role $r is described as "first"`},
	{overREST("POST", restBase+"/permissions", `{"object": `+globalObject+`, "principal": `+restUser+`, "role": "#", "propagating": true}`),
		"+account $u () password=false; +$u has $r globally, propagate=true"},
	{overREST("POST", restBase+"/permissions", `{"object": `+datacenterObject+`, "principal": `+restUser+`, "role": "#", "propagating": true}`),
		"+$u has $r on DC0"},
	{overREST("PATCH", restBase+"/roles/#", `{"name": "$q", "description": "", "privileges": ["Alarm.Edit"]}`),
		`-role $r [Alarm.Create]; -role $r is described as "first"; -$u has $r globally, propagate=true; -$u has $r on DC0; ` +
			`+role $q [Alarm.Edit]; +role $q is described as ""; +$u has $q globally, propagate=true; +$u has $q on DC0`},
	{onPermission(globalObject, "PATCH", `{"role": "-2", "is_propagating": false}`),
		"-$u has $q globally, propagate=true; +$u has ReadOnly globally, propagate=false"},
	{onPermission(datacenterObject, "DELETE", ""), "-$u has $q on DC0"},
	{onPermission(globalObject, "DELETE", ""), "-$u has ReadOnly globally, propagate=false"},
	{overREST("DELETE", restBase+"/roles/#", ""), `-role $q [Alarm.Edit]; -role $q is described as ""`},
}

var globalLap = []step{
	{overOlderREST("a"), "+account $a () password=false; +$a has ReadOnly globally, propagate=true"},
	{overOlderREST("b"), "+account $b () password=false; +$b has ReadOnly globally, propagate=true"},
	{overMOB("AddGlobalAccessControlList", "permissions", entriesForBoth(-5)),
		"-$a has ReadOnly globally, propagate=true; -$b has ReadOnly globally, propagate=true; " +
			"+$a has NoAccess globally, propagate=false; +$b has NoAccess globally, propagate=false"},
	{overInventoryService("RemoveGlobalAccess", bothPrincipals), "-$a has NoAccess globally, propagate=false; -$b has NoAccess globally, propagate=false"},
	{overInventoryService("AddGlobalAccessControlList", entriesForBoth(-1)), "+$a has Admin globally, propagate=false; +$b has Admin globally, propagate=false"},
	{overREST("DELETE", olderRESTBase+"/id:username=VSPHERE.LOCAL%5C$a;doc=urn:acl:global:permissions", ""), "-$a has Admin globally, propagate=false"},
	{overMOB("RemoveGlobalAccess", "principals", bothPrincipals), "-$b has Admin globally, propagate=false"},
}

const bothPrincipals = `<principals><name>$a</name><group>false</group></principals><principals><name>$b</name><group>false</group></principals>`

func entriesForBoth(role int) string {
	const entry = `<permissions><principal><name>%s</name><group>false</group></principal><roles>%d</roles><propagate>false</propagate></permissions>`
	return fmt.Sprintf(entry+entry, "$a", role, "$b", role)
}

// rest also puts the id of the writer's role in place of #.
func (w *writer) rest(method, path, body string, reply any) error {
	expand := strings.NewReplacer("#", fmt.Sprint(w.role("r")), "$", w.name("")).Replace
	text, err := w.web.send(w.ctx, method, expand(path), "application/json", expand(body))
	if err != nil || reply == nil {
		return err
	}
	return json.Unmarshal([]byte(text), reply)
}

func overREST(method, path, body string) func(*writer) error {
	return func(w *writer) error { return w.rest(method, path, body, nil) }
}

// onPermission looks up the id of the user's permission on an object.
func onPermission(object, method, body string) func(*writer) error {
	return func(w *writer) error {
		var page struct{ Items []struct{ Permission string } }
		if err := w.rest("POST", restBase+"/permissions?action=list", `{"filter": {"objects": [`+object+`], "principals": [`+restUser+`]}}`, &page); err != nil {
			return err
		} else if len(page.Items) != 1 {
			return fmt.Errorf("%w: found %d permissions", errRefused, len(page.Items))
		}
		return w.rest(method, restBase+"/permissions/"+page.Items[0].Permission, body, nil)
	}
}

func overOlderREST(user string) func(*writer) error {
	return overREST("POST", olderRESTBase, `{"create_spec": {"resource_id": {"type": "PermissionFolder", "id": "global-permission"},
		"principal": {"type": "USER", "user_name": "VSPHERE.LOCAL\\$`+user+`"}, "role_id": ["-2"], "propagate": true}}`)
}

func overMOB(method, field, value string) func(*writer) error {
	return func(w *writer) error {
		form := url.Values{"vmware-session-nonce": {w.web.nonce}, field: {w.expand(value)}}
		page, err := w.web.send(w.ctx, "POST", mobMethod+method, "application/x-www-form-urlencoded", form.Encode())
		if err == nil && !strings.Contains(page, "Method Invocation Result: void") {
			return fmt.Errorf("%w: %s", errRefused, page)
		}
		return err
	}
}

func overInventoryService(method, members string) func(*writer) error {
	return func(w *writer) error {
		return w.web.callInventoryService(w.ctx, "AuthorizationService."+method, `<_this type="AuthorizationService">authorizationService</_this>`+w.expand(members))
	}
}

// webSessions are the administrator's logins to REST, the MOB and the inventory service.
type webSessions struct {
	client             http.Client
	base, token, nonce string
}

var mobNonce = regexp.MustCompile(`name="vmware-session-nonce" type="hidden" value="([^"]+)"`)

func (p *process) webSessions() *webSessions {
	p.t.Helper()
	jar, err := cookiejar.New(nil)
	must(p.t, err)
	ctx, withPassword := p.t.Context(), url.URL{Scheme: p.url.Scheme, Host: p.url.Host, User: url.UserPassword(administrator, lab.DefaultPassword)}
	s := &webSessions{client: http.Client{Jar: jar}, base: withPassword.String()}
	token, err := s.send(ctx, "POST", "/api/session", "", "")
	must(p.t, err)
	page, err := s.send(ctx, "GET", mobMethod+"GetRoles", "", "")
	must(p.t, err)
	must(p.t, json.Unmarshal([]byte(token), &s.token))
	s.base, s.nonce = p.url.Scheme+"://"+p.url.Host, mobNonce.FindStringSubmatch(page)[1]
	must(p.t, s.callInventoryService(ctx, "InventoryServiceLogin",
		`<_this type="InventoryServiceSessionManager">sessionManager</_this><username>`+administrator+`</username><password>`+lab.DefaultPassword+`</password>`))
	return s
}

func (s *webSessions) callInventoryService(ctx context.Context, method, members string) error {
	return errorOf(s.send(ctx, "POST", "/invsvc/vmomi/sdk", "text/xml", fmt.Sprintf(
		`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><%s xmlns="urn:inventoryservice">%s</%[1]s></Body></Envelope>`, method, members)))
}

func (s *webSessions) send(ctx context.Context, method, path, contentType, body string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.base+path, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	request.Header = http.Header{"Content-Type": {contentType}, "Vmware-Api-Session-Id": {s.token}}
	response, err := s.client.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%w: %s %s: %s: %s", errRefused, method, path, response.Status, text)
	}
	return string(text), err
}

func loginOverJSON(t *testing.T, endpoint *url.URL) client {
	t.Helper()
	transport := soap.NewClient(endpoint, true)
	transport.UseJSON(true)
	vim, err := vim25.NewClient(t.Context(), transport)
	must(t, err)
	c := &govmomi.Client{Client: vim, SessionManager: session.NewManager(vim)}
	must(t, c.Login(t.Context(), url.UserPassword(administrator, lab.DefaultPassword)))
	return client{c, object.NewAuthorizationManager(vim)}
}
