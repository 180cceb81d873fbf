# Where every client's script starts, on the default tree.
groups: [ops]
users:
  - {name: alice, fullName: Alice Example, groups: [ops]}
  - {name: bob}
roles:
  - {name: retired, privileges: [Datastore.Browse]}
permissions:
  - {entity: /, user: bob, role: ReadOnly}
