# Uses the server at LAB_URL through community.vmware, and writes what it saw to LAB_REPORT as JSON.
- name: Manage roles, permissions and folders
  hosts: localhost
  connection: local
  gather_facts: false
  vars:
    ansible_python_interpreter: "{{ lookup('env', 'LAB_PYTHON') }}"
  module_defaults:
    group/community.vmware.vmware:
      hostname: "{{ lookup('env', 'LAB_URL') | urlsplit('hostname') }}"
      port: "{{ lookup('env', 'LAB_URL') | urlsplit('port') }}"
      username: administrator@vsphere.local
      password: "{{ lookup('env', 'LAB_PASSWORD') }}"
  tasks:
    - name: Add a role
      community.vmware.vmware_local_role_manager:
        local_role_name: operator
        local_privilege_ids: [VirtualMachine.Interact.PowerOn, VirtualMachine.Interact.PowerOff]

    - name: Remove a role
      community.vmware.vmware_local_role_manager: {local_role_name: retired, state: absent}

    - name: Create a folder
      community.vmware.vcenter_folder: {datacenter: DC0, folder_name: prod}

    - name: Remove a folder
      community.vmware.vcenter_folder: {datacenter: DC0, folder_name: old, state: absent}

    - name: Give a group the role
      community.vmware.vmware_object_role_permission: {object_name: prod, group: VSPHERE.LOCAL\ops, role: operator}

    - name: Read the roles
      tags: report
      community.vmware.vmware_local_role_info:
      register: roles

    - name: Read the folder's permissions
      tags: report
      community.vmware.vmware_object_role_permission_info: {object_name: prod}
      register: permissions

    - name: Look up a user
      tags: report
      community.vmware.vcenter_domain_user_group_info: {search_string: alice}
      register: accounts

    - name: Create a folder as a limited user
      tags: report
      community.vmware.vcenter_folder: {username: bob@vsphere.local, datacenter: DC0, folder_name: forbidden}
      register: limited
      failed_when: limited is succeeded

    - name: Report
      tags: report
      vars:
        report:
          role: "{{ (roles.local_role_info | selectattr('role_name', '==', 'operator') | first).privileges | sort }}"
          permissions: "{{ dict(permissions.permission_info | map(attribute='principal')
            | zip(permissions.permission_info | map(attribute='role_name'))) }}"
          accounts: "{{ accounts.domain_user_groups }}"
          limited: "{{ limited.msg | regex_findall('vim[.]fault[.]\\w+|privilegeId = [^,\\s]+') }}"
      ansible.builtin.copy:
        content: "{{ report | to_json }}"
        dest: "{{ lookup('env', 'LAB_REPORT') }}"
        mode: "0600"
      changed_when: false
