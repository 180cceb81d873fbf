groups: [ops, {name: oncall, groups: [ops]}]     # oncall is a member of ops
users:
  - {name: alice@vsphere.local, password: secret, groups: [ops]}
roles:
  - {name: operator, privileges: [VirtualMachine.Interact.PowerOn]}
inventory:                                       # a datacenter brings its four folders, a cluster its root pool
  - {path: /DC0, type: Datacenter}
  - {path: /DC0/host/C0, type: ClusterComputeResource}
  - {path: /DC0/vm/prod, type: Folder}
  - {path: /DC0/vm/prod/web, type: VirtualMachine, pool: /DC0/host/C0/Resources}
permissions:                                     # propagate defaults to true; entity may be "global"
  - {entity: /DC0/vm/prod, group: ops, role: operator}
  - {entity: /DC0, user: alice, role: ReadOnly, propagate: false}
expect:
  - {user: alice, entity: /DC0/vm/prod/web, can: [VirtualMachine.Interact.PowerOn], cannot: [VirtualMachine.Inventory.Delete]}
