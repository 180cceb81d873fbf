package export_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/export"
	"github.com/vauthz/vauthz/lab"
)

const site = `
domains: [{name: corp.example.com, alias: CORP}]
groups: [Zeta]
users: [{name: Bob}, {name: ann@corp.example.com}]
roles: [{name: operator, privileges: [VirtualMachine.Interact.PowerOn]}]
permissions:
  - {entity: /DC0, group: Zeta, role: operator}
  - {entity: /DC0, user: ann@corp.example.com, role: ReadOnly, propagate: false}
  - {entity: /DC0/host/DC0_C0, user: Bob, role: operator}
`

// stateOf builds a lab, with the entries of further permissions appended to its last list.
func stateOf(t *testing.T, texts ...string) *authz.State {
	t.Helper()
	l, err := lab.Parse("lab", []byte(strings.Join(texts, "\n")))
	if err != nil {
		t.Fatal(err)
	}
	state, err := l.Build()
	if err != nil {
		t.Fatal(err)
	}
	return state
}

// block is a part of a parsed configuration.
type block struct {
	*hclsyntax.Body
	source []byte
}

func parseHCL(t *testing.T, text string) block {
	t.Helper()
	file, problems := hclsyntax.ParseConfig([]byte(text), "main.tf", hcl.InitialPos)
	if problems.HasErrors() {
		t.Fatalf("%v in:\n%s", problems, text)
	}
	return block{file.Body.(*hclsyntax.Body), file.Bytes}
}

func (b block) all(kind string, labels ...string) (found []block) {
	for _, inner := range b.Blocks {
		if inner.Type == kind && slices.Equal(inner.Labels[:len(labels)], labels) {
			found = append(found, block{inner.Body, b.source})
		}
	}
	return found
}

func (b block) only(t *testing.T, kind string, labels ...string) block {
	t.Helper()
	found := b.all(kind, labels...)
	if len(found) != 1 {
		t.Fatalf("%d blocks of %s %v in:\n%s", len(found), kind, labels, b.source)
	}
	return found[0]
}

// get returns the value of a string, and the source of any other expression.
func (b block) get(name string) string {
	attribute := b.Attributes[name]
	if attribute == nil {
		return ""
	}
	if text, ok := attribute.Expr.(*hclsyntax.TemplateExpr); ok {
		if value, problems := text.Value(nil); !problems.HasErrors() {
			return value.AsString()
		}
	}
	return string(attribute.Expr.Range().SliceBytes(b.source))
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestTerraformLeavesToGovcWhatTheProviderWouldHarm(t *testing.T) {
	text := export.Terraform(stateOf(t, `
users: [{name: ci}]
groups: [CI]
permissions:
  - {entity: /, user: ci, role: ReadOnly, propagate: false}
  - {entity: /DC0, user: ci, role: NoAccess}
  - {entity: /DC0, group: CI, role: ReadOnly}`), nil)
	config := parseHCL(t, text)
	if resources := config.all("resource"); len(resources) > 0 {
		t.Errorf("there are resources in:\n%s", text)
	}
	wantAll(t, config.only(t, "terraform").only(t, "required_providers").get("vsphere"), `source = "vmware/vsphere"`)
	wantAll(t, text, "# WARNING: vsphere_entity_permissions takes over",
		`#   govc permissions.set -principal 'VSPHERE.LOCAL\ci' -group=false -role ReadOnly -propagate=false /`+"\n",
		`#   govc permissions.set -principal 'VSPHERE.LOCAL\CI' -group=true -role ReadOnly -propagate=true /DC0`+"\n")
}

func TestTerraformNamesAndProtectsTheBaseOnATouchedEntity(t *testing.T) {
	config := parseHCL(t, export.Terraform(stateOf(t, site,
		"  - {entity: /DC0, user: bob, role: NoAccess}",
		"  - {entity: /DC0/network/DVS0, user: bob, role: NetworkConsumer}",
	), stateOf(t, site)))
	if n := len(config.all("resource")); n != 2 {
		t.Errorf("%d resources, want those of the two touched entities:\n%s", n, config.source)
	}

	shared := config.only(t, "resource", "vsphere_entity_permissions", "dc0_access")
	var got []string
	for _, p := range shared.all("permissions") {
		got = append(got, strings.Join([]string{p.get("user_or_group"), p.get("is_group"), p.get("propagate"), p.get("role_id")}, " "))
	}
	want := []string{`CORP\ann false false -2`, `VSPHERE.LOCAL\Bob false true -5`, `VSPHERE.LOCAL\Zeta true true data.vsphere_role.operator.id`}
	if !slices.Equal(got, want) {
		t.Errorf("permissions are %q, want %q", got, want)
	}
	lifecycle := shared.only(t, "lifecycle")
	if lifecycle.get("prevent_destroy") != "true" {
		t.Error("destroy would remove the base's permissions")
	}
	wantAll(t, lifecycle.only(t, "postcondition").get("condition"), `"corp\\ann"`, `"vsphere.local\\bob"`, `"vsphere.local\\zeta"`)
	if label := config.only(t, "data", "vsphere_role", "operator").get("label"); label != "operator" {
		t.Errorf("the role is looked up as %q", label)
	}

	own := config.only(t, "resource", "vsphere_entity_permissions", "dvs0_access")
	if own.only(t, "lifecycle").get("prevent_destroy") != "" || own.get("entity_id") != "var.dvs0_id" {
		t.Errorf("the switch's resource is wrong in:\n%s", config.source)
	}
}

func TestTerraformDestroysOnlyRolesThatItCreated(t *testing.T) {
	config := parseHCL(t, export.Terraform(stateOf(t, `
roles:
  - {name: NetworkConsumer, privileges: [Alarm.Create]}
  - {name: 'new "${one}"', privileges: [Alarm.Edit]}`), nil))
	if config.only(t, "resource", "vsphere_role", "networkconsumer").only(t, "lifecycle").get("prevent_destroy") != "true" {
		t.Error("destroy would remove a sample role")
	}
	created := config.only(t, "resource", "vsphere_role", "new_one")
	if created.get("name") != `new "${one}"` || len(created.Blocks) > 0 {
		t.Errorf("the new role is wrong in:\n%s", config.source)
	}
}
