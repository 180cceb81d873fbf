package export

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

var (
	hclEscaper    = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`, "${", "$${", "%{", "%%{")
	notIdentifier = regexp.MustCompile(`[^a-z0-9_]+`)
)

func quoteHCL(text string) string { return `"` + hclEscaper.Replace(text) + `"` }

// dataSources are the provider's ways to find an entity by path. That for switches finds only VMware's subtype.
var dataSources = map[entity.Kind]string{
	entity.Folder:                         "vsphere_folder",
	entity.Datacenter:                     "vsphere_datacenter",
	entity.ClusterComputeResource:         "vsphere_compute_cluster",
	entity.HostSystem:                     "vsphere_host",
	entity.ResourcePool:                   "vsphere_resource_pool",
	entity.VirtualApp:                     "vsphere_vapp_container",
	entity.VirtualMachine:                 "vsphere_virtual_machine",
	entity.Datastore:                      "vsphere_datastore",
	entity.StoragePod:                     "vsphere_datastore_cluster",
	entity.Network:                        "vsphere_network",
	entity.OpaqueNetwork:                  "vsphere_network",
	entity.DistributedVirtualPortgroup:    "vsphere_network",
	entity.VmwareDistributedVirtualSwitch: "vsphere_distributed_virtual_switch",
}

const terraformAdvice = `WARNING: vsphere_entity_permissions takes over the whole list of its entity. From the second apply on it removes
every permission there that it does not name, and destroy removes all of them. Each resource names all that the lab
has on its entity, so export from a fresh import, and read every plan.`

const terraformRequirements = `
terraform {
  required_version = ">= 1.2"
  required_providers {
    vsphere = {
      source = "vmware/vsphere"
    }
  }
}
`

type terraform struct {
	*work
	strings.Builder
	names    map[string]bool
	declared map[entity.Key]string // the address of each data source
	roleIDs  map[string]string     // an expression for each role, by name
}

// Terraform returns a configuration for the vsphere provider.
func Terraform(state, base *authz.State) string {
	t := &terraform{work: survey(state, base), names: map[string]bool{}, declared: map[entity.Key]string{}, roleIDs: map[string]string{}}
	for _, role := range t.roles {
		t.writeRole(role)
	}
	var entities []*entity.Entity
	changes := map[entity.Key][]grant{}
	for _, g := range t.grants {
		if changes[g.on.Key] == nil {
			entities = append(entities, g.on)
		}
		changes[g.on.Key] = append(changes[g.on.Key], g)
	}
	var byHand []string
	for _, g := range t.globals {
		byHand = append(byHand, "The provider cannot create the global permission that gives "+g.principal.String()+" the role "+g.role.Name+"; -format govc can.")
	}
	lists := t.wholeLists()
	for _, e := range entities {
		reason := unmanageable(e, lists[e.Key])
		if reason == "" {
			t.writePermissions(e, lists[e.Key])
			continue
		}
		byHand = append(byHand, reason+" Run this after apply, and undo it with permissions.remove before destroy:")
		for _, g := range changes[e.Key] {
			byHand = append(byHand, "  "+t.govcSet(g))
		}
	}
	return t.header(terraformAdvice) + comment(byHand...) + terraformRequirements + t.String()
}

// wholeLists returns all that each entity will have, in the order in which the provider reads it back.
func (t *terraform) wholeLists() map[entity.Key][]grant {
	all := maps.Clone(t.before)
	maps.Copy(all, t.after)
	lists := map[entity.Key][]grant{}
	for _, g := range slices.SortedFunc(maps.Values(all), func(a, b grant) int { return cmp.Compare(folded(a), folded(b)) }) {
		lists[g.on.Key] = append(lists[g.on.Key], g)
	}
	return lists
}

// folded returns a principal's name as the provider compares it.
func folded(g grant) string { return strings.ToLower(g.principal.Name) }

// unmanageable says why an entity cannot be left to the provider, if so.
func unmanageable(e *entity.Entity, list []grant) string {
	if e.Key == entity.RootKey {
		return "The root folder gets no resource, which would remove the administrators' permissions."
	}
	for i := 1; i < len(list); i++ {
		if folded(list[i-1]) == folded(list[i]) {
			return e.Name + " gets no resource, since the provider cannot tell a user from a group of its name."
		}
	}
	return ""
}

func (t *terraform) writeRole(role *authz.Role) {
	name := t.name(role.Name)
	t.roleIDs[role.Name] = "vsphere_role." + name + ".id"
	fmt.Fprintf(t, "\nresource \"vsphere_role\" %q {\n  name = %s\n  role_privileges = %s\n", name, quoteHCL(role.Name), hclList(ownPrivileges(role), "  "))
	if t.base.RoleNamed(role.Name) != nil {
		fmt.Fprintf(t, `
  # The vCenter has this role, so apply fails until you run: terraform import vsphere_role.%s ID
  lifecycle {
    prevent_destroy = true
  }
`, name)
	}
	t.WriteString("}\n")
}

// roleID returns an expression for a role's id, and declares what that refers to.
func (t *terraform) roleID(role *authz.Role) string {
	switch {
	case t.roleIDs[role.Name] != "":
	case role.System:
		t.roleIDs[role.Name] = fmt.Sprintf(`"%d"`, role.ID)
	case authz.NewState().RoleNamed(role.Name) != nil:
		// A sample role's label depends on the vCenter's language.
		id := t.base.RoleNamed(role.Name).ID
		t.WriteString("\n" + comment(fmt.Sprintf("The sample role %s is given by its id, %d, with whatever privileges it has on the vCenter.", role.Name, id)))
		t.roleIDs[role.Name] = fmt.Sprintf(`"%d"`, id)
	default:
		// The id that a lab gave it may be another role's on the vCenter.
		name := t.name(role.Name)
		t.roleIDs[role.Name] = "data.vsphere_role." + name + ".id"
		fmt.Fprintf(t, `
data "vsphere_role" %q {
  label = %s

  lifecycle {
    postcondition {
      condition = self.name == %[2]s && length(setsubtract(coalesce(self.role_privileges, []), %s)) == 0
      error_message = "The vCenter's role is not the lab's, or has more privileges. Import the vCenter and export again."
    }
  }
}
`, name, quoteHCL(role.Name), hclList(ownPrivileges(role), "      "))
	}
	return t.roleIDs[role.Name]
}

func (t *terraform) writePermissions(e *entity.Entity, list []grant) {
	id := t.idOf(e)
	var blocks, protection string
	holders := make([]string, len(list))
	for i, g := range list {
		holders[i] = folded(g)
		blocks += fmt.Sprintf(`
  permissions {
    user_or_group = %s
    is_group      = %t
    propagate     = %t
    role_id       = %s
  }
`, quoteHCL(g.principal.Name), g.principal.Group, g.propagate, t.roleID(g.role))
		if _, had := t.before[g.slot()]; had {
			protection = `    # Destroy would also remove the permissions that were here before. Let go with: terraform state rm
    prevent_destroy = true

`
		}
	}
	// The first apply only adds, and then reads the whole list: the last moment to tell of what the next would remove.
	fmt.Fprintf(t, `
resource "vsphere_entity_permissions" %q {
  entity_id   = %s
  entity_type = %q
%s
  lifecycle {
%s    postcondition {
      condition = length(setsubtract([for p in self.permissions : lower(p.user_or_group)], %s)) == 0
      error_message = "The vCenter has a permission here that this resource does not name. Add it to the blocks and to this list: the next apply, or a destroy, would remove it."
    }
  }
}
`, t.name(e.Name+" access"), id, e.Kind, blocks, protection, hclList(holders, "      "))
}

func hclList(items []string, indent string) string {
	var b strings.Builder
	for _, item := range items {
		b.WriteString(indent + "  " + quoteHCL(item) + ",\n")
	}
	return "[\n" + b.String() + indent + "]"
}

// idOf returns an expression for an entity's id, and declares what that refers to.
func (t *terraform) idOf(e *entity.Entity) string {
	tree, source := t.state.Tree(), dataSources[e.Kind]
	switch {
	case t.declared[e.Key] != "":
		return t.declared[e.Key]
	case source == "" || tree.HasNamesake(e):
		name := t.name(e.Name + " id")
		fmt.Fprintf(t, "\nvariable %q {\n  type        = string\n  description = %s\n}\n", name, quoteHCL("The id of "+tree.Path(e)+", which no data source finds"))
		return "var." + name
	}
	arguments, attribute := "  name = "+quoteHCL(literalPath(tree.Path(e)))+"\n", "id"
	switch e.Kind {
	case entity.Folder:
		arguments = strings.Replace(arguments, "name", "path", 1)
	case entity.Datacenter:
	case entity.VirtualMachine:
		attribute = "moid"
		fallthrough
	default:
		arguments += "\n  datacenter_id = " + t.idOf(tree.Datacenter(e)) + "\n"
	}
	name := t.name(e.Name)
	fmt.Fprintf(t, "\ndata %q %q {\n%s}\n", source, name, arguments)
	t.declared[e.Key] = "data." + source + "." + name + "." + attribute
	return t.declared[e.Key]
}

// name returns an identifier that is not in use.
func (t *terraform) name(wish string) string {
	base := strings.Trim(notIdentifier.ReplaceAllString(strings.ToLower(wish), "_"), "_")
	if base == "" || base[0] < 'a' {
		base = "_" + base
	}
	name := base
	for n := 2; t.names[name]; n++ {
		name = fmt.Sprintf("%s_%d", base, n)
	}
	t.names[name] = true
	return name
}
