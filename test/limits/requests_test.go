//go:build linux

package limits

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/server"
)

func TestRequestsPastALimitAreRefused(t *testing.T) {
	repeat := strings.Repeat
	padded := func(padding string) string { return call("ServiceInstance", "CurrentTime", padding) }
	query := func(entities, privileges int, id string) string {
		return call("AuthorizationManager", "HasUserPrivilegeOnEntities", repeat(`<entities type="Folder">group-d1</entities>`, entities)+
			"<userName>alice@vsphere.local</userName>"+repeat("<privId>"+id+"</privId>", privileges))
	}
	retrieve := func(paths, selections string) string {
		return call("PropertyCollector", "RetrieveProperties", "<specSet><propSet><type>Folder</type>"+paths+
			`</propSet><objectSet><obj type="Folder">group-d1</obj>`+selections+"</objectSet></specSet>")
	}
	const name = "<pathSet>name</pathSet>"
	keyed := func(length int) string { return "<pathSet>tag[" + repeat("k", length-len("tag[]")) + "]</pathSet>" }
	role := func(length int) string {
		return call("AuthorizationManager", "AddAuthorizationRole", "<name>"+repeat("é", length)+"</name>")
	}
	folder := func(length int) string {
		return envelope(`<CreateFolder xmlns="urn:vim25"><_this type="Folder">group-d1</_this><name>` + repeat("é", length) + "</name></CreateFolder>")
	}
	c := serve(t).loggedIn(t)
	var views strings.Builder
	for range 500 {
		views.WriteString(c.newView(t, "ListView", ""))
	}
	list := c.newView(t, "ListView", views.String())
	// A walk tries n traversals on each of the 500 views in the list.
	walk := func(n int) string {
		return retrieve(name, "</objectSet><objectSet>"+list+
			`<selectSet xsi:type="TraversalSpec"><name>in</name><type>ListView</type><path>view</path>`+
			repeat("<selectSet><name>in</name></selectSet>", n)+"</selectSet>")
	}

	large := c.largeRetrieval(t, 700)
	t.Run("paged reply", func(t *testing.T) {
		if r := c.succeeds(t, strings.ReplaceAll(large, "RetrieveProperties", "RetrievePropertiesEx")); !strings.Contains(r.body, "<token>") {
			t.Error("the reply has no token for the rest")
		}
	})

	for _, test := range []struct{ name, within, past, fault, text string }{
		{"body", padded(repeat(" ", 8<<20-1000)), padded(repeat(" ", 8<<20)), "InvalidRequest", "larger than 8 MiB"},
		{"depth", padded(repeat("<a>", 97) + repeat("</a>", 97)), padded(repeat("<a>", 98) + repeat("</a>", 98)), "InvalidRequest", "100 deep"},
		{"array", query(1, 190_000, "p"), query(1, 200_000, "p"), "InvalidRequest", "200000 elements"},
		{"DTD", greeting, `<!DOCTYPE Envelope [<!ENTITY a "b">]>` + greeting, "InvalidRequest", "DTD"},
		{"role name", role(255), role(256), "InvalidName", "exceeds the maximum number of characters"},
		{"entity name", folder(80), folder(81), "InvalidName", "exceeds the maximum number of characters"},
		{"privilege id", query(1, 1, repeat("é", 255)), query(10_000, 1, repeat("p", 1<<20)), "SystemError", "255 characters"},
		{"repeated ids", query(100, 100, repeat("p", 255)), query(1000, 1000, repeat("p", 255)), "SystemError", "64 MiB"},
		{"answers", query(100, 1000, "p"), query(1001, 1000, "p"), "SystemError", "1000000 privileges"},
		{"path length", retrieve(keyed(1024), ""), retrieve(keyed(1025), ""), "SystemError", "1024 characters"},
		{"paths", retrieve(repeat(name, 10_000), ""), retrieve(repeat(name, 10_001), ""), "SystemError", "10000 property paths"},
		{"reply", allOfTheManager, large, "SystemError", "larger than 64 MiB"},
		{"traversal", walk(10), walk(21_000), "SystemError", "10000000 steps"},
	} {
		t.Run(test.name, func(t *testing.T) {
			c.succeeds(t, test.within)
			c.isRefused(t, test.past, test.fault, test.text)
		})
	}
	t.Run("header", func(t *testing.T) {
		long := c
		long.cookie = repeat("c", 80<<10)
		if r := long.post(t, greeting); r.status != http.StatusRequestHeaderFieldsTooLarge {
			t.Errorf("got status %d", r.status)
		}
		c.succeeds(t, greeting)
	})
}

