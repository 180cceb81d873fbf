package conformance

import (
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/vauthz/vauthz/authz"
)

const (
	mobAdd    = "AddGlobalAccessControlList"
	mobRemove = "RemoveGlobalAccess"
	mobList   = "GetGlobalAccessControlList"
)

// A mobClient sends its password only when it logs in, and keeps only the first part of Set-Cookie.
type mobClient struct {
	t             *testing.T
	srv           *server
	cookie, nonce string
}

type mobReply struct {
	apiReply
	header http.Header
}

func mobAddress(method string) string {
	return "/invsvc/mob3/?moid=authorizationService&method=AuthorizationService." + method
}

// send follows no redirect. credentials are a user and a password.
func (c *mobClient) send(method, path, body string, credentials ...string) mobReply {
	c.t.Helper()
	request, err := http.NewRequestWithContext(c.t.Context(), method, "https://"+c.srv.URL().Host+path, strings.NewReader(body))
	must(c.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Cookie", c.cookie)
	if len(credentials) > 0 {
		request.SetBasicAuth(credentials[0], credentials[1])
	}
	response, err := c.srv.HTTPClient().Transport.RoundTrip(request)
	must(c.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(c.t, err)
	return mobReply{apiReply{c.t, method + " " + path, string(text), response.StatusCode}, response.Header}
}

func (c *mobClient) open(path, user, password string) *mobClient {
	c.t.Helper()
	r := c.send(http.MethodGet, path, "", user, password)
	r.is(http.StatusOK)
	equal(c.t, "the number of cookies", len(r.header.Values("Set-Cookie")), 1)
	c.cookie, _, _ = strings.Cut(r.header.Get("Set-Cookie"), ";")
	c.nonce = regexp.MustCompile(`<input name="vmware-session-nonce" type="hidden" value="(\w+)">`).FindStringSubmatch(r.body)[1]
	return c
}

func (s *server) mobStranger() *mobClient { return &mobClient{t: s.t, srv: s} }

func (s *server) mobAs(user, password string) *mobClient {
	s.t.Helper()
	return s.mobStranger().open(mobAddress("GetRoles"), user, password)
}

func (s *server) mobAdmin() *mobClient { return s.mobAs("administrator@vsphere.local", "vauthz") }

func (c *mobClient) post(method, argument string) mobReply {
	c.t.Helper()
	body := "vmware-session-nonce=" + c.nonce
	if field := map[string]string{mobAdd: "permissions", mobRemove: "principals", "GetUserGlobalPrivileges": "userName"}[method]; field != "" {
		body += "&" + field + "=" + url.QueryEscape(argument)
	}
	return c.send(http.MethodPost, mobAddress(method), body)
}

func (r mobReply) outcome(want string) mobReply {
	r.t.Helper()
	if !strings.Contains(r.is(http.StatusOK).body, "Method Invocation Result: "+want+"<") {
		r.t.Fatalf("%s: want the result %s, got %s", r.call, want, r.body)
	}
	isGood := want == "void" || want == "DynamicProperty"
	equal(r.t, "a word that tells of a fault", regexp.MustCompile(`(?i)methodfault|invalidargument`).MatchString(r.body), !isGood)
	return r
}

// A mobElement is a part of a page, to be indexed as a browser's DOM is.
type mobElement struct {
	XMLName  xml.Name
	Text     string       `xml:",chardata"`
	Children []mobElement `xml:",any"`
}

// all returns the descendants with a tag, in the order of the page.
func (e mobElement) all(tag string) (found []mobElement) {
	for _, child := range e.Children {
		if child.XMLName.Local == tag {
			found = append(found, child)
		}
		found = append(found, child.all(tag)...)
	}
	return found
}

func (e mobElement) cell(row int) mobElement { return e.all("tr")[row].all("td")[2] }

// items returns those of the list in the fourth table's fifth row.
func (r mobReply) items() []mobElement {
	r.t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(r.outcome("DynamicProperty").body))
	decoder.Strict, decoder.AutoClose = false, xml.HTMLAutoClose
	var page mobElement
	must(r.t, decoder.Decode(&page))
	if lists := page.all("table")[3].cell(4).all("ul"); len(lists) > 0 {
		return lists[0].Children
	}
	return nil
}

func mobGrants(t *testing.T, on string, items []mobElement) (grants []grant) {
	t.Helper()
	for _, item := range items {
		role, err := strconv.ParseInt(item.cell(10).all("li")[0].Text, 10, 32)
		must(t, err)
		grants = append(grants, grant{on, item.cell(8).Text, item.cell(7).Text == "true", int32(role), item.cell(9).Text == "true"})
	}
	return grants
}

func (c *mobClient) list() []grant { return mobGrants(c.t, global, c.post(mobList, "").items()) }

func mobPrincipal(tag string, g grant) string {
	return fmt.Sprintf("<%s>\r\n   %s\r\n   <group>%t</group>\r\n</%[1]s>", tag, element("name", g.Principal), g.Group)
}

func mobEntry(g grant) string {
	return fmt.Sprintf("<permissions>\r\n   %s\r\n   <roles>%d</roles>\r\n   <propagate>%t</propagate>\r\n</permissions>", mobPrincipal("principal", g), g.Role, g.Propagate)
}

// hasGlobals asks SOAP and /api for the global permissions, which must be all but the built-in ones.
func (s *server) hasGlobals(want ...grant) {
	s.t.Helper()
	api, onRoot := s.apiAdmin(), slices.Clone(want)
	for i, g := range want {
		api.send("GET /permissions/" + api.permissionID(g)).gives(s.apiPermission(g))
		onRoot[i].Entity = root
	}
	s.hasPermissions(onRoot...)
}

func TestGlobalPermissionsThroughTheMOB(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		mob := srv.mobAdmin()
		sameSet(t, "the list at first", mob.list(), nil)
		forBob, forBuilders := user(bob, global, suspender), group(builders, global, readOnly).only()
		loose := strings.NewReplacer("true", "True", "false", "False", bob, "bob@vsphere.local")
		mob.post(mobAdd, "\n "+loose.Replace(mobEntry(forBob))+"\n"+mobEntry(forBuilders)+"\n").outcome("void")
		sameSet(t, "the list", mob.list(), []grant{forBob, forBuilders})
		srv.hasGlobals(forBob, forBuilders)

		forBob.Role = starter
		mob.post(mobAdd, mobEntry(forBob)).outcome("void")
		srv.hasGlobals(forBob, forBuilders)
		mob.post(mobRemove, mobPrincipal("principals", user("nobody", global, 0))+mobPrincipal("principals", forBuilders)).outcome("void")
		mob.post(mobRemove, mobPrincipal("principals", forBuilders)).outcome("void")
		srv.hasGlobals(forBob)
	})
}

