# The tree of a lab without an inventory: the paths and ids of vcsim's default.
inventory:
  - {path: /DC0, type: Datacenter, id: datacenter-1}
  - {path: /DC0/vm, type: Folder, id: group-2}
  - {path: /DC0/host, type: Folder, id: group-3}
  - {path: /DC0/datastore, type: Folder, id: group-4}
  - {path: /DC0/network, type: Folder, id: group-5}

  - {path: /DC0/network/VM Network, type: Network, id: network-6}
  - {path: /DC0/network/DVS0, type: DistributedVirtualSwitch, id: dvs-8}
  - {path: /DC0/network/DVS0-DVUplinks-8, type: DistributedVirtualPortgroup, id: dvportgroup-10, switch: /DC0/network/DVS0}
  - {path: /DC0/network/DC0_DVPG0, type: DistributedVirtualPortgroup, id: dvportgroup-12, switch: /DC0/network/DVS0}

  - {path: /DC0/host/DC0_H0, type: ComputeResource, id: domain-s24}
  - {path: /DC0/host/DC0_H0/DC0_H0, type: HostSystem, id: host-21}
  - {path: /DC0/host/DC0_H0/Resources, type: ResourcePool, id: resgroup-23}

  - {path: /DC0/host/DC0_C0, type: ClusterComputeResource, id: domain-c28}
  - {path: /DC0/host/DC0_C0/Resources, type: ResourcePool, id: resgroup-27}
  - {path: /DC0/host/DC0_C0/DC0_C0_H0, type: HostSystem, id: host-37}
  - {path: /DC0/host/DC0_C0/DC0_C0_H1, type: HostSystem, id: host-47}
  - {path: /DC0/host/DC0_C0/DC0_C0_H2, type: HostSystem, id: host-57}

  - {path: /DC0/datastore/LocalDS_0, type: Datastore, id: datastore-59}

  - {path: /DC0/vm/DC0_H0_VM0, type: VirtualMachine, id: vm-62, poweredOn: true, pool: /DC0/host/DC0_H0/Resources}
  - {path: /DC0/vm/DC0_H0_VM1, type: VirtualMachine, id: vm-65, poweredOn: true, pool: /DC0/host/DC0_H0/Resources}
  - {path: /DC0/vm/DC0_C0_RP0_VM0, type: VirtualMachine, id: vm-68, poweredOn: true, pool: /DC0/host/DC0_C0/Resources}
  - {path: /DC0/vm/DC0_C0_RP0_VM1, type: VirtualMachine, id: vm-71, poweredOn: true, pool: /DC0/host/DC0_C0/Resources}
