"""Uses the server at LAB_URL knowing only its WSDL, and prints what it saw as JSON."""

import json
import os

from zeep import Client
from zeep.exceptions import Fault
from zeep.xsd import CompoundValue

POWER = ["VirtualMachine.Interact.PowerOn", "VirtualMachine.Interact.PowerOff"]

Report = dict[str, object]


def log_in(client: Client, content: CompoundValue, user: str) -> CompoundValue:
    return client.service.Login(content.sessionManager, user, os.environ["LAB_PASSWORD"])


def role_ids(client: Client, content: CompoundValue) -> dict[str, int]:
    spec = {
        "propSet": [{"type": "AuthorizationManager", "pathSet": ["roleList"]}],
        "objectSet": [{"obj": content.authorizationManager}],
    }
    result = client.service.RetrievePropertiesEx(content.propertyCollector, [spec], {})
    return {role.name: role.roleId for role in result.objects[0].propSet[0].val.AuthorizationRole}


def as_administrator(client: Client, content: CompoundValue) -> Report:
    vim, manager = client.service, content.authorizationManager
    session = log_in(client, content, "administrator@vsphere.local")

    role_id = vim.AddAuthorizationRole(manager, "draft", POWER[:1])
    vim.UpdateAuthorizationRole(manager, role_id, "operator", POWER)
    vim.RemoveAuthorizationRole(manager, role_ids(client, content)["retired"], True)
    names = {key: name for name, key in role_ids(client, content).items()}

    datacenter = vim.FindByInventoryPath(content.searchIndex, "DC0")
    permission = {"principal": "ops@vsphere.local", "group": True, "roleId": role_id, "propagate": True}
    vim.SetEntityPermissions(manager, datacenter, [permission])
    permissions = vim.RetrieveEntityPermissions(manager, datacenter, False)

    vim.Logout(content.sessionManager)
    return {
        "user": session.userName,
        "role": names[role_id],
        "permissions": [[p.principal, p.group, names[p.roleId], p.propagate] for p in permissions],
    }


def as_limited_user(client: Client, content: CompoundValue) -> Report | None:
    log_in(client, content, "bob@vsphere.local")
    try:
        client.service.AddAuthorizationRole(content.authorizationManager, "forbidden", POWER)
    except Fault as error:
        (detail,) = error.detail
        fault = client.get_element(detail.tag).parse(detail, client.wsdl.types)
        return {"fault": type(fault).__name__, "privilege": fault.privilegeId, "object": fault.object._value_1}
    return None


def main() -> None:
    client = Client(os.environ["LAB_URL"] + "/vimService.wsdl")
    content = client.service.RetrieveServiceContent({"_value_1": "ServiceInstance", "type": "ServiceInstance"})
    report = as_administrator(client, content)
    report["limited"] = as_limited_user(client, content)
    print(json.dumps(report))


if __name__ == "__main__":
    main()
