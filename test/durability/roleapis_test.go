package durability

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/vauthz/vauthz/lab"
)

const roleAPILab = `
landscape: {keys: [{user: administrator, accessKey: KEY, secretKey: secret}]}
rightscale: {tokens: [{user: administrator, refreshToken: token}]}
`

var roleAPIFlags = []string{"-landscape", "http://127.0.0.1:0", "-moab", "http://127.0.0.1:0", "-rightscale", "http://127.0.0.1:0"}

var landscapeLap = []step{
	{landscape("CreateAccessGroup&title=$top"), "+group $top in global"},
	{landscape("CreateAccessGroup&title=$low&parent=$top"), "+group $low in $top"},
	{landscape("CreateRole&name=$r"), "+role $r"},
	{landscape("AddAccessGroupsToRole&name=$r&access_groups.1=$top&access_groups.2=$low"), "+$r covers $top; +$r covers $low"},
	{landscape("CopyRole&name=$r&destination_name=$s"), "+role $s; +$s covers $top; +$s covers $low"},
	{landscape("RemoveAccessGroup&name=$top"), "-group $top in global; -group $low in $top; +group $low in global; -$r covers $top; -$s covers $top"},
	{landscape("RemoveRole&name=$r"), "-role $r; -$r covers $low"},
	{landscape("RemoveAccessGroup&name=$low"), "-group $low in global; -$s covers $low"},
	{landscape("RemoveRole&name=$s"), "-role $s"},
}

var moabLap = []step{
	{moab("POST", "permissions", `{"label":"$p","resource":"chart","action":"read"}`), "+permission $p"},
	{moab("POST", "roles", `{"name":"$r"}`), "+role $r"},
	{withPermission(func(id string) func(*writer) error {
		return moab("PUT", "roles/$r", `{"permissions":[{"id":"`+id+`"}]}`)
	}), "+$r holds $p"},
	{moab("POST", "principals", `{"name":"$team","attachedRoles":[{"name":"$r"}]}`), "+principal $team; +$team has $r"},
	{withPermission(func(id string) func(*writer) error { return moab("DELETE", "permissions/"+id, "") }), "-permission $p; -$r holds $p"},
	{moab("DELETE", "roles/$r", ""), "-role $r; -$team has $r"},
	{moab("DELETE", "principals/$team", ""), "-principal $team"},
}

var rightScaleLap = []step{
	{setTitle("observer", true), "+$u@example.com is observer"},
	{setTitle("actor", true), "+$u@example.com is actor"},
	{setTitle("designer", true), "+$u@example.com is designer"},
	{setTitle("actor", false), "-$u@example.com is actor"},
	{setTitle("designer", false), "-$u@example.com is designer"},
	{setTitle("observer", false), "-$u@example.com is observer"},
}

func landscape(action string) func(*writer) error {
	return func(w *writer) error { return w.apis.callLandscape(w.ctx, w.expand(action), nil) }
}

func moab(method, resource, body string) func(*writer) error {
	return func(w *writer) error { return w.apis.callMoab(w.ctx, method, w.expand(resource), w.expand(body), nil) }
}

// withPermission looks up the id of the writer's Moab permission.
func withPermission(write func(id string) func(*writer) error) func(*writer) error {
	return func(w *writer) error {
		var list struct{ Results []moabRecord }
		if err := w.apis.callMoab(w.ctx, "GET", "permissions", "", &list); err != nil {
			return err
		}
		for _, p := range list.Results {
			if p.Label == w.name("p") {
				return write(p.ID)(w)
			}
		}
		return fmt.Errorf("%w: no permission %s", errRefused, w.name("p"))
	}
}

// setTitle first posts the user, which makes it or tells its address.
func setTitle(title string, held bool) func(*writer) error {
	return func(w *writer) error {
		user, err := w.apis.rightScale.call(w.ctx, "POST", "/api/users",
			w.expand(`{"user":{"email":"$u@example.com","first_name":"F","last_name":"L","company":"C","phone":"1"}}`), nil)
		switch {
		case err != nil:
			return err
		case held:
			body := fmt.Sprintf(`{"permission":{"role_title":%q,"user_href":%q}}`, title, user)
			return errorOf(w.apis.rightScale.call(w.ctx, "POST", "/api/permissions", body, nil))
		}
		return errorOf(w.apis.rightScale.call(w.ctx, "DELETE", "/api/permissions/"+path.Base(user)+"-"+title, "", nil))
	}
}

// errRefused marks an answer that no kill explains.
var errRefused = errors.New("refused")

// A roleAPI is called with the token, or else the built-in password.
type roleAPI struct{ base, token string }