// One client starts a session for every call, and logs out with its password and no cookie.
func TestTheMOBServesAClientWithoutACookieJar(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		fresh := func(method string) *mobClient {
			return srv.mobStranger().open(strings.Replace(mobAddress(method), "/?", "?", 1), administrator, "vauthz")
		}
		g := user(dave, global, stopper)
		fresh(mobAdd).post(mobAdd, mobEntry(g)).outcome("void")
		sameSet(t, "the list", fresh(mobList).list(), []grant{g})
		fresh(mobRemove).post(mobRemove, mobPrincipal("principals", g)).outcome("void")
		srv.mobStranger().send(http.MethodGet, "/invsvc/mob3/logout", "", administrator, "vauthz").is(http.StatusOK)
		srv.hasGlobals()
	})
}

func TestTheMOBsOtherLists(t *testing.T) {
	reader, onWeb, hiding := user(bob, global, starter), user(dave, web, stopper), user(bob, staging, noAccess)
	eachServer(t, site(reader, onWeb, hiding), func(t *testing.T, srv *server) {
		mob := srv.mobAs(bob, "bob-secret")
		urn := func(path string) string {
			return "urn:vmomi:" + srv.ref(path).String() + ":" + srv.admin().ServiceContent.About.InstanceUuid
		}
		paths := map[string]string{"urn:acl:global:permissions": global, urn(root): root, urn(web): web}
		all := mob.post("GetAllPermissions", "")
		var grants []grant
		for _, object := range all.items() {
			rows := object.Children[0].Children
			equal(t, "the row after the entries", rows[2].Children[0].Text, "document")
			grants = append(grants, mobGrants(t, paths[rows[2].Children[2].Text], rows[1].all("ul")[0].Children)...)
		}
		sameSet(t, "the permissions that bob may read", grants, withBuiltins(reader, onWeb))
		pattern := `(?s)<li><table summary="Table of properties for this Data Object">.*?<td class="c2">name</td>.*?<td>VSPHERE\.LOCAL\\bob</td>` +
			`.*?<td class="c2">roles</td>.*?<ul class="noindent"><li>201</li></ul>.*?</table></li>`
		equal(t, "the pattern of a script", regexp.MustCompile(pattern).MatchString(all.body), true)

		var got, want []string
		for _, item := range mob.post("GetRoles", "").items() {
			got = append(got, item.cell(1).Text+"|"+item.cell(4).Text+"|"+item.cell(5).Text)
		}
		roles, err := srv.admin().manager().RoleList(t.Context())
		must(t, err)
		for _, role := range roles {
			want = append(want, fmt.Sprintf("%s|%d|%s", role.Info.GetDescription().Summary, role.RoleId, role.Name))
		}
		sameSet(t, "the roles", got, want)

		for name, want := range map[string][]string{"bob@vsphere.local": {systemAnonymous, systemView, systemRead, powerOn}, dave: nil, "nobody": nil} {
			var held []string
			for _, item := range mob.post("GetUserGlobalPrivileges", name).items() {
				held = append(held, item.Text)
			}
			sameSet(t, "the global privileges of "+name, held, want)
		}
		mob.post("GetUserGlobalPrivileges", "").outcome("InvalidArgument")
	})
}

