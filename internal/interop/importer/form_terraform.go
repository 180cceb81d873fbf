package importer

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

// This form is Terraform's configuration. Without running Terraform, it knows literals,
// locals, variables' defaults, joined lists, and references to roles and data sources.

var terraformBlock = regexp.MustCompile(`(?m)^\s*(resource|data)\s+"?vsphere_\w+"?\s`)

// These bound the parser, which recurses, and what locals can multiply.
const maxTerraformBytes, maxTerraformValues = 4 << 20, 20_000

func isTerraform(d document) bool { return terraformBlock.MatchString(d.text) }

type configuration struct {
	document
	blocks map[string]*hclsyntax.Block // by address
	values map[string]hclsyntax.Expression
	steps  int
	err    error
}

func terraformRows(d document) (rows []row, _ error) {
	if len(d.text) > maxTerraformBytes || isNestedDeep(d.text) {
		return nil, errorAt(d.line(0), "the configuration is too large or nested too deep; give the output of `terraform show -json`")
	}
	file, problems := hclsyntax.ParseConfig([]byte(d.text), d.name, hcl.InitialPos)
	if problems.HasErrors() {
		return nil, errorAt(d.line(cmp.Or(problems[0].Subject, new(hcl.Range)).Start.Line), "invalid HCL: %s", problems[0].Summary)
	}
	c := &configuration{document: d, blocks: map[string]*hclsyntax.Block{}, values: map[string]hclsyntax.Expression{}}
	blocks := file.Body.(*hclsyntax.Body).Blocks
	for _, b := range blocks {
		c.blocks[strings.TrimPrefix(strings.Join(append([]string{b.Type}, b.Labels...), "."), "resource.")] = b
		for name, a := range b.Body.Attributes {
			if b.Type == "locals" {
				c.values["local."+name] = a.Expr
			} else if b.Type == "variable" && name == "default" && len(b.Labels) == 1 {
				c.values["var."+b.Labels[0]] = a.Expr
			}
		}
	}
	for _, b := range blocks {
		if b.Type != "resource" || len(b.Labels) != 2 || b.Labels[0] != roleResource && b.Labels[0] != permissionsResource {
			continue
		}
		if repeated := cmp.Or(b.Body.Attributes["for_each"], b.Body.Attributes["count"]); repeated != nil {
			c.fail(repeated.Range())
		}
		if b.Labels[0] == roleResource {
			rows = append(rows, c.role(b))
		} else {
			rows = append(rows, c.permissions(b)...)
		}
	}
	if len(rows) == 0 && c.err == nil {
		return nil, errorAt(d.line(0), "the configuration has no %s or %s", roleResource, permissionsResource)
	}
	return rows, c.err
}

func isNestedDeep(text string) bool {
	depth, run := 0, 0
	for _, r := range text {
		switch {
		case strings.ContainsRune("([{", r):
			depth++
		case strings.ContainsRune(")]}", r):
			depth = max(0, depth-1)
		case strings.ContainsRune("!-?", r):
			run++
		}
		if depth > 4*maxDepth || run > maxTerraformValues {
			return true
		}
	}
	return false
}

func (c *configuration) fail(at hcl.Range) {
	c.err = cmp.Or(c.err, errorAt(c.line(at.Start.Line), "only Terraform can work this out; give its state, or the output of `terraform show -json`"))
}

func address(e hclsyntax.Expression) string {
	reference, _ := e.(*hclsyntax.ScopeTraversalExpr)
	if reference == nil {
		return ""
	}
	steps := []string{reference.Traversal.RootName()}
	for _, step := range reference.Traversal[1:] {
		attribute, _ := step.(hcl.TraverseAttr)
		steps = append(steps, attribute.Name)
	}
	return strings.Join(steps, ".")
}

var joiners = []string{"concat", "distinct", "flatten", "setunion", "sort", "tolist", "toset"}

