package conformance

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/vmware/govmomi/object"
	"github.com/vmware/govmomi/vim25/types"
)

func (c *caller) setOption(key string, value any) error {
	return object.NewOptionManager(c.Client.Client, *c.ServiceContent.Setting).Update(c.t.Context(), []types.BaseOptionValue{&types.OptionValue{Key: key, Value: value}})
}

const bufferSize = "config.vpxd.privCheck.bufferSize"

func (c *apiClient) latestCheck() (marker string) {
	c.t.Helper()
	c.send("GET /privilege-checks/latest").is(http.StatusOK).into(&marker)
	return marker
}

type checkPage struct {
	Checks    []string // user, privilege and path
	Marker    string
	Truncated bool
}

func (c *apiClient) checks(query, filter string) (page checkPage) {
	c.t.Helper()
	var body struct {
		Items []struct {
			Object    struct{ Type, ID string }
			Principal struct{ Name, Domain string }
			Privilege string
		}
	}
	reply := c.send("POST /privilege-checks?action=list&"+query, `{"filter": {`+filter+`}}`).is(http.StatusOK)
	reply.into(&body)
	reply.into(&page)
	for _, i := range body.Items {
		page.Checks = append(page.Checks, i.Principal.Name+" "+i.Privilege+" "+c.srv.path(ref{Type: i.Object.Type, Value: i.Object.ID}))
	}
	return page
}

const powerChecks = `"privileges": ["` + powerOn + `", "` + powerOff + `"]`

func TestThePrivilegeRecorderListsChecksBetweenMarkers(t *testing.T) {
	eachServer(t, site(user(alice, prod, starter), user(bob, prod, readOnly)), func(t *testing.T, srv *server) {
		api, first, second := srv.apiAdmin(), srv.as(alice), srv.as(alice)
		tryPowerOff := func(ctx context.Context, c *caller, vm string) { _, _ = c.vm(vm).PowerOff(ctx) }
		tryPowerOff(t.Context(), first, web)
		equal(t, "while it is off", api.checks("", "").Checks, nil)

		must(t, srv.admin().setOption(bufferSize, "5000000"))
		tryPowerOff(t.Context(), first, web)
		start := api.latestCheck()
		tryPowerOff(t.Context(), first, web)
		tryPowerOff(t.Context(), second, web)
		second.UseJSON(false) // govmomi labels only SOAP calls
		must(t, errorOf(second.vm(db).PowerOn(context.WithValue(t.Context(), types.ID{}, "job-7"))))
		tryPowerOff(t.Context(), srv.as(bob), db)
		between := "marker=" + start + "&end_marker=" + api.latestCheck()
		tryPowerOff(t.Context(), srv.as(bob), web)

		all := []string{"alice " + powerOff + " " + web, "alice " + powerOn + " " + db, "bob " + powerOff + " " + db}
		for filter, want := range map[string][]string{
			powerChecks: all,
			powerChecks + `, "objects": [` + srv.apiObject(db) + `]`:                     all[1:],
			powerChecks + `, "principals": [{"name": "BOB", "domain": "vsphere.local"}]`: all[2:],
			powerChecks + `, "principals": [null]`:                                       nil,
			powerChecks + `, "sessions": ["` + second.session().Key + `"]`:               all[:2],
			powerChecks + `, "op_ids": ["job-7"]`:                                        all[1:2],
		} {
			equal(t, filter, api.checks(between, filter).Checks, want)
		}

		var paged []string
		for page := (checkPage{Marker: start}); ; {
			next := api.checks("size=1&marker="+page.Marker, powerChecks)
			if next.Checks == nil {
				equal(t, "the marker of an empty page", next.Marker, page.Marker)
				break
			}
			page, paged = next, append(paged, next.Checks...)
		}
		equal(t, "page by page", paged, append(all, "bob "+powerOff+" "+web))
	})
}

func TestThePrivilegeRecorderIsBounded(t *testing.T) {
	eachServer(t, site(user(bob, root, readOnly)), func(t *testing.T, srv *server) {
		api, admin := srv.apiAdmin(), srv.admin()
		must(t, admin.setOption("config.vpxd.privilegeChecks.bufferSize", "2"))
		start := api.latestCheck()
		for _, vm := range []string{web, db, scratch} {
			_, _ = admin.vm(vm).PowerOff(t.Context())
		}
		page := api.checks("marker="+start, "")
		equal(t, "what is left", fmt.Sprint(len(page.Checks), page.Truncated), "2 true")

		must(t, admin.setOption(bufferSize, "0"))
		equal(t, "once it is off", api.checks("", "").Checks, nil)
		equal(t, "a bad size is refused", admin.setOption(bufferSize, "many") != nil, true)
		faults(t, "a reader's change", srv.as(bob).setOption(bufferSize, "1"), srv.denied(root, "Global.Settings"))
		api.send("POST /privilege-checks?action=list&marker=x.0.0").fails("NOT_FOUND")
		api.send("POST /privilege-checks?action=list&size=-1").fails("INVALID_ARGUMENT")
		for _, filter := range []string{`{"objects": [{"id": "group-d1"}]}`, `{"principals": [{"name": "bob"}]}`} {
			api.send("POST /privilege-checks?action=list", `{"filter": `+filter+`}`).fails("INVALID_ARGUMENT")
		}
		reader := srv.apiAs(bob, "bob-secret")
		reader.send("GET /privilege-checks/latest").fails("UNAUTHORIZED")
		reader.send("POST /privilege-checks?action=list").fails("UNAUTHORIZED")
	})
}

func TestThePrivilegeRecorderWaitsForAMatch(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		api, admin := srv.apiAdmin(), srv.admin()
		must(t, admin.setOption(bufferSize, "1000"))
		start, vm, done := api.latestCheck(), admin.vm(db), make(chan error)
		equal(t, "after the time-out", api.checks("timeout_ms=20&marker="+start, powerChecks).Checks, nil)
		go func() { done <- errorOf(vm.PowerOn(t.Context())) }()
		got := api.checks("timeout_ms=60000&marker="+start, powerChecks).Checks
		must(t, <-done)
		equal(t, "the match", slices.Contains(got, "Administrator "+powerOn+" "+db), true)
	})
}
