package export

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/authz"
)

// PowerShell ends a string at typographic quotes too.
var powerShellEscaper = strings.NewReplacer("'", "''", "‘", "‘‘", "’", "’’", "‚", "‚‚", "‛", "‛‛")

func quotePowerShell(text string) string { return "'" + powerShellEscaper.Replace(text) + "'" }

// The script calls the API's own methods, since the cmdlets read names as wildcards.
const powerCLIFunctions = `# Run it after Connect-VIServer.
$ErrorActionPreference = 'Stop'
$manager = Get-View AuthorizationManager
if (@($manager).Count -ne 1) { throw 'Connect to one vCenter only' }
$index = Get-View SearchIndex
$conflicts = New-Object System.Collections.Generic.List[string]

function Find-Role([string] $Name) {
    $manager.UpdateViewData('RoleList')
    $manager.RoleList | Where-Object { $_.Name -ceq $Name }
}

# A network that shares its name is looked up by its id, in the folder at $Path.
function Find-Entity([string] $Path, [string] $Id, [string] $Name) {
    if ($Path -eq '/') { $entity = (Get-View ServiceInstance).Content.RootFolder }
    else { $entity = $index.FindByInventoryPath($Path) }
    if ($null -ne $entity -and $Id) {
        $entity = (Get-View -Id $entity -Property ChildEntity).ChildEntity |
            Where-Object { $_.Value -ceq $Id -and (Get-View -Id $_ -Property Name).Name -ceq $Name }
    }
    if ($null -eq $entity) { throw "There is no entity at $Path $Name $Id" }
    $entity
}

function Test-Role([string] $Name, [bool] $MustExist, [string[]] $Known) {
    $role = Find-Role $Name
    if ($null -eq $role) {
        if ($MustExist) { throw "There is no role $Name" }
        return
    }
    [string[]] $privileges = $role.Privilege
    [Array]::Sort($privileges, [StringComparer]::Ordinal)
    if ($Known -cnotcontains ($privileges -join ' ')) { $conflicts.Add("The role $Name exists with other privileges: $privileges") }
}

function Test-Permission([string] $Path, [string] $Principal, [bool] $Group, [string] $Type, [string[]] $Known, [string] $Id, [string] $Name) {
    $entity = Find-Entity $Path $Id $Name
    if (($entity.Type -replace '^Vmware') -ne $Type) { $conflicts.Add("$Path is $entity, not a $Type") }
    foreach ($held in $manager.RetrieveEntityPermissions($entity, $false)) {
        if ($held.Principal -ne $Principal -or $held.Group -ne $Group) { continue }
        $role = ($manager.RoleList | Where-Object { $_.RoleId -eq $held.RoleId }).Name
        $found = if ($held.Propagate) { "$role Yes" } else { "$role No" }
        if ($Known -cnotcontains $found) { $conflicts.Add("$Principal has another permission on $Path (role, propagates): $found") }
    }
}

function Set-Role([string] $Name, [string[]] $Privileges) {
    $role = Find-Role $Name
    if ($null -eq $role) { [void] $manager.AddAuthorizationRole($Name, $Privileges) }
    else { $manager.UpdateAuthorizationRole($role.RoleId, $Name, $Privileges) }
}

function Set-Permission([string] $Path, [string] $Principal, [bool] $Group, [string] $Role, [bool] $Propagate, [string] $Id, [string] $Name) {
    $given = Find-Role $Role
    if ($null -eq $given) { throw "There is no role $Role" }
    $permission = New-Object VMware.Vim.Permission -Property @{
        Principal = $Principal; Group = $Group; RoleId = $given.RoleId; Propagate = $Propagate
    }
    $manager.SetEntityPermissions((Find-Entity $Path $Id $Name), @($permission))
}

`

const powerCLIVerdict = `$conflicts | ForEach-Object { Write-Warning $_ }
if ($conflicts.Count -gt 0 -and $env:VAUTHZ_FORCE -ne '1') { throw 'Nothing was changed. Mend the lab, or set VAUTHZ_FORCE=1 to go on.' }

`

// PowerCLI returns a PowerShell script that may be run again.
func PowerCLI(state, base *authz.State) string {
	w := survey(state, base)
	var b strings.Builder
	parameters, globalChecks, globalChanges := w.powerCLIGlobals()
	b.WriteString(w.header(checksFirst) + parameters + powerCLIFunctions + globalChecks)
	for _, role := range w.roles {
		fmt.Fprintf(&b, "Test-Role %s $false @(%s)\n", quotePowerShell(role.Name), powerShellList(w.knownPrivileges(role), ", "))
	}
	for _, role := range w.borrowed {
		fmt.Fprintf(&b, "Test-Role %s $true @(%s)\n", quotePowerShell(role.Name), powerShellList(w.knownPrivileges(role), ", "))
	}
	for _, g := range w.grants {
		b.WriteString(w.powerCLICall("Test-Permission", g, fmt.Sprintf("%s @(%s)", family(g.on.Kind), powerShellList(w.knownGrants(g), ", "))))
	}
	b.WriteString(powerCLIVerdict)
	for _, role := range w.roles {
		fmt.Fprintf(&b, "Set-Role %s @(\n    %s\n)\n", quotePowerShell(role.Name), powerShellList(role.Privileges, ",\n    "))
	}
	for _, g := range w.grants {
		b.WriteString(w.powerCLICall("Set-Permission", g, fmt.Sprintf("%s $%t", quotePowerShell(g.role.Name), g.propagate)))
	}
	text := b.String() + globalChanges
	// Without a byte-order mark, Windows PowerShell reads a code page, in which some bytes are quotes.
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		text = "\ufeff" + text
	}
	return text
}

func powerShellList(words []string, separator string) string {
	return strings.Join(quoteAll(words, quotePowerShell), separator)
}

// powerCLICall returns a line that passes a function the entity and principal of g, and further arguments.
func (w *work) powerCLICall(function string, g grant, arguments string) string {
	location := w.path(g)
	if w.state.Tree().HasNamesake(g.on) {
		location = w.state.Location(g.on.Parent)
		arguments += " " + powerShellList([]string{g.on.ID, g.on.Name}, " ")
	}
	return fmt.Sprintf("%s %s %s $%t %s\n", function, quotePowerShell(location), quotePowerShell(g.principal.Name), g.principal.Group, arguments)
}
