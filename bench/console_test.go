//go:build linux

package bench

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/vauthz/vauthz"
	"github.com/vauthz/vauthz/lab"
)

// BenchmarkConsole has an administrator fetch whole pages about another user.
func BenchmarkConsole(b *testing.B) {
	for _, size := range []inventorySize{inventoryTenth, inventoryFull} {
		srv := vauthz.Start(b, vauthz.WithLabFiles(size.file(b)), withConsole)
		jar, _ := cookiejar.New(nil) // fails only on bad options
		client, console := http.Client{Jar: jar, Transport: srv.Client(b, admin).DefaultTransport()}, "https://"+srv.URL().Host+"/ui/"
		response, err := client.PostForm(console+"login", url.Values{"user": {admin}, "password": {lab.DefaultPassword}})
		wantPage(b, response, err, "Log out")

		vm := srv.Ref(b, "/DC0/vm/team0/team0-vm0").Value
		for _, page := range []struct{ name, query, shows string }{{"why", "entity=" + vm, "Who else"}, {"search", "q=vm44", "team0-vm44"}} {
			b.Run(page.name+"/"+size.name, func(b *testing.B) {
				for b.Loop() {
					response, err := client.Get(console + "?user=" + inventoryAuditor + "&" + page.query)
					wantPage(b, response, err, page.shows)
				}
			})
		}
	}
}

func wantPage(b *testing.B, response *http.Response, err error, text string) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
	defer response.Body.Close()
	if page, err := io.ReadAll(response.Body); err != nil || !strings.Contains(string(page), text) {
		b.Fatalf("the page lacks %q: %v\n%s", text, err, page)
	}
}
