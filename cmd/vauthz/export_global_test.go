package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

const globalSite = `
groups: ["<a&b> \"role\": it's $(é+)"]
users: [{name: 'CORP\o''brien'}, {name: bob}, {name: admin2, password: 'a"b\c:d'}]
inventory: [{path: /dc, type: Datacenter}]
permissions: [{entity: global, user: bob, role: ReadOnly}, {entity: global, user: admin2, role: Admin}]
`

const globalGrants = `
roles: [{name: "-x; echo $y", privileges: [Alarm.Edit]}]
permissions:
  - {entity: global, group: "<a&b> \"role\": it's $(é+)", role: "-x; echo $y"}
  - {entity: global, user: 'CORP\o''brien', role: ReadOnly, propagate: false}
  - {entity: global, user: bob, role: NoAccess}
`

func (p *process) savedLab() string {
	p.t.Helper()
	return writeFile(p.t, "now.yaml", succeed(p.t, "export", "-k", "-url", p.urlFor(administrator, "vauthz").String()))
}

func TestAScriptSetsGlobalPermissionsOnEveryVersion(t *testing.T) {
	t.Parallel()
	testclient.Program(t, "curl")
	for _, c := range []struct{ server, lab string }{{"7.0", "7.0"}, {"8.0", ""}, {"9.0", "9.0"}, {"", ""}} {
		t.Run(fmt.Sprintf("server %s, lab %s", c.server, c.lab), func(t *testing.T) {
			t.Parallel()
			withVersion := func(version, text string) string {
				if version != "" {
					text += fmt.Sprintf("apiVersion: %q\n", version)
				}
				return writeFile(t, "lab.yaml", text)
			}
			site, base, grants := withVersion(c.server, globalSite), withVersion(c.lab, globalSite), writeFile(t, "grants.yaml", globalGrants)
			p := serve(t, "-memory", "-lab", site)
			login := p.exportLine + ` GOVC_USERNAME=admin2 GOVC_PASSWORD='a"b\c:d'`

			unaware := withVersion(c.lab, strings.Replace(globalSite, "{entity: global, user: bob, role: ReadOnly}, ", "", 1))
			demotion := writeFile(t, "demotion.yaml", "permissions: [{entity: global, user: admin2, role: ReadOnly}]")
			wantContains(t, runExport(t, login, "", "-base", unaware, "-lab", grants, "-lab", demotion).Stderr, "Nothing was changed",
				`bob has another global permission (role id, propagates): -2 Yes`, `admin2 has another global permission (role id, propagates): -1 Yes`)
			succeed(t, "diff", site, p.savedLab())

			for range 2 {
				if result := runExport(t, login, "", "-base", base, "-lab", grants); result.Code != 0 || result.Stdout+result.Stderr != "" {
					t.Fatalf("%+v", result)
				}
			}
			succeed(t, "diff", writeFile(t, "want.yaml", succeed(t, "export", "-lab", site, "-lab", grants)), p.savedLab())

			// What was just set is found, by its awkward name.
			other := writeFile(t, "other.yaml", `permissions: [{entity: global, group: "<a&b> \"role\": it's $(é+)", role: ReadOnly}]`)
			wantContains(t, runExport(t, login, "", "-base", base, "-lab", other).Stderr, "$(é+) has another global permission")
		})
	}
}

func TestAScriptStopsAtAFaultOfTheMOB(t *testing.T) {
	t.Parallel()
	testclient.Program(t, "curl")
	site := writeFile(t, "site.yaml", globalSite+"apiVersion: '8.0'\n")
	absent := writeFile(t, "absent.yaml", "{users: [{name: absent}], permissions: [{entity: global, user: absent, role: ReadOnly}]}")
	result := runExport(t, serve(t, "-memory", "-lab", site).exportLine, "", "-base", site, "-lab", absent)
	if result.Code == 0 || !strings.Contains(result.Stderr, "AddGlobalAccessControlList failed") {
		t.Errorf("%+v", result)
	}
}

func TestARecordedGlobalGrantIsExportedAndSuffices(t *testing.T) {
	t.Parallel()
	site, recording := writeFile(t, "site.yaml", "users: [{name: ci, password: pw}]"), filepath.Join(t.TempDir(), "role.yaml")
	succeed(t, "run", "-lab", site, "-user", "ci", "-record", recording, "--", testclient.GovcPath(t), "tags.category.create", "env")
	wantContains(t, readFile(t, recording), "entity: global")
	p := serve(t, "-memory", "-vcsim", "-lab", site)
	if result := runExport(t, p.exportLine, "", "-base", site, "-lab", recording); result.Code != 0 {
		t.Fatalf("%+v", result)
	}
	p.govc("ci@vsphere.local", "pw").Run("tags.category.create", "env")
}
