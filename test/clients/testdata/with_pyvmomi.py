"""Uses the server at LAB_URL through pyvmomi, and prints what it saw as JSON."""

import json
import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from pyVim.connect import Disconnect, SmartConnect
from pyVim.task import WaitForTask
from pyVmomi import vim, vmodl

POWER_ON = "VirtualMachine.Interact.PowerOn"
POWER_OFF = "VirtualMachine.Interact.PowerOff"
CHECKED = [POWER_ON, "Folder.Delete"]

Collector = vmodl.query.PropertyCollector
Content = vim.ServiceInstanceContent
Report = dict[str, object]


@contextmanager
def logged_in(user: str) -> Iterator[Content]:
    url = urlsplit(os.environ["LAB_URL"])
    instance = SmartConnect(
        host=url.hostname,
        port=url.port,
        user=user,
        pwd=os.environ["LAB_PASSWORD"],
        sslContext=ssl.create_default_context(),
    )
    try:
        yield instance.RetrieveContent()
    finally:
        Disconnect(instance)


def vm_names(content: Content) -> list[str]:
    view = content.viewManager.CreateContainerView(content.rootFolder, [vim.VirtualMachine], True)
    names = sorted(vm.name for vm in view.view)
    view.Destroy()
    return names


def role_named(content: Content, name: str) -> vim.AuthorizationManager.Role:
    return next(role for role in content.authorizationManager.roleList if role.name == name)


def manage_roles(content: Content) -> Report:
    manager = content.authorizationManager
    role_id = manager.AddAuthorizationRole("draft", [POWER_ON])
    manager.UpdateAuthorizationRole(role_id, "operator", [POWER_ON, POWER_OFF])
    manager.RemoveAuthorizationRole(role_named(content, "retired").roleId, failIfUsed=True)
    role = next(role for role in manager.roleList if role.roleId == role_id)
    return {
        "name": role.name,
        "privileges": sorted(role.privilege),
        "catalogued": set(role.privilege) <= {p.privId for p in manager.privilegeList},
    }


def rename_watched(content: Content, folder: vim.Folder, name: str) -> Report:
    collector = content.propertyCollector.CreatePropertyCollector()
    collector.CreateFilter(
        Collector.FilterSpec(
            objectSet=[Collector.ObjectSpec(obj=folder)],
            propSet=[Collector.PropertySpec(type=vim.Folder, pathSet=["name"])],
        ),
        partialUpdates=False,
    )
    patience = Collector.WaitOptions(maxWaitSeconds=30)
    before = collector.WaitForUpdatesEx("", patience)
    state = WaitForTask(folder.Rename(name))
    after = collector.WaitForUpdatesEx(before.version, patience)
    collector.Destroy()
    watched = [update.filterSet[0].objectSet[0].changeSet[0].val for update in (before, after)]
    return {"state": state, "watched": watched}


def rename_to_duplicate(parent: vim.Folder, name: str) -> Report | None:
    try:
        WaitForTask(parent.CreateFolder("spare").Rename(name))
    except vim.fault.DuplicateName as fault:
        return {"name": fault.name, "object": fault.object.name}
    return None


def grant(content: Content, folder: vim.Folder) -> Report:
    manager = content.authorizationManager
    role_id = role_named(content, "operator").roleId
    permission = vim.AuthorizationManager.Permission(
        principal="ops@vsphere.local", group=True, roleId=role_id, propagate=True
    )
    manager.SetEntityPermissions(folder, [permission])
    names = {role.roleId: role.name for role in manager.roleList}
    return {
        "retrieved": [
            [p.principal, p.group, names[p.roleId], p.propagate]
            for p in manager.RetrieveEntityPermissions(folder, inherited=False)
        ],
        "property": [p.principal for p in folder.permission],
    }


def check_login(content: Content, entity: vim.ManagedEntity) -> list[bool]:
    key = content.sessionManager.currentSession.key
    return list(content.authorizationManager.HasPrivilegeOnEntity(entity, key, CHECKED))


def check_user(content: Content, entity: vim.ManagedEntity, user: str) -> list[bool]:
    (result,) = content.authorizationManager.HasUserPrivilegeOnEntities([entity], user, CHECKED)
    return [answer.isGranted for answer in result.privAvailability]


def authorization_events(content: Content) -> list[list[str]]:
    events = sorted(content.eventManager.QueryEvents(vim.event.EventFilterSpec()), key=lambda e: e.key)
    return [[type(e).__name__, e.role.name] for e in events if isinstance(e, vim.event.AuthorizationEvent)]


def as_limited_user() -> Report | None:
    with logged_in("bob@vsphere.local") as content:
        folder = content.searchIndex.FindByInventoryPath("DC0/vm")
        try:
            folder.CreateFolder("forbidden")
        except vim.fault.NoPermission as fault:
            return {"checks": check_login(content, folder), "privilege": fault.privilegeId, "object": fault.object.name}
    return None


def main() -> None:
    with logged_in("administrator@vsphere.local") as content:
        parent = content.searchIndex.FindByInventoryPath("DC0/vm")
        folder = parent.CreateFolder("staging")
        report: Report = {
            "vms": vm_names(content),
            "role": manage_roles(content),
            "rename": rename_watched(content, folder, "prod"),
            "duplicate": rename_to_duplicate(parent, "prod"),
            "permissions": grant(content, folder),
            "checks": {
                "login": check_login(content, folder),
                "alice": check_user(content, folder, "alice@vsphere.local"),
            },
            "events": authorization_events(content),
        }
    report["limited"] = as_limited_user()
    print(json.dumps(report))


if __name__ == "__main__":
    main()
