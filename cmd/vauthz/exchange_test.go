package main

import (
	"crypto/tls"
	"strings"
	"testing"

	"github.com/vmware/govmomi/simulator"

	"github.com/vauthz/vauthz/internal/testclient"
)

const awkwardSite = `
groups: ["it's $(us)"]
users: [{name: 'CORP\o''brien', groups: ["it's $(us)"]}]
inventory:
  - {path: /dc, type: Datacenter}
  - {path: "/dc/vm/a*", type: Folder}
  - {path: /dc/vm/ab, type: Folder}
  - {path: "/dc/vm/${x} [1] \"q\" ’%2f", type: VirtualMachine}
`

const awkwardGrants = `
roles:
  - {name: "-x; echo ` + "`id`" + ` %{y}", privileges: [Alarm.Edit]}
  - {name: NetworkConsumer, privileges: [Alarm.Create]}
permissions:
  - {entity: "/dc/vm/a*", group: "it's $(us)", role: "-x; echo ` + "`id`" + ` %{y}"}
  - {entity: "/dc/vm/${x} [1] \"q\" ’%2f", user: 'CORP\o''brien', role: NetworkConsumer, propagate: false}
  - {entity: /, user: 'CORP\o''brien', role: ReadOnly, propagate: false}
`

func succeed(t *testing.T, args ...string) string {
	t.Helper()
	result := runVauthz(t, args...)
	if result.Code != 0 {
		t.Fatalf("%v: %+v", args, result)
	}
	return result.Stdout
}

func TestAnExportedScriptRecreatesTheLabAndAnImportReadsItBack(t *testing.T) {
	t.Parallel()
	whole := writeFile(t, "whole.yaml", awkwardSite+awkwardGrants)
	script := writeFile(t, "grant.sh", succeed(t, "export", "-lab", whole, "-format", "govc"))
	p := serve(t, "-memory", "-lab", writeFile(t, "site.yaml", awkwardSite))
	for range 2 {
		if result := testclient.Run(t, testclient.Env(t), "sh", "-c", p.exportLine+`; sh "$0"`, script); result.Code != 0 {
			t.Fatalf("%+v\n%s", result, readFile(t, script))
		}
	}
	address := p.urlFor(administrator, "vauthz").String()
	for _, command := range []string{"export", "import"} {
		succeed(t, "diff", whole, writeFile(t, "read.yaml", succeed(t, command, "-k", "-url", address)))
	}
	if result := runVauthz(t, "import", "-url", address); result.Code != exitError || !strings.Contains(result.Stderr, "certificate") {
		t.Errorf("without -k: %+v", result)
	}
}

func TestOtherExportsKeepNamesAsText(t *testing.T) {
	t.Parallel()
	whole := writeFile(t, "whole.yaml", awkwardSite+awkwardGrants+"  - {entity: global, user: 'CORP\\o''brien', role: ReadOnly}\n")
	wantContains(t, succeed(t, "export", "-lab", whole, "-format", "terraform"),
		"name = \"-x; echo `id` %%{y}\"", `name = "/dc/vm/$${x} \\[1] \"q\" ’%2f"`, `user_or_group = "CORP\\o'brien"`,
		"-role ReadOnly -propagate=false /\n", "# The provider cannot create the global permission")
	wantContains(t, succeed(t, "export", "-lab", whole, "-format", "powercli"),
		`Set-Permission '/dc/vm/${x} [1] "q" ’’%2f' 'CORP\o''brien' $false 'NetworkConsumer' $false`, `'VSPHERE.LOCAL\it''s $(us)' $true`,
		"\nConnect-Global either\n", `Test-Global 'CORP\o''brien' $false @('ReadOnly Yes')`, `Set-Global 'CORP\o''brien' $false 'ReadOnly' $true`)
}

func TestImportFromFiles(t *testing.T) {
	t.Parallel()
	admin := serve(t, "-memory").admin()
	imported := succeed(t, "import", writeFile(t, "a", admin.Run("role.usage", "-json")), writeFile(t, "b", admin.Run("find", "-l", "-i", "/")))
	succeed(t, "why", "-lab", writeFile(t, "lab.yaml", imported), "bob", "System.Read", "/DC0/vm/DC0_H0_VM0")
}

func TestCompareAgreesWithVauthzAndNotWithVcsim(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"-vcsim=false", "-vcsim"} {
		address := serve(t, "-memory", flag).urlFor(administrator, "vauthz").String()
		wantContains(t, succeed(t, "compare", "-k", "-url", address), "Users: 5. Entities: 23. Disagreements: 0.")
	}

	model := simulator.VPX()
	if err := model.Create(); err != nil {
		t.Fatal(err)
	}
	defer model.Remove()
	model.Service.TLS = new(tls.Config)
	stock := model.Service.NewServer()
	defer stock.Close()
	result := runVauthz(t, "compare", "-k", "-url", stock.URL.String())
	if wantContains(t, result.Stdout, "only the endpoint grants", "vauthz's reason"); result.Code != 1 {
		t.Errorf("against vcsim: %+v", result)
	}
}
