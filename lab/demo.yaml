# The demo lab. It has no inventory, so it lies on the default tree.
groups:
  - {name: ops, fullName: Operations}
  - {name: oncall, fullName: On-call operators, groups: [ops]}
  - {name: developers@example.com, fullName: Developers}

users:
  - {name: alice, password: vauthz, fullName: Demo operator, groups: [ops]}
  - {name: bob, password: vauthz, fullName: Demo auditor}
  - {name: carol, password: vauthz, fullName: Demo on-call operator, groups: [oncall]}
  - {name: dave@example.com, password: vauthz, fullName: Demo developer, groups: [developers@example.com]}

roles:
  - name: operator
    privileges:
      - VirtualMachine.Interact.PowerOn
      - VirtualMachine.Interact.PowerOff
      - VirtualMachine.Interact.Reset
      - VirtualMachine.Interact.Suspend
  - name: developer
    privileges:
      - VirtualMachine.Interact.ConsoleInteract
      - VirtualMachine.State.CreateSnapshot
      - VirtualMachine.State.RevertToSnapshot

permissions:
  - {entity: /, user: bob, role: ReadOnly}
  - {entity: /DC0, group: ops, role: operator}
  # On one entity, a user's own permission replaces those of her groups.
  - {entity: /DC0/vm/DC0_H0_VM1, group: oncall, role: VirtualMachinePowerUser}
  - {entity: /DC0/vm/DC0_H0_VM1, user: carol, role: ReadOnly}
  # A VM inherits from its resource pool, and so from the cluster, as well as from its folder.
  - {entity: /DC0/host/DC0_C0, group: developers@example.com, role: developer}
  # The nearest permission wins, and NoAccess hides what it is set on.
  - {entity: /DC0/vm/DC0_C0_RP0_VM1, group: developers@example.com, role: NoAccess}

expect:
  - user: alice
    entity: /DC0/vm/DC0_H0_VM0
    can: [System.Read, VirtualMachine.Interact.PowerOn, VirtualMachine.Interact.PowerOff]
    cannot: [VirtualMachine.Inventory.Delete, Authorization.ModifyPermissions]
  - {user: alice, entity: /, cannot: [Authorization.ModifyRoles, Authorization.ModifyPermissions]}
  - {user: bob, entity: /DC0/vm/DC0_H0_VM0, can: [System.Read], cannot: [VirtualMachine.Interact.PowerOff]}
  - {user: carol, entity: /DC0/vm/DC0_H0_VM0, can: [VirtualMachine.Interact.PowerOff]}
  - {user: carol, entity: /DC0/vm/DC0_H0_VM1, can: [System.Read], cannot: [VirtualMachine.Interact.PowerOff]}
  - {user: dave@example.com, entity: /DC0/vm/DC0_C0_RP0_VM0, can: [VirtualMachine.State.CreateSnapshot]}
  - {user: dave@example.com, entity: /DC0/vm/DC0_C0_RP0_VM1, cannot: [System.View]}
  - {user: dave@example.com, entity: /DC0/vm/DC0_H0_VM0, cannot: [System.View]}