// call decodes the body into reply unless that is nil, and returns the Location header.
func (a roleAPI) call(ctx context.Context, method, target, body string, reply any) (string, error) {
	request, err := http.NewRequestWithContext(ctx, method, a.base+target, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	request.Header = http.Header{"Content-Type": {"application/json"}, "X-Api-Version": {"1.5"}}
	if a.token == "" {
		request.SetBasicAuth(administrator, lab.DefaultPassword)
	} else {
		request.Header.Set("Authorization", "Bearer "+a.token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	switch {
	case response.StatusCode >= 300:
		err = fmt.Errorf("%w: %s %s: %s: %s", errRefused, method, target, response.Status, text)
	case err == nil && reply != nil:
		err = json.Unmarshal(text, reply)
	}
	return response.Header.Get("Location"), err
}

type roleAPIs struct{ landscape, moab, rightScale roleAPI }

var printedAddresses = regexp.MustCompile(`Landscape: (\S+)\nMoab: (\S+)\nRightScale: (\S+)\n`)

// roleAPIs logs in at the addresses that the server printed.
func (p *process) roleAPIs() *roleAPIs {
	p.t.Helper()
	var printed []string
	for began := time.Now(); ; time.Sleep(time.Millisecond) { // the log's pipe may lag behind standard output
		if printed = printedAddresses.FindStringSubmatch(p.log.String()); printed != nil {
			break
		}
		if time.Since(began) > time.Minute {
			p.t.Fatalf("no addresses in: %s", &p.log)
		}
	}
	a := &roleAPIs{roleAPI{base: printed[1]}, roleAPI{base: printed[2]}, roleAPI{base: printed[3]}}
	var tokens struct {
		Landscape  string `json:"token"`
		RightScale string `json:"access_token"`
	}
	must(p.t, errorOf(a.landscape.call(p.t.Context(), "POST", "/api/login/access-key", `{"access_key":"KEY","secret_key":"secret"}`, &tokens)))
	must(p.t, errorOf(a.rightScale.call(p.t.Context(), "POST", "/api/oauth2", `{"grant_type":"refresh_token","refresh_token":"token"}`, &tokens)))
	a.landscape.token, a.rightScale.token = tokens.Landscape, tokens.RightScale
	return a
}

func (a *roleAPIs) callLandscape(ctx context.Context, action string, reply any) error {
	return errorOf(a.landscape.call(ctx, "GET", "/api/?version=2011-08-01&action="+action, "", reply))
}

func (a *roleAPIs) callMoab(ctx context.Context, method, resource, body string, reply any) error {
	return errorOf(a.moab.call(ctx, method, "/mws/rest/"+resource+"?api-version=3", body, reply))
}

func (a *roleAPIs) facts(t *testing.T) facts {
	t.Helper()
	f := facts{}
	a.noteLandscape(t, f)
	a.noteMoab(t, f)
	a.noteRightScale(t, f)
	return f
}

func (a *roleAPIs) noteLandscape(t *testing.T, f facts) {
	t.Helper()
	var groups, roles []struct {
		Name, Parent string
		Groups       []string `json:"access_groups"`
	}
	must(t, a.callLandscape(t.Context(), "GetAccessGroups", &groups))
	must(t, a.callLandscape(t.Context(), "GetRoles", &roles))
	for _, g := range groups {
		f.note("group %s in %s", g.Name, g.Parent)
	}
	for _, r := range roles {
		f.note("role %s", r.Name)
		for _, g := range r.Groups {
			f.note("%s covers %s", r.Name, g)
		}
	}
}

type moabRecord struct {
	ID, Name, Label            string
	Permissions, AttachedRoles []moabRecord
}

func (a *roleAPIs) noteMoab(t *testing.T, f facts) {
	t.Helper()
	for _, kind := range []string{"permission", "role", "principal"} {
		var list struct{ Results []moabRecord }
		must(t, a.callMoab(t.Context(), "GET", kind+"s", "", &list))
		for _, record := range list.Results {
			f.note("%s %s", kind, record.Name+record.Label)
			for _, p := range record.Permissions {
				f.note("%s holds %s", record.Name, p.Label)
			}
			for _, r := range record.AttachedRoles {
				f.note("%s has %s", record.Name, r.Name)
			}
		}
	}
}

func (a *roleAPIs) noteRightScale(t *testing.T, f facts) {
	t.Helper()
	var permissions []struct {
		Title string `json:"role_title"`
		Links []struct{ Rel, Href string }
	}
	must(t, errorOf(a.rightScale.call(t.Context(), "GET", "/api/permissions", "", &permissions)))
	for _, p := range permissions {
		for _, link := range p.Links {
			if link.Rel == "user" {
				var user struct{ Email string }
				must(t, errorOf(a.rightScale.call(t.Context(), "GET", link.Href, "", &user)))
				f.note("%s is %s", user.Email, p.Title)
			}
		}
	}
}
