package importer

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/text/spelling"
)

// checkColumns names all that the form leaves out, so that one more export is enough.
func (r row) checkColumns() error {
	var lacks []string
	// vcsim's permissions may have no entity. Its JSON has the role's id.
	if !r.has(colEntity) && !r.has(colEntityID) && !r.has(colRoleID) {
		lacks = append(lacks, "which entity it is on (Entity or EntityId)")
	}
	if !r.has(colRole) && !r.has(colRoleID) {
		lacks = append(lacks, "its role (Role)")
	}
	if !r.has(colPropagate) {
		lacks = append(lacks, "whether it propagates (Propagate)")
	}
	if len(lacks) == 0 {
		return nil
	}
	if !r.has(colIsGroup) {
		lacks = append(lacks, "whether its principal is a group (IsGroup)")
	}
	return errorAt(r.at, "a permission needs more than this tells: %s; export with %s", strings.Join(lacks, ", "), permissionsCommand)
}

func (m *model) addPermissionRows(rows []row) error {
	for _, r := range rows {
		required := []column{colPrincipal, colRole, colPropagate}
		if r.text(colRoleID) != "" {
			required = []column{colPrincipal, colPropagate}
		}
		if err := r.require(required...); err != nil {
			return err
		}
		on, errTarget := r.target()
		group, errGroup := r.flag(colIsGroup)
		propagate, errPropagate := r.flag(colPropagate)
		id, errID := r.number(colRoleID)
		if err := errors.Join(errTarget, errGroup, errPropagate, errID); err != nil {
			return err
		}
		p := permission{at: r.at, on: on, principal: m.untyped(r), group: group, propagate: *propagate}
		if r.text(colRole) != "" {
			p.roleName = r.cells[colRole].text // a role's name may start with a space
		}
		if id != nil {
			p.roleID, p.namesRoleTwice = *id, p.roleName != ""
		}
		m.permissions = append(m.permissions, p)
	}
	return nil
}

// untyped returns the principal without what a word processor or another language's quoting has added.
func (m *model) untyped(r row) string {
	typed := r.text(colPrincipal)
	name := strings.ReplaceAll(strings.Trim(typed, "“”‘’„"), `\\`, `\`)
	if name != typed {
		m.note("%s: %s has curly quotes or two backslashes, and is read as %s", r.at, colPrincipal, spelling.Quote(name))
	}
	return name
}

// reference splits Folder-group-v3 or Folder:group-v3. The kind is empty for a bare id.
func reference(text string) (kind entity.Kind, id string) {
	if at := strings.IndexAny(text, ":-"); at > 0 && at+1 < len(text) {
		// A bare id, such as datacenter-3, starts with a kind too, but in lower case.
		if kind = kindNamed(text[:at]); kind != "" && (unicode.IsUpper(rune(text[0])) || strings.Contains(text[at+1:], "-")) {
			return kind, text[at+1:]
		}
	}
	return "", text
}

func (r row) target() (target, error) {
	name := cmp.Or(r.text(colEntity), r.text(colName))
	prefix, id, _ := strings.Cut(name, ":")
	on := target{name: name, kind: kindNamed(r.text(colEntityType))}
	switch {
	case name == "-":
		on = target{}
	case strings.HasPrefix(name, "/"):
		on = target{path: name}
	case id != "" && isKind(prefix):
		on = target{id: id}
	}
	if typed := r.text(colEntityID); typed != "" {
		kind, id := reference(typed)
		on.id, on.kind = id, cmp.Or(kind, on.kind)
		if name == typed {
			on.name = ""
		}
		return on, nil
	}
	if name == "" && r.has(colRole) {
		return on, r.require(colEntity)
	}
	return on, nil
}

func isKind(name string) bool { return slices.Contains(kinds, entity.Kind(name)) }

var (
	kinds = entity.Kinds()
	// powerCLIKinds has the types for which PowerCLI has a name of its own.
	powerCLIKinds = map[string]entity.Kind{
		"vm": entity.VirtualMachine, "template": entity.VirtualMachine, "vmhost": entity.HostSystem,
		"cluster": entity.ClusterComputeResource, "vapp": entity.VirtualApp, "datastorecluster": entity.StoragePod,
	}
)

// kindNamed returns "" for a name that it does not know.
func kindNamed(name string) entity.Kind {
	name = strings.TrimSuffix(headingKey(name), "impl")
	for _, kind := range kinds {
		if strings.EqualFold(string(kind), name) {
			return kind
		}
	}
	return powerCLIKinds[name]
}
