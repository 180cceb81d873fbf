locals {
  till = ["VirtualMachine.Interact.PowerOn"]
}

variable "staff" {
  default = "CORP\\night staff"
}

data "vsphere_datacenter" "dc" {
  name = "Köln"
}

data "vsphere_folder" "shop" {
  path = "/Köln/vm/shop"
}

data "vsphere_role" "night" {
  label = "Night shift"
}

resource "vsphere_role" "cashier" {
  name            = "Cashier"
  role_privileges = concat(local.till, ["System.Read"]) # comments are skipped
}

resource "vsphere_entity_permissions" "root" {
  entity_id   = "group-d1"
  entity_type = "Folder"
  permissions {
    user_or_group = "VSPHERE.LOCAL\\Administrators"
    is_group      = true
    propagate     = true
    role_id       = -1
  }
}

resource "vsphere_entity_permissions" "dc" {
  entity_id   = data.vsphere_datacenter.dc.id
  entity_type = "Datacenter"
  permissions {
    user_or_group = var.staff
    is_group      = true
    propagate     = true
    role_id       = data.vsphere_role.night.id
  }
}

resource "vsphere_entity_permissions" "shop" {
  entity_id   = data.vsphere_folder.shop.id
  entity_type = "Folder"
  permissions {
    user_or_group = "CORP\\zoë"
    is_group      = false
    propagate     = false
    role_id       = vsphere_role.cashier.id
  }
}
