# A stand-in for the little of PowerCLI that vauthz's scripts use. It speaks VI/JSON to the server at $Url.
param([uri] $Url, [pscredential] $Administrator)

Add-Type 'namespace VMware.Vim { public class Permission { public string Principal; public bool Group, Propagate; public int RoleId; } }'

$standIn = @{ Base = $Url.GetLeftPart('Authority') + '/sdk'; Session = [Microsoft.PowerShell.Commands.WebRequestSession]::new() }

function Invoke-Vim([string] $Path, [hashtable] $Arguments) {
    $request = @{ Uri = "$($standIn.Base)/vim25/8.0.3.0/$Path"; WebSession = $standIn.Session; SkipCertificateCheck = $true }
    if ($null -ne $Arguments) { $request += @{ Method = 'Post'; Body = [Text.Encoding]::UTF8.GetBytes((ConvertTo-Json $Arguments -Depth 5)) } }
    Invoke-RestMethod @request | ForEach-Object { $_ } | Where-Object { $_ -isnot [string] -or $_ }
}

function Invoke-Manager([string] $Member, [hashtable] $Arguments) { Invoke-Vim "AuthorizationManager/AuthorizationManager/$Member" $Arguments }

function Get-Property([psobject] $Reference, [string] $Name) { Invoke-Vim "$($Reference.Type)/$($Reference.Value)/$Name" }

function Add-Method([Parameter(ValueFromPipeline)] [psobject] $View, [hashtable] $Methods) {
    foreach ($name in $Methods.Keys) { Add-Member -InputObject $View ScriptMethod $name $Methods[$name] }
    $View
}

function Get-View([string] $VIObject, [psobject] $Id, [string] $Property) {
    switch ("$VIObject$Property") {
        ChildEntity { @{ ChildEntity = Get-Property $Id childEntity } }
        Name { @{ Name = Get-Property $Id name } }
        ServiceInstance { @{ Content = Invoke-Vim ServiceInstance/ServiceInstance/content } }
        SearchIndex {
            [pscustomobject] @{} | Add-Method -Methods @{
                FindByInventoryPath = { Invoke-Vim SearchIndex/SearchIndex/FindByInventoryPath @{ inventoryPath = $args[0] } }
            }
        }
        AuthorizationManager {
            [pscustomobject] @{ Client = @{ ServiceUrl = $standIn.Base }; RoleList = Invoke-Manager roleList } | Add-Method -Methods @{
                UpdateViewData = { $this.RoleList = Invoke-Manager roleList }
                AddAuthorizationRole = { Invoke-Manager AddAuthorizationRole @{ name = $args[0]; privIds = $args[1] } }
                UpdateAuthorizationRole = { Invoke-Manager UpdateAuthorizationRole @{ roleId = $args[0]; newName = $args[1]; privIds = $args[2] } }
                RetrieveEntityPermissions = { Invoke-Manager RetrieveEntityPermissions @{ entity = $args[0]; inherited = $args[1] } }
                SetEntityPermissions = {
                    $given = $args[1] | ForEach-Object { @{ principal = $_.Principal; group = $_.Group; roleId = $_.RoleId; propagate = $_.Propagate } }
                    Invoke-Manager SetEntityPermissions @{ entity = $args[0]; permission = @($given) }
                }
            }
        }
        default { throw "The stand-in has no view $_" }
    }
}

function Get-PowerCLIConfiguration([string] $Scope) { @{ InvalidCertificateAction = 'Ignore' } }

function Get-VIRole {
    Invoke-Manager roleList | ForEach-Object {
        [pscustomobject] @{ Name = $_.name; Id = "$($_.roleId)"; IsSystem = $_.system; PrivilegeList = [string[]] $_.privilege }
    }
}

function Get-VIPermission {
    $roles = Get-VIRole
    foreach ($held in Invoke-Manager RetrieveAllPermissions @{}) {
        [pscustomobject] @{
            EntityId = "$($held.entity.type)-$($held.entity.value)"; Entity = Get-Property $held.entity name
            Role = ($roles | Where-Object Id -EQ $held.roleId).Name; Principal = $held.principal; Propagate = $held.propagate; IsGroup = $held.group
        }
    }
}

[void] (Invoke-Vim SessionManager/SessionManager/Login @{ userName = $Administrator.UserName; password = $Administrator.GetNetworkCredential().Password })
