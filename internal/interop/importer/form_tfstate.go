package importer

import (
	"regexp"
)

// This form is Terraform's state, as it is saved or as terraform show -json prints it.

const roleResource, permissionsResource = "vsphere_role", "vsphere_entity_permissions"

var terraformState = regexp.MustCompile(`"terraform_version"\s*:|"type"\s*:\s*"(` + roleResource + "|" + permissionsResource + `)"`)

func isTerraformState(d document) bool {
	return d.startsWith("{") && terraformState.MatchString(d.text)
}

func terraformStateRows(d document) (rows []row, _ error) {
	root, err := parseJSON(d)
	if err != nil {
		return nil, err
	}
	var visit func(*node)
	visit = func(n *node) {
		kind := n.member("type").text
		if kind != roleResource && kind != permissionsResource {
			for _, child := range n.children {
				visit(child)
			}
			return
		}
		instances := n.member("instances").children
		if n.member("values").shape == isObject {
			instances = []*node{n}
		}
		for _, instance := range instances {
			attributes := instance.member("attributes", "values")
			if kind == roleResource {
				rows = append(rows, attributes.row(d))
			}
			for _, p := range attributes.member("permissions").children {
				r := p.row(d)
				r.set(colEntityID, attributes.member("entityid").text)
				rows = append(rows, r)
			}
		}
	}
	if visit(root); len(rows) == 0 {
		return nil, errorAt(d.line(0), "the state has no %s or %s", roleResource, permissionsResource)
	}
	return rows, nil
}
