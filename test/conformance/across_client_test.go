package conformance

import (
	"cmp"
	"fmt"
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
)

// An allRounder is logged in to REST, the MOB and the inventory service at once.
type allRounder struct {
	*apiClient
	jar   http.CookieJar
	nonce string
}

const (
	olderPermissionAPI = "/rest/com/vmware/cis/authz/permission"
	mobPageOf          = "/invsvc/mob3/?moid=authorizationService&method="
)

var allRounderNonce = regexp.MustCompile(`name="vmware-session-nonce" type="hidden" value="([^"]+)"`)

// allRounder does not log in if user is empty.
func (s *server) allRounder(user, password string) *allRounder {
	s.t.Helper()
	jar, err := cookiejar.New(nil)
	must(s.t, err)
	c := &allRounder{apiClient: &apiClient{t: s.t, srv: s}, jar: jar}
	if user != "" {
		c.apiClient = s.apiAs(user, password)
		page := c.browse(http.MethodGet, url.UserPassword(user, password), mobPageOf+"AuthorizationService.GetRoles", "", "").is(http.StatusOK)
		c.nonce = allRounderNonce.FindStringSubmatch(page.body)[1]
		c.overInventoryService("InventoryServiceLogin", "<username>"+user+"</username><password>"+html.EscapeString(password)+"</password>").is(http.StatusOK)
	}
	return c
}

func (c *allRounder) browse(method string, login *url.Userinfo, path, contentType, body string) apiReply {
	c.t.Helper()
	request, err := http.NewRequestWithContext(c.t.Context(), method, "https://"+c.srv.URL().Host+path, strings.NewReader(body))
	must(c.t, err)
	request.URL.User = login
	request.Header.Set("Content-Type", contentType)
	browser := *c.srv.HTTPClient()
	browser.Jar = c.jar
	return c.exchangeWith(&browser, request)
}

func (c *allRounder) overMOB(method, field, value string) apiReply {
	c.t.Helper()
	form := url.Values{"vmware-session-nonce": {c.nonce}, cmp.Or(field, "unused"): {value}}
	return c.browse(http.MethodPost, nil, mobPageOf+method, "application/x-www-form-urlencoded", form.Encode())
}

func (c *allRounder) overInventoryService(method, members string) apiReply {
	c.t.Helper()
	this := `<_this type="AuthorizationService">authorizationService</_this>`
	if strings.HasPrefix(method, "InventoryService") {
		this = `<_this type="InventoryServiceSessionManager">sessionManager</_this>`
	}
	return c.browse(http.MethodPost, nil, "/invsvc/vmomi/sdk", "text/xml", fmt.Sprintf(
		`<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><%s xmlns="urn:inventoryservice">%s%s</%[1]s></Body></Envelope>`, method, this, members))
}

func (g grant) asPrincipals() string {
	return fmt.Sprintf("<principals><name>%s</name><group>%t</group></principals>", g.Principal, g.Group)
}

func (g grant) asPermissions() string {
	return fmt.Sprintf("<permissions>%s<roles>%d</roles><propagate>%t</propagate></permissions>",
		strings.ReplaceAll(g.asPrincipals(), "principals>", "principal>"), g.Role, g.Propagate)
}

func (g grant) kind() string { return map[bool]string{false: "user", true: "group"}[g.Group] }

func (g grant) asCreateSpec() string {
	return fmt.Sprintf(`{"create_spec": {"resource_id": {"type": "PermissionFolder", "id": "global-permission"},
		"principal": {"type": %q, "%s_name": %q}, "role_id": ["%d"], "propagate": %t}}`, strings.ToUpper(g.kind()), g.kind(), g.Principal, g.Role, g.Propagate)
}

func (g grant) olderPath() string {
	return olderPermissionAPI + "/id:" + g.kind() + "name=" + url.PathEscape(g.Principal) + ";doc=urn:acl:global:permissions"
}

// A ruling is what became of a call, in terms that every transport has.
type ruling string

const (
	ruledDone       ruling = "done"
	ruledInvalid    ruling = "refused"
	ruledDenied     ruling = "denied"
	ruledUnloggedIn ruling = "not logged in"
)

var mobFaultHeading = regexp.MustCompile(`Method Invocation Result: (\w+)`)

func (r apiReply) ruling() ruling {
	heading := mobFaultHeading.FindStringSubmatch(r.body)
	switch {
	case r.status == http.StatusUnauthorized || strings.Contains(r.body, `"NotAuthenticated"`):
		return ruledUnloggedIn
	case r.status == http.StatusForbidden || strings.Contains(r.body, `"NoPermission"`) || heading != nil && heading[1] == "NoPermission":
		return ruledDenied
	case r.status >= http.StatusMultipleChoices || heading != nil && heading[1] != "void" && heading[1] != "DynamicProperty":
		return ruledInvalid
	}
	return ruledDone
}
