# frozen_string_literal: true

# Uses the server at LAB_URL through rbvmomi, and prints what it saw as JSON.

require 'json'
require 'rbvmomi'
require 'uri'

POWER = %w[VirtualMachine.Interact.PowerOn VirtualMachine.Interact.PowerOff].freeze

#: (String) { (RbVmomi::VIM, RbVmomi::VIM::Datacenter) -> void } -> void
def logged_in(user)
  url = URI(ENV.fetch('LAB_URL'))
  vim = RbVmomi::VIM.connect(host: url.host, port: url.port, user: user, password: ENV.fetch('LAB_PASSWORD'))
  yield vim, vim.serviceInstance.find_datacenter('DC0')
ensure
  vim&.close
end

#: () { () -> void } -> RbVmomi::VIM::MethodFault
def fault_of
  yield
  abort 'the call succeeded, want a fault'
rescue RbVmomi::Fault => e
  e.fault
end

report = {}

logged_in('administrator@vsphere.local') do |vim, datacenter|
  manager = vim.serviceContent.authorizationManager
  role_id = manager.AddAuthorizationRole(name: 'draft', privIds: POWER.take(1))
  manager.UpdateAuthorizationRole(roleId: role_id, newName: 'operator', privIds: POWER)
  manager.RemoveAuthorizationRole(roleId: manager.roleList.find { |r| r.name == 'retired' }.roleId, failIfUsed: true)
  report[:role] = manager.roleList.find { |r| r.roleId == role_id }.name

  vm = datacenter.find_vm('DC0_H0_VM0')
  manager.SetEntityPermissions(
    entity: vm,
    permission: [
      { principal: 'ops@vsphere.local', group: true, roleId: role_id, propagate: true },
      { principal: 'bob@vsphere.local', group: false, roleId: role_id, propagate: false }
    ]
  )
  manager.RemoveEntityPermission(entity: vm, user: 'bob@vsphere.local', isGroup: false)
  report[:permissions] = manager.RetrieveEntityPermissions(entity: vm, inherited: false).map do |p|
    [p.principal, p.group, p.propagate, p.entity.name]
  end
end

# alice has only what her group was just given.
logged_in('alice@vsphere.local') do |_, datacenter|
  vm = datacenter.find_vm('DC0_H0_VM0')
  before = vm.runtime.powerState
  vm.PowerOffVM_Task.wait_for_completion
  report[:power] = [before, vm.runtime.powerState]
  task = vm.PowerOffVM_Task
  report[:again] = fault_of { task.wait_for_completion }.class.wsdl_name
end

logged_in('bob@vsphere.local') do |_, datacenter|
  vm = datacenter.find_vm('DC0_H0_VM1')
  fault = fault_of { vm.PowerOffVM_Task }
  report[:limited] = { fault: fault.class.wsdl_name, privilege: fault.privilegeId, object: fault.object.name }
end

puts JSON.generate(report)
