package export

import (
	"fmt"
	"strings"
)

// Connect-VIServer keeps no password, and neither API takes its session.
const powerCLICredential = `param([pscredential] $Credential = (Get-Credential -Message 'Log in again, for global permissions'))
`

const powerCLIGlobalFunctions = `$server = ([uri] $manager.Client.ServiceUrl).GetLeftPart('Authority')
$web = @{ UseBasicParsing = $true; WebSession = New-Object Microsoft.PowerShell.Commands.WebRequestSession }
if ($PSVersionTable.PSVersion.Major -ge 6 -and (Get-PowerCLIConfiguration -Scope Session).InvalidCertificateAction -eq 'Ignore') {
    $web.SkipCertificateCheck = $true
}
$login = @{ Authorization = 'Basic ' + [Convert]::ToBase64String([Text.Encoding]::UTF8.GetBytes(
    $Credential.UserName + ':' + $Credential.GetNetworkCredential().Password)) }
$everything = @{ type = 'GlobalAcl'; id = 'GlobalAcl' }
$token = $nonce = $null

function Invoke-Permissions([string] $Method, [string] $Path, [hashtable] $Body) {
    Invoke-RestMethod @web -Method $Method -Uri "$server/api/vcenter/authorization/permissions$Path" -Headers @{ 'vmware-api-session-id' = $token } ` + "`" + `
        -ContentType 'application/json' -Body ([Text.Encoding]::UTF8.GetBytes((ConvertTo-Json $Body -Depth 5)))
}

function Get-MobAddress([string] $Method) { "$server/invsvc/mob3/?moid=authorizationService&method=AuthorizationService.$Method" }

# A fault has the status 200 too, so the page must contain $Result.
function Invoke-Mob([string] $Method, [string] $Result, [hashtable] $Fields) {
    $page = (Invoke-WebRequest @web -Method Post -Uri (Get-MobAddress $Method) -Body ($Fields + @{ 'vmware-session-nonce' = $nonce })).Content
    if (-not $page.Contains($Result)) { throw "$Method failed: $($page -replace '(?s)^.*Method Invocation Result:' -replace '(\s|<[^>]*>)+', ' ')" }
    $page
}

# $Api is rest, mob, or either: the MOB where the vCenter lacks vSphere 9's API.
function Connect-Global([string] $Api) {
    if ($Api -ne 'mob') {
        try {
            $script:token = Invoke-RestMethod @web -Method Post -Uri "$server/api/session" -Headers $login
            [void] $web.WebSession.Headers.Remove('Authorization')
            [void] (Invoke-Permissions Post '?action=list' @{ iterate = @{ page_size = 1 } })
            return
        } catch {
            if ($Api -eq 'rest' -or [int] $_.Exception.Response.StatusCode -ne 404) { throw }
        }
    }
    $page = (Invoke-WebRequest @web -Uri (Get-MobAddress GetGlobalAccessControlList) -Headers $login).Content
    if ($page -notmatch 'name="vmware-session-nonce" type="hidden" value="([^"]+)"') { throw "Cannot log in at $server/invsvc/mob3" }
    $script:nonce = $Matches[1]
}

function Disconnect-Global {
    if ($nonce) { [void] (Invoke-WebRequest @web -Uri "$server/invsvc/mob3/logout") }
    if ($token) { [void] (Invoke-WebRequest @web -Method Delete -Uri "$server/api/session" -Headers @{ 'vmware-api-session-id' = $token }) }
}

function ConvertTo-Principal([string] $Principal, [bool] $Group) {
    $domain, $name = $Principal -split '\\', 2
    @{ type = $(if ($Group) { 'GROUP' } else { 'USER' }); domain = $domain; name = $name }
}

function Find-Global([string] $Principal, [bool] $Group) {
    if (-not $nonce) {
        $filter = @{ objects = @($everything); principals = @(ConvertTo-Principal $Principal $Group) }
        foreach ($item in (Invoke-Permissions Post '?action=list' @{ filter = $filter }).items) {
            @{ Id = $item.permission; RoleId = $item.info.role; Propagate = $item.info.propagating }
        }
        return
    }
    $entry = (('group', 'name', 'propagate', 'roles') | ForEach-Object { ">$_</td>\s*<td[^>]*>[^<]*</td>\s*<td[^>]*>(?:<ul[^>]*>\s*<li>)?([^<]*)" }) -join '.*?'
    foreach ($match in [regex]::Matches((Invoke-Mob GetGlobalAccessControlList '>val</td>' @{}), "(?s)$entry")) {
        $isGroup, $name, $propagate, $role = 1..4 | ForEach-Object { [Net.WebUtility]::HtmlDecode($match.Groups[$_].Value) }
        if ($name -eq $Principal -and $isGroup -eq "$Group") { @{ RoleId = $role; Propagate = $propagate -eq 'true' } }
    }
}

function Test-Global([string] $Principal, [bool] $Group, [string[]] $Known) {
    $manager.UpdateViewData('RoleList')
    foreach ($held in @(Find-Global $Principal $Group)) {
        $role = ($manager.RoleList | Where-Object { "$($_.RoleId)" -eq $held.RoleId }).Name
        $found = if ($held.Propagate) { "$role Yes" } else { "$role No" }
        if ($Known -cnotcontains $found) { $conflicts.Add("$Principal has another global permission (role, propagates): $found") }
    }
}

function Set-Global([string] $Principal, [bool] $Group, [string] $Role, [bool] $Propagate) {
    $given = Find-Role $Role
    if ($null -eq $given) { throw "There is no role $Role" }
    $id = "$($given.RoleId)"
    if ($nonce) {
        $xml = '<permissions><principal><name>{0}</name><group>{1}</group></principal><roles>{2}</roles><propagate>{3}</propagate></permissions>' -f
            [Security.SecurityElement]::Escape($Principal), "$Group".ToLower(), $id, "$Propagate".ToLower()
        [void] (Invoke-Mob AddGlobalAccessControlList 'Method Invocation Result: void' @{ permissions = $xml })
    } elseif ($held = Find-Global $Principal $Group) {
        [void] (Invoke-Permissions Patch "/$([uri]::EscapeDataString($held.Id))" @{ role = $id; is_propagating = $Propagate })
    } else {
        [void] (Invoke-Permissions Post '' @{ object = $everything; principal = (ConvertTo-Principal $Principal $Group); role = $id; propagating = $Propagate })
    }
}

`

// powerCLIGlobals returns the parts of a script that global permissions need: its first line, its checks and its changes.
func (w *work) powerCLIGlobals() (parameters, checks, changes string) {
	if len(w.globals) == 0 {
		return "", "", ""
	}
	var tests, sets strings.Builder
	fmt.Fprintf(&tests, "%stry {\nConnect-Global %s\n", powerCLIGlobalFunctions, w.globalAPI())
	for _, g := range w.globals {
		holder := fmt.Sprintf("%s $%t", quotePowerShell(g.principal.Name), g.principal.Group)
		fmt.Fprintf(&tests, "Test-Global %s @(%s)\n", holder, powerShellList(w.knownGrants(g), ", "))
		fmt.Fprintf(&sets, "Set-Global %s %s $%t\n", holder, quotePowerShell(g.role.Name), g.propagate)
	}
	return powerCLICredential, tests.String(), sets.String() + "} finally { Disconnect-Global }\n"
}
