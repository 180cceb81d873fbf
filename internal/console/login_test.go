package console_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/authz"
)

func (v visitor) wantLoggedOut() {
	v.t.Helper()
	for _, path := range []string{"/ui/", "/ui/children?parent=group-d1", "/ui/activity", "/ui/activity/lab", "/ui/roles"} {
		if to := v.get(path).wantStatus(http.StatusSeeOther).header.Get("Location"); to != "/ui/login?next="+url.QueryEscape(path) {
			v.t.Errorf("%s leads to %s", path, to)
		}
	}
}

func TestLoginIsRefused(t *testing.T) {
	var log bytes.Buffer
	v := start(t, vauthz.WithLogger(slog.New(slog.NewTextHandler(&log, nil)))).visitor()
	for _, c := range []struct{ user, password, want string }{
		{"member", "guess-1", "is wrong"},
		{"member", "", "is wrong"},
		{"nobody", "guess-2", "is wrong"},
		{"team", "pw", "is wrong"},
		{"stranger", "pw", "no permission anywhere"},
	} {
		v.post("/ui/login", url.Values{"user": {c.user}, "password": {c.password}}).wantStatus(http.StatusForbidden).want(c.want).wantNo("guess")
	}
	v.post("/ui/login", url.Values{"user": {strings.Repeat("x", 1<<17)}}).wantStatus(http.StatusBadRequest).want("64 KiB")
	v.send(http.MethodPost, "/ui/login", "user=member&password=pw",
		http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Sec-Fetch-Site": {"cross-site"}}).wantStatus(http.StatusForbidden)
	v.wantLoggedOut()
	must(t, v.Close())
	if !strings.Contains(log.String(), "login failed") || strings.Contains(log.String(), "guess") {
		t.Errorf("the log should have the failures and no password:\n%s", &log)
	}
}

func TestLoginLeadsOnlyIntoTheConsole(t *testing.T) {
	v := start(t).visitor()
	for next, want := range map[string]string{
		"/ui/roles?role=Admin":          "/ui/roles?role=Admin",
		"/ui/?user=member":              "/ui/?user=member",
		"":                              "/ui/",
		"https://example.invalid/ui/x":  "/ui/x",
		"//example.invalid":             "/ui/",
		`/ui/../\example.invalid`:       "/ui/",
		"/ui/%2e%2e/vauthz/backup":      "/ui/",
		"javascript:alert(1)":           "/ui/",
		"/ui/roles\r\nSet-Cookie: a=b;": "/ui/",
	} {
		reply := v.post("/ui/login", url.Values{"user": {"member@vsphere.local"}, "password": {"pw"}, "next": {next}})
		if got := reply.header.Get("Location"); got != want {
			t.Errorf("%q leads to %q, want %q", next, got, want)
		}
		cookie, err := http.ParseSetCookie(reply.header.Get("Set-Cookie"))
		if err != nil || !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteLaxMode || cookie.Path != "/ui/" {
			t.Errorf("got the cookie %+v, %v", cookie, err)
		}
	}
}

func TestLoginEnds(t *testing.T) {
	for name, end := range map[string]func(visitor){
		"at logout, even if the cookie is kept": func(v visitor) {
			console := &url.URL{Scheme: "https", Host: v.URL().Host, Path: "/ui/"}
			kept := v.client.Jar.Cookies(console)
			v.post("/ui/logout", nil)
			v.client.Jar.SetCookies(console, kept)
		},
		"when idle": func(v visitor) { v.elapsed.Add(int64(31 * time.Minute)) },
		"with the last permission": func(v visitor) {
			must(v.t, v.Update(func(tx *authz.Tx) error { return tx.LeaveGroup(authz.User("member"), "team") }))
		},
		"for a namesake": func(v visitor) {
			must(v.t, v.Update(func(tx *authz.Tx) error { return tx.RemoveAccount(authz.User("member")) }))
			must(v.t, v.Apply("users: [{name: member, password: pw, groups: [team]}]"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := start(t).logIn("member")
			for range 2 {
				v.elapsed.Add(int64(29 * time.Minute))
				v.get("/ui/").wantStatus(http.StatusOK)
			}
			end(v)
			v.wantLoggedOut()
		})
	}
}

func TestEveryReplyHasAStrictPolicy(t *testing.T) {
	v := start(t).logIn("member")
	for path, status := range map[string]int{
		"/ui/": 200, "/ui/login": 200, "/ui/static/console.js": 200, "/ui/activity/lab": 200,
		"/ui/static/": 404, "/ui/nothing": 404, "/ui/?entity=x": 404, "/ui/?privilege=x": 404, "/ui/roles?role=x": 404, "/ui/activity?check=x": 404,
		"/ui/children?parent=group-d1&from=-1": 400, "/ui/children?parent=group-d1&from=9&to=99": 200,
	} {
		policy := v.get(path).wantStatus(status).header.Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'none';") || strings.Contains(policy, "unsafe") || strings.Contains(policy, "*") {
			t.Errorf("%s has the policy %q", path, policy)
		}
	}
	v.post("/ui/roles", nil).wantStatus(http.StatusMethodNotAllowed)
	if to := v.get("/").header.Get("Location"); to != "/ui/" {
		t.Errorf("the server's own address leads to %q", to)
	}
}