func TestWhatPilesUpIsBounded(t *testing.T) {
	stranger := serve(t, "-tls=false")
	modest, c := stranger.loggedInAs(t, "alice@vsphere.local"), stranger.loggedIn(t)
	oldestTicket := modest.cloneRequest(t)
	for _, test := range []struct {
		name    string
		client  client
		request string
		room    int
		text    string
	}{
		{"objects of a session", c, call("PropertyCollector", "CreatePropertyCollector", ""), 2000, "a session may hold 2000"},
		{"tickets", c, acquireTicket, 10_000 - 1, "too many tickets"},
		{"sessions", stranger, login, 10_000 - 2, "10000 sessions"},
	} {
		t.Run(test.name, func(t *testing.T) {
			for range test.room {
				test.client.succeeds(t, test.request)
			}
			test.client.isRefused(t, test.request, "SystemError", test.text)
		})
	}
	// The full tables make room for another user, and not at the cost of their oldest rows, which are hers.
	c.succeeds(t, currentTime)
	stranger.succeeds(t, modest.cloneRequest(t))
	stranger.succeeds(t, oldestTicket)
	modest.succeeds(t, currentTime)
	c.succeeds(t, logout)
	stranger.loggedIn(t)
}

func TestAliasesInALabAreBounded(t *testing.T) {
	text := "groups:\n  - &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		text += fmt.Sprintf("  - &a%d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 10))
	}
	file := filepath.Join(t.TempDir(), "lab.yaml")
	must(t, os.WriteFile(file, []byte(text), 0o600))
	refusesLab(t, file, "64 MiB")
}

func TestALabHasASizeLimit(t *testing.T) {
	file := filepath.Join(t.TempDir(), "lab.yaml")
	must(t, os.WriteFile(file, nil, 0o600))
	must(t, os.Truncate(file, 128<<20+1))
	refusesLab(t, file, "128 MiB")
}

func refusesLab(t *testing.T, file, text string) {
	t.Helper()
	cmd := serveCommand(t, "-lab", file)
	if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(output), text) {
		t.Errorf("got %v: %.600s, want a refusal with %q", cmd.ProcessState, output, text)
	}
}

// The server is in this process, so that its live heap can be read exactly.
func TestMemoryReturnsAfter2000Logins(t *testing.T) {
	srv, err := server.Start(server.Config{PlainHTTP: true})
	must(t, err)
	defer srv.Close()
	stranger := newClient(t, srv.URL)
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // empties the pools
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	// Each login holds a collector with this filter.
	filter := call("PropertyCollector", "CreateFilter", "<spec><propSet><type>Folder</type><all>true</all></propSet>"+
		`<objectSet><obj type="Folder">group-d1</obj></objectSet></spec><partialUpdates>false</partialUpdates>`)
	before := heap()
	clients := make([]client, 2000)
	for i := range clients {
		clients[i] = stranger.loggedIn(t)
	}
	for _, c := range clients {
		c.succeeds(t, filter)
	}
	held := heap() - before
	for _, c := range clients {
		c.succeeds(t, logout)
	}
	// What stays is an event for each login and logout, in a log of bounded length.
	if kept := heap() - before; kept > held/3 {
		t.Errorf("the logins took %d bytes, of which %d stay", held, kept)
	}
}
