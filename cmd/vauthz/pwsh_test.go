package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vauthz/vauthz/internal/testclient"
)

// pwshEnv keeps PowerShell from calling its makers.
var pwshEnv = []string{"POWERSHELL_TELEMETRY_OPTOUT=1", "POWERSHELL_UPDATECHECK=Off"}

// runInPwsh runs commands with a stand-in for PowerCLI, logged in as $administrator. The arguments are in $args.
func (p *process) runInPwsh(commands string, args ...string) testclient.Result {
	p.t.Helper()
	standIn, err := filepath.Abs("testdata/powercli.ps1")
	if err != nil {
		p.t.Fatal(err)
	}
	script := writeFile(p.t, "commands.ps1", `$ErrorActionPreference = 'Stop'
		$administrator = [pscredential]::new('`+administrator+`', (ConvertTo-SecureString vauthz -AsPlainText))
		. $env:STAND_IN $env:SERVER $administrator
		`+commands)
	env := append(testclient.Env(p.t), "HOME="+p.t.TempDir(), "NO_COLOR=1", "STAND_IN="+standIn, "SERVER="+p.urlFor("", "").String())
	return testclient.Run(p.t, append(env, pwshEnv...), testclient.Program(p.t, "pwsh"), append([]string{"-NoProfile", "-NonInteractive", "-File", script}, args...)...)
}

func powerCLIScript(t *testing.T, args ...string) string {
	t.Helper()
	return writeFile(t, "grant.ps1", succeed(t, append([]string{"export", "-format", "powercli"}, args...)...))
}

func TestInPwshAScriptRecreatesTheLab(t *testing.T) {
	t.Parallel()
	const twins = `  - {path: /dc/network/seg/g-1, id: g-1, type: DistributedVirtualPortgroup, nsx: true}
  - {path: /dc/network/seg/g-2, id: g-2, type: DistributedVirtualPortgroup, nsx: true}
`
	whole := writeFile(t, "whole.yaml", awkwardSite+twins+awkwardGrants+"  - {entity: /dc/network/seg/g-2, user: 'CORP\\o''brien', role: ReadOnly}\n")
	p := serve(t, "-memory", "-lab", writeFile(t, "site.yaml", awkwardSite+twins))
	if result := p.runInPwsh(`& $args[0]; & $args[0]`, powerCLIScript(t, "-lab", whole)); result != (testclient.Result{}) {
		t.Fatalf("%+v", result)
	}
	succeed(t, "diff", whole, p.savedLab())
}

func TestInPwshAScriptChangesNothingOnAVCenterThatDiffers(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", exportSite)
	p := serve(t, "-memory", "-lab", site)
	result := p.runInPwsh(`& $args[0]`, powerCLIScript(t, "-lab", writeFile(t, "unaware.yaml", unawareOfTheSite)))
	wantContains(t, result.Stdout+result.Stderr, conflictsWithTheSite...)
	if result.Code == 0 {
		t.Errorf("the script went on: %+v", result)
	}
	succeed(t, "diff", site, p.savedLab())
}

func TestInPwshAScriptSetsGlobalPermissions(t *testing.T) {
	t.Parallel()
	for api, version := range map[string]string{"MOB": "8.0", "REST": "9.0"} {
		t.Run(api, func(t *testing.T) {
			t.Parallel()
			site, base := writeFile(t, "site.yaml", globalSite+fmt.Sprintf("apiVersion: %q\n", version)), writeFile(t, "base.yaml", globalSite)
			grants := writeFile(t, "grants.yaml", globalGrants)
			other := writeFile(t, "other.yaml", `permissions: [{entity: global, group: "<a&b> \"role\": it's $(é+)", role: ReadOnly}]`)
			p := serve(t, "-memory", "-lab", site)
			result := p.runInPwsh(`$credential = [pscredential]::new('admin2', (ConvertTo-SecureString 'a"b\c:d' -AsPlainText))
				foreach ($script in $args[0, 0, 1]) { & $script -Credential $credential; 'done' }`,
				powerCLIScript(t, "-base", base, "-lab", grants), powerCLIScript(t, "-base", base, "-lab", other))
			wantContains(t, result.Stdout+result.Stderr, "done\ndone\nWARNING", "$(é+) has another global permission", "Nothing was changed")
			succeed(t, "diff", writeFile(t, "want.yaml", succeed(t, "export", "-lab", site, "-lab", grants)), p.savedLab())
		})
	}
}

func TestInPwshEveryWayToSaveIsImported(t *testing.T) {
	t.Parallel()
	site := writeFile(t, "site.yaml", awkwardSite+awkwardGrants)
	p := serve(t, "-memory", "-lab", site)
	inventory, dir := writeFile(t, "inventory.txt", p.admin().Run("find", "-l", "-i", "/")), t.TempDir()
	result := p.runInPwsh(`Set-Location $args[0]
		$FormatEnumerationLimit = -1
		$saved = @{ roles = Get-VIRole | Where-Object IsSystem -EQ $false; permissions = Get-VIPermission }
		foreach ($name in $saved.Keys) {
			$saved[$name] | ConvertTo-Json > "$name.json"
			$saved[$name] | Export-Clixml "$name.clixml"
			$saved[$name] | Format-List | Out-File -Encoding unicode -Width 80 "$name.list"
			$saved[$name] | Format-Table -Wrap | Out-File -Width 200 "$name.wrapped"
			$saved[$name] | Format-Table -AutoSize | Out-File -Width 4096 "$name.table"
		}
		$saved.permissions | Export-Csv -Delimiter ';' -IncludeTypeInformation permissions.csv
		$saved.roles | Select-Object Name, Id, @{ Name = 'PrivilegeList'; Expression = { $_.PrivilegeList -join ',' } } | Export-Csv roles.csv`, dir)
	files, err := os.ReadDir(dir)
	if result.Code != 0 || err != nil || len(files) != 12 {
		t.Fatalf("%+v, %v, %v", result, files, err)
	}
	for _, file := range files {
		if form, ok := strings.CutPrefix(file.Name(), "roles."); ok {
			t.Run(form, func(t *testing.T) {
				t.Parallel()
				imported := succeed(t, "import", inventory, filepath.Join(dir, "roles."+form), filepath.Join(dir, "permissions."+form))
				members := writeFile(t, "members.yaml", `users: [{name: 'CORP\o''brien', groups: ["it's $(us)"]}]`)
				succeed(t, "diff", site, writeFile(t, "whole.yaml", succeed(t, "export", "-lab", writeFile(t, "imported.yaml", imported), "-lab", members)))
			})
		}
	}
}

func TestInPwshTabCompletes(t *testing.T) {
	t.Parallel()
	pressTab(t, "pwsh", `Set-Location ~
		vauthz completion powershell | Out-String | Invoke-Expression
		foreach ($line in $args) {
			$found = TabExpansion2 $line $line.Length
			$word = $found.CompletionMatches.CompletionText -replace "\./|'"
			$(if ($word) { $line.Remove($found.ReplacementIndex) + $word } else { $line }) >> lines
		}`)
}
