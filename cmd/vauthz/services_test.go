package main

import (
	"crypto/tls"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var allServices = []string{"-landscape", "http://127.0.0.1:0", "-moab", "https://127.0.0.1:0", "-rightscale", "http://127.0.0.1:0"}

const servicesLab = teamLab + `
landscape:
  keys: [{user: alice, accessKey: ALICE, secretKey: alices-key}]
  accessGroups: [{title: Web servers}]
  roles: [{name: Ops, permissions: [ViewRole], persons: [alice], accessGroups: [web-servers]}]
moab:
  accounts: [{user: alice, access: [{resource: roles, methods: [GET]}]}]
  principals: [{name: team, roles: [HPCUser], groups: [ops]}]
rightscale:
  tokens: [{user: administrator, refreshToken: owners-token}]
  grants: [{user: alice, roles: [observer, actor]}]
`

// ask calls one of the role APIs at the address that the server printed, and wants success.
func (p *process) ask(service, method, path, body string, authorize func(*http.Request)) string {
	p.t.Helper()
	printed := regexp.MustCompile(service + `: (\S+)`).FindStringSubmatch(p.log())
	if printed == nil {
		p.t.Fatalf("no address of %s in:\n%s", service, p.log())
	}
	request, err := http.NewRequestWithContext(p.t.Context(), method, printed[1]+path, strings.NewReader(body))
	if err != nil {
		p.t.Fatal(err)
	}
	request.Header = http.Header{"Content-Type": {"application/json"}, "X-Api-Version": {"1.5"}}
	authorize(request)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		p.t.Fatal(err)
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= 300 {
		p.t.Fatalf("%s %s: %s, %v: %s", method, path, response.Status, err, reply)
	}
	return string(reply)
}

func (p *process) bearer(service, path, credentials string) func(*http.Request) {
	p.t.Helper()
	var login struct {
		Token       string `json:"token"`
		AccessToken string `json:"access_token"`
	}
	if err := json.Unmarshal([]byte(p.ask(service, "POST", path, credentials, func(*http.Request) {})), &login); err != nil {
		p.t.Fatal(err)
	}
	return func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+login.Token+login.AccessToken) }
}

func basic(user, password string) func(*http.Request) {
	return func(r *http.Request) { r.SetBasicAuth(user, password) }
}

func (p *process) rightScaleOwner() func(*http.Request) {
	return p.bearer("RightScale", "/api/oauth2", `{"grant_type":"refresh_token","refresh_token":"owners-token"}`)
}

func changeEachService(p *process) {
	p.ask("Landscape", "GET", "/api/?version=2011-08-01&action=CreateRole&name=Made", "",
		p.bearer("Landscape", "/api/login", `{"email":"administrator@vsphere.local","password":"vauthz"}`))
	p.ask("Moab", "POST", "/mws/rest/roles?api-version=3", `{"name":"Made"}`, basic(administrator, "vauthz"))
	p.ask("RightScale", "POST", "/api/permissions", `{"permission":{"role_title":"billing","user_href":"/api/users/1"}}`, p.rightScaleOwner())
}

// wantEachServiceKept looks for servicesLab and the work of changeEachService.
func wantEachServiceKept(p *process) {
	alice := basic("alice@vsphere.local", "alices-secret")
	wantContains(p.t, p.ask("Landscape", "GET", "/api/?version=2011-08-01&action=GetRoles", "",
		p.bearer("Landscape", "/api/login/access-key", `{"access_key":"ALICE","secret_key":"alices-key"}`)),
		`"Made"`, `"persons":["alice@vsphere.local"]`, `"access_groups":["web-servers"]`)
	wantContains(p.t, p.ask("Moab", "GET", "/mws/rest/roles?api-version=3", "", alice), `"Made"`, `"HPCAdmin"`)
	wantContains(p.t, p.ask("Moab", "GET", "/mws/rest/permissions/users?api-version=3", "", alice), `"create-jobs"`)
	wantContains(p.t, p.ask("RightScale", "GET", "/api/permissions", "", p.rightScaleOwner()), "/1-billing", "/1-admin", "-actor")
}

func TestRoleAPIsKeepTheirChangesThroughAKill(t *testing.T) {
	t.Parallel()
	db := filepath.Join(t.TempDir(), "state.db")
	serve(t, "-db", db, "-lab", writeFile(t, "lab.yaml", servicesLab)).stop(os.Kill) // the sections are kept though the APIs are off
	args := append([]string{"-db", db, "-tls=false"}, allServices...)
	p := serve(t, args...)
	changeEachService(p)
	p.stop(os.Kill)
	p = serve(t, args...)
	wantEachServiceKept(p)
	for _, secret := range []string{"alices-key", "alices-secret", "owners-token"} {
		if strings.Contains(p.log(), secret) {
			t.Errorf("the log has %s", secret)
		}
	}
	p.stop(os.Kill)

	p = serve(t, append(args, "-reset")...)
	if roles := p.ask("Moab", "GET", "/mws/rest/roles?api-version=3", "", basic(administrator, "vauthz")); strings.Contains(roles, "Made") {
		t.Errorf("-reset kept %s", roles)
	}
}

func TestASectionFillsAnAPIThatAKeptDatabaseLacks(t *testing.T) {
	t.Parallel()
	db := filepath.Join(t.TempDir(), "state.db")
	serve(t, "-db", db, "-lab", writeFile(t, "lab.yaml", teamLab)).stop(os.Interrupt)
	p := serve(t, append([]string{"-db", db, "-lab", writeFile(t, "lab.yaml", servicesLab)}, allServices...)...)
	changeEachService(p)
	wantEachServiceKept(p)
	wantContains(t, p.log(), "takes its section from the lab")
}

func TestRoleAPIsOpenFormat1(t *testing.T) {
	t.Parallel()
	db := writeFile(t, "state.db", readFile(t, "../../testdata/format1-role-apis.db"))
	p := serve(t, append([]string{"-db", db}, allServices...)...)
	wantEachServiceKept(p)
	p.ask("RightScale", "POST", "/api/session", `{"email":"local@example.com","password":"locals-secret","account_href":"/api/accounts/1"}`, func(*http.Request) {})
}

func TestRoleAPIsRefuseToStart(t *testing.T) {
	t.Parallel()
	faulty := writeFile(t, "lab.yaml", "rightscale:\n  grants: [{user: nobody, roles: [observer]}]\n")
	for want, args := range map[string][]string{
		"must be http://HOST:PORT": {"-moab", "127.0.0.1:9002"},
		"or https://HOST:PORT":     {"-moab", "http://127.0.0.1:9002/mws"},
		"192.0.2.1:9001 while":     {"-landscape", "http://192.0.2.1:9001"},
		"lab.yaml:2":               {"-lab", faulty},
	} {
		db := filepath.Join(t.TempDir(), "state.db")
		p := launch(t, append(args, "-db", db)...)
		if line, err := p.stdout.ReadString('\n'); err == nil {
			t.Errorf("%q started: %s", args, line)
		}
		wantContains(t, p.log(), want)
		if _, err := os.Stat(db); err == nil {
			t.Errorf("%q left a database", args)
		}
	}
}