func TestRefusedMOBCallsChangeNothing(t *testing.T) {
	strong := user(dave, global, stopper)
	eachServer(t, site(user(alice, global, delegate), user(bob, root, adminRole), strong), func(t *testing.T, srv *server) {
		mob, limited, local := srv.mobAdmin(), srv.mobAs(alice, alicePassword), srv.mobAs(bob, "bob-secret")
		before, good := srv.State(), mobEntry(user(carol, global, starter))
		for _, bad := range []string{
			"", "text", good + "text", good[:len(good)-5], "<!DOCTYPE x>" + good, mobPrincipal("principals", strong), strings.Repeat("<permissions>", 200),
			good + mobEntry(user(bob, global, unknownRole)), mobEntry(user(carol, global, viewRole)),
			strings.Replace(good, "201", "4294967295", 1), strings.Replace(good, "201", "201</roles><roles>202", 1),
			strings.Replace(good, "true", "yes", 1), strings.ReplaceAll(good, "propagate", "inherit"), strings.ReplaceAll(good, "group", "team"),
		} {
			mob.post(mobAdd, bad).outcome("InvalidArgument")
		}
		mob.post(mobRemove, "").outcome("InvalidArgument")
		mob.post(mobAdd, good+mobEntry(user("nobody", global, starter))).outcome("UserNotFound")
		mob.post(mobAdd, good+strings.Repeat(" ", 8<<20)).is(http.StatusRequestEntityTooLarge)
		mob.post("AddRole", "").is(http.StatusNotFound)

		denied := limited.post(mobAdd, good+mobEntry(user(carol, global, stopper))).outcome("NoPermission")
		equal(t, "the page names what is missing", strings.Contains(denied.body, powerOff), true)
		limited.post(mobRemove, mobPrincipal("principals", strong)).outcome("NoPermission")
		for method, argument := range map[string]string{
			mobAdd: good, mobRemove: mobPrincipal("principals", user(carol, global, 0)), mobList: "", "GetAllPermissions": "", "GetRoles": "", "GetUserGlobalPrivileges": dave,
		} {
			local.post(method, argument).outcome("NoPermission")
		}
		equal(t, "the changes", authz.Diff(before, srv.State()), authz.Changes{})
		limited.post(mobAdd, good).outcome("void")
	})
}

