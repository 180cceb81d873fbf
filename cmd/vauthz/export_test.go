package main

import (
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

const exportSite = `
groups: [ops]
users: [{name: ci, groups: [ops]}, {name: bob}]
roles: [{name: deploy, privileges: [Alarm.Edit]}]
inventory:
  - {path: /dc, type: Datacenter}
  - {path: /dc/vm/prod, type: Folder}
  - {path: /dc/vm/prod/web, type: VirtualMachine}
permissions: [{entity: /dc, user: bob, role: deploy}]
`

const unawareOfTheSite = `
users: [{name: BOB}]
roles: [{name: deploy, privileges: [Alarm.Create]}, {name: fresh, privileges: [Alarm.Create]}]
inventory: [{path: /dc, type: Datacenter}, {path: /dc/vm/prod, type: VirtualMachine}]
permissions:
  - {entity: /dc, user: BOB, role: ReadOnly}
  - {entity: /dc/vm/prod, user: BOB, role: fresh}
  - {entity: /, user: Administrator, role: ReadOnly}
`

var conflictsWithTheSite = []string{
	"The role deploy exists with other privileges: Alarm.Edit", "another permission on /dc (role, propagates): deploy Yes",
	"not a VirtualMachine", "another permission on / (role, propagates): Admin Yes", "Nothing was changed",
}

// runExport runs the govc script of an export against a server.
func runExport(t *testing.T, exportLine, force string, args ...string) testclient.Result {
	t.Helper()
	script := writeFile(t, "grant.sh", succeed(t, append([]string{"export", "-format", "govc"}, args...)...))
	return testclient.Run(t, append(testclient.Env(t), "VAUTHZ_FORCE="+force), "sh", "-c", exportLine+`; sh "$0"`, script)
}

func TestAScriptChangesNothingOnAVCenterThatDiffersFromItsLab(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", exportSite)
	p := serve(t, "-memory", "-lab", site)
	result := runExport(t, p.exportLine, "", "-lab", writeFile(t, "unaware.yaml", unawareOfTheSite))
	wantContains(t, result.Stderr, conflictsWithTheSite...)
	if result.Code == 0 || strings.Contains(p.admin().Run("role.ls"), "fresh") {
		t.Errorf("the script went on: %+v", result)
	}
	succeed(t, "diff", site, writeFile(t, "now.yaml", succeed(t, "export", "-k", "-url", p.urlFor(administrator, "vauthz").String())))

	forced := writeFile(t, "forced.yaml", "roles: [{name: deploy, privileges: [Alarm.Create]}]")
	if result := runExport(t, p.exportLine, "1", "-lab", forced); result.Code != 0 {
		t.Fatalf("%+v", result)
	}
	wantContains(t, p.admin().Run("role.ls", "deploy"), "Alarm.Create")

	// The base's role is now wider than the lab believes.
	borrower := writeFile(t, "borrower.yaml", "permissions: [{entity: /dc, user: ci, role: deploy}]")
	wantContains(t, runExport(t, p.exportLine, "", "-base", site, "-lab", borrower).Stderr, "The role deploy exists", "Nothing was changed")
}

func TestAScriptWithABaseSetsOnlyTheDifference(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", exportSite)
	recording := writeFile(t, "role.yaml", `permissions: [{entity: /dc/vm/prod, user: ci, role: deploy}]`)
	p := serve(t, "-memory", "-lab", site)
	p.admin().Run("permissions.remove", "-principal", "bob", "/dc")
	if result := runExport(t, p.exportLine, "", "-lab", site, "-lab", recording, "-base", site); result.Code != 0 {
		t.Fatalf("%+v", result)
	}
	if held := p.admin().Run("permissions.ls", "/dc/vm/prod"); !strings.Contains(held, `\ci`) || strings.Contains(held, "bob") {
		t.Errorf("want ci's permission, and bob's not brought back:\n%s", held)
	}
	for _, args := range [][]string{{"-lab", recording}, {"-format", "govc"}} {
		if result := runVauthz(t, append([]string{"export", "-base", site}, args...)...); !strings.Contains(result.Stderr, "-base needs") {
			t.Errorf("%v: %+v", args, result)
		}
	}
}

func TestAScriptThatStopsHasNotGrantedPastAnException(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", exportSite)
	p := serve(t, "-memory", "-lab", site)
	result := runExport(t, p.exportLine, "", "-base", site, "-lab", writeFile(t, "role.yaml", `
users: [{name: absent, groups: [ops]}]
permissions: [{entity: /dc, group: ops, role: deploy}, {entity: /dc/vm/prod/web, user: absent, role: NoAccess}]`))
	if held := p.admin().Run("permissions.ls", "/dc"); result.Code == 0 || strings.Contains(held, `\ops`) {
		t.Errorf("%+v\n%s", result, held)
	}
}
