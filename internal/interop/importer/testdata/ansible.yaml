local_role_info:
  - role_name: Cashier
    role_id: -77
    privileges: [System.Read, VirtualMachine.Interact.PowerOn]
  - role_name: Night shift
    role_id: 0
    privileges:
      - Acme.Backup.Run