func TestMOBSessions(t *testing.T) {
	eachServer(t, site(user(alice, global, readOnly)), func(t *testing.T, srv *server) {
		page, stranger := mobAddress(mobList), srv.mobStranger()
		for _, r := range []mobReply{stranger.send(http.MethodGet, page, ""), stranger.send(http.MethodGet, page, "", alice, "wrong"), stranger.post(mobList, "")} {
			r.is(http.StatusUnauthorized)
			equal(t, "a challenge", strings.HasPrefix(r.header.Get("WWW-Authenticate"), "Basic "), true)
		}
		stranger.send(http.MethodGet, page, "", bob, "bob-secret").is(http.StatusForbidden) // who has no permission

		mob, other := srv.mobAdmin(), srv.mobAdmin()
		nonce := mob.nonce
		equal(t, "the nonce of another page", mob.open(page, administrator, "vauthz").nonce, nonce)
		for _, mob.nonce = range []string{"", other.nonce} {
			mob.post(mobAdd, mobEntry(user(bob, global, starter))).is(http.StatusForbidden)
		}
		srv.hasGlobals(user(alice, global, readOnly))
		other.send(http.MethodGet, "/invsvc/mob3/logout", "").is(http.StatusOK)
		other.post(mobList, "").is(http.StatusUnauthorized)

		replaced := *mob
		mob.open(page, alice, alicePassword).post(mobAdd, mobEntry(user(bob, global, starter))).outcome("NoPermission")
		replaced.post(mobList, "").is(http.StatusUnauthorized)
		for range 2 {
			srv.wait(29 * time.Minute)
			mob.post(mobList, "").outcome("DynamicProperty")
		}
		srv.wait(31 * time.Minute)
		mob.post(mobList, "").is(http.StatusUnauthorized)

		mob.open(page, alice, alicePassword)
		srv.update(func(tx *authz.Tx) error { return tx.RemoveAccount(authz.User(alice)) })
		mob.post(mobList, "").is(http.StatusUnauthorized)
	})
}

func TestNamesStayTextInTheMOB(t *testing.T) {
	const name = `<i>"R&D"+'s`
	eachServer(t, site(), func(t *testing.T, srv *server) {
		g := group(`VSPHERE.LOCAL\`+name, global, readOnly)
		srv.update(func(tx *authz.Tx) error {
			must(t, errorOf(tx.AddRole(name)))
			return tx.AddAccount(authz.Group(name))
		})
		mob := srv.mobAdmin()
		mob.post(mobAdd, mobEntry(g)).outcome("void")
		sameSet(t, "the list", mob.list(), []grant{g})
		unknown := mob.post(mobAdd, mobEntry(user(name, global, readOnly))).outcome("UserNotFound")
		for _, r := range []mobReply{unknown, mob.post(mobList, ""), mob.post("GetAllPermissions", ""), mob.post("GetRoles", "")} {
			equal(t, r.call+" has the name as text", strings.Contains(r.body, "&lt;i&gt;") && !strings.Contains(r.body, "<i>"), true)
			equal(t, "nothing may run", strings.HasPrefix(r.header.Get("Content-Security-Policy"), "default-src 'none';"), true)
			equal(t, "X-Content-Type-Options", r.header.Get("X-Content-Type-Options"), "nosniff")
		}
	})
}