// list returns a value as a flat list.
func (c *configuration) list(e hclsyntax.Expression, depth int) (texts []string) {
	var parts []hclsyntax.Expression
	switch e := e.(type) {
	case *hclsyntax.LiteralValueExpr:
		if value, err := convert.Convert(e.Val, cty.String); err == nil && value.IsKnown() && !value.IsNull() {
			return []string{value.AsString()}
		}
	case *hclsyntax.UnaryOpExpr: // a role's id may be negative
		if number, ok := e.Val.(*hclsyntax.LiteralValueExpr); ok && e.Op == hclsyntax.OpNegate {
			return []string{"-" + strings.Join(c.list(number, depth+1), "")}
		}
	case *hclsyntax.TupleConsExpr:
		parts = append([]hclsyntax.Expression{}, e.Exprs...)
	case *hclsyntax.TemplateExpr:
		parts = append([]hclsyntax.Expression{}, e.Parts...)
	case *hclsyntax.ParenthesesExpr:
		parts = []hclsyntax.Expression{e.Expression}
	case *hclsyntax.TemplateWrapExpr:
		parts = []hclsyntax.Expression{e.Wrapped}
	case *hclsyntax.FunctionCallExpr:
		if slices.Contains(joiners, e.Name) {
			parts = e.Args
		}
	case *hclsyntax.ScopeTraversalExpr:
		if value := c.values[address(e)]; value != nil {
			parts = []hclsyntax.Expression{value}
		}
	}
	if c.steps += len(parts); parts == nil || depth > maxDepth || c.steps > maxTerraformValues {
		c.fail(e.Range())
		return nil
	}
	for _, part := range parts {
		texts = append(texts, c.list(part, depth+1)...)
	}
	if _, isText := e.(*hclsyntax.TemplateExpr); isText {
		return []string{fmt.Sprintf("%.1024s", strings.Join(texts, ""))}
	}
	return texts
}

func (c *configuration) text(b *hclsyntax.Block, name string) string {
	if c.steps = 0; b.Body.Attributes[name] == nil {
		return ""
	}
	return strings.Join(c.list(b.Body.Attributes[name].Expr, 0), " ")
}

// referent returns the block whose id an attribute is, or nil.
func (c *configuration) referent(b *hclsyntax.Block, name string) *hclsyntax.Block {
	if a := b.Body.Attributes[name]; a != nil {
		if found := c.blocks[strings.TrimSuffix(address(a.Expr), ".id")]; found != nil && len(found.Labels) == 2 {
			return found
		}
	}
	return nil
}

func (c *configuration) role(b *hclsyntax.Block) row {
	r, privileges := newRow(c.line(b.TypeRange.Start.Line)), cell{isList: true}
	r.set(colName, c.text(b, "name"))
	if a := b.Body.Attributes["role_privileges"]; a != nil {
		privileges.items = c.list(a.Expr, 0)
	}
	r.cells[colPrivileges] = privileges
	return r
}

func (c *configuration) permissions(b *hclsyntax.Block) (rows []row) {
	for _, p := range b.Body.Blocks {
		if p.Type == "dynamic" {
			c.fail(p.TypeRange)
		}
		if p.Type != "permissions" {
			continue
		}
		r := newRow(c.line(p.TypeRange.Start.Line))
		for _, name := range []string{"user_or_group", "is_group", "propagate"} {
			r.put(name, cell{text: c.text(p, name)})
		}
		if role := c.referent(p, "role_id"); role != nil {
			r.set(colRole, cmp.Or(c.text(role, "name"), c.text(role, "label")))
		} else {
			r.set(colRoleID, c.text(p, "role_id"))
		}
		r.set(colEntityType, c.text(b, "entity_type"))
		switch on := c.referent(b, "entity_id"); {
		case on == nil:
			r.set(colEntityID, c.text(b, "entity_id"))
		case on.Type == "data" && on.Labels[0] == "vsphere_folder":
			r.set(colEntity, "/"+strings.TrimPrefix(c.text(on, "path"), "/"))
		case strings.HasPrefix(c.text(on, "name"), "/"):
			r.set(colEntity, c.text(on, "name"))
		default:
			r.set(colEntity, path.Base(cmp.Or(c.text(on, "name"), c.text(on, "path"))))
		}
		rows = append(rows, r)
	}
	return rows
}
