package lab

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Marshal returns the lab as a file that Parse reads back. Each entry is one
// line, so that a change makes a small diff.
func (l *Lab) Marshal() []byte {
	var w writer
	w.comment("", l.Comment)
	if l.APIVersion.Name != "" {
		w.WriteString(pair("apiVersion", l.APIVersion.Name) + "\n")
	}
	if l.AllowAdminOverride {
		w.WriteString("allowAdminOverride: true\n")
	}
	section(&w, "privileges", l.Privileges, func(n Name) { w.WriteString("  - " + scalar(n.Name) + "\n") })
	section(&w, "domains", l.Domains, func(d Domain) { w.entry("  ", pair("name", d.Name), pair("alias", d.Alias)) })
	section(&w, "groups", l.Groups, func(g Group) {
		w.entry("  ", pair("name", g.Name), pair("fullName", g.FullName), pairs("groups", g.Groups))
	})
	section(&w, "users", l.Users, func(u User) {
		w.entry("  ", pair("name", u.Name), pair("fullName", u.FullName), pair("password", u.Password), pairs("groups", u.Groups))
	})
	section(&w, "roles", l.Roles, w.role)
	if l.HasInventory && len(l.Inventory) == 0 {
		w.WriteString("inventory: []\n")
	}
	section(&w, "inventory", l.Inventory, func(e Entity) {
		w.entry("  ", pair("path", e.Path), pair("type", string(e.Type)), pair("id", e.ID), pair("pool", e.Pool), pair("host", e.Host),
			pair("primary", e.Primary), pair("switch", e.Switch), flag("template", e.Template), flag("poweredOn", e.PoweredOn),
			flag("nsx", e.NSX), replacement("datastores", e.Datastores), replacement("networks", e.Networks),
			pair("uuid", e.UUID), pair("instanceUuid", e.InstanceUUID))
	})
	section(&w, "permissions", l.Permissions, func(p Permission) {
		w.comment("  ", p.Comment)
		w.entry("  ", pair("entity", p.Entity), pair("user", p.User), pair("group", p.Group), pair("role", p.Role), flag("propagate", p.Propagate))
	})
	w.removals(l.Remove)
	section(&w, "expect", l.Expect, func(e Expectation) {
		w.entry("  ", pair("user", e.User), pair("entity", e.Entity), pairs("can", e.Can), pairs("cannot", e.Cannot))
	})
	if l.Landscape != nil {
		w.landscape(l.Landscape)
	}
	if l.Moab != nil {
		w.moab(l.Moab)
	}
	if l.RightScale != nil {
		w.rightScale(l.RightScale)
	}
	return w.Bytes()
}

type writer struct{ bytes.Buffer }

func section[T any](w *writer, heading string, entries []T, write func(T)) {
	if len(entries) > 0 {
		w.WriteString(heading + ":\n")
	}
	for _, entry := range entries {
		write(entry)
	}
}

func (w *writer) role(r Role) {
	w.WriteString("  - " + pair("name", r.Name) + "\n")
	if r.ID != nil {
		w.WriteString("    id: " + strconv.Itoa(int(*r.ID)) + "\n")
	}
	if r.Description != nil {
		w.WriteString("    description: " + scalar(*r.Description) + "\n")
	}
	section(w, "    privileges", r.Privileges, func(id string) {
		w.WriteString("      - " + scalar(id))
		if comment := r.Comments[id]; comment != "" {
			w.WriteString("  # " + printable(comment))
		}
		w.WriteByte('\n')
	})
}

func (w *writer) removals(r Removals) {
	if len(r.Roles)+len(r.Users)+len(r.Groups)+len(r.Permissions)+len(r.Memberships) == 0 {
		return
	}
	w.WriteString("remove:\n")
	name := func(n Name) { w.WriteString("    - " + scalar(n.Name) + "\n") }
	section(w, "  roles", r.Roles, name)
	section(w, "  users", r.Users, name)
	section(w, "  groups", r.Groups, name)
	section(w, "  permissions", r.Permissions, func(p Revocation) {
		w.entry("    ", pair("entity", p.Entity), pair("user", p.User), pair("group", p.Group))
	})
	section(w, "  memberships", r.Memberships, func(m Membership) { w.entry("    ", pair("user", m.User), pair("group", m.Group)) })
}

func (w *writer) entry(indent string, pairs ...string) {
	w.WriteString(indent + "- " + braces(pairs...) + "\n")
}

// braces makes a mapping of those pairs that are not empty.
func braces(pairs ...string) string {
	return "{" + strings.Join(slices.DeleteFunc(pairs, func(p string) bool { return p == "" }), ", ") + "}"
}

func (w *writer) comment(indent, text string) {
	for line := range strings.Lines(text) {
		w.WriteString(strings.TrimRight(indent+"# "+printable(strings.TrimSuffix(line, "\n")), " ") + "\n")
	}
}

// printable keeps text within its comment. YAML has more line breaks than \n.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

func pair(key, value string) string {
	if value == "" {
		return ""
	}
	return key + ": " + scalar(value)
}

func pairs(key string, values []string) string {
	if len(values) == 0 {
		return ""
	}
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = scalar(value)
	}
	return key + ": [" + strings.Join(quoted, ", ") + "]"
}

// replacement is pairs for a list that says something by being empty.
func replacement(key string, values []string) string {
	if values != nil && len(values) == 0 {
		return key + ": []"
	}
	return pairs(key, values)
}

func flag(key string, value *bool) string {
	if value == nil {
		return ""
	}
	return key + ": " + strconv.FormatBool(*value)
}

var (
	plainScalar = regexp.MustCompile(`^[A-Za-z/]( ?[\w./@%+-])*$`)
	yamlKeyword = regexp.MustCompile(`^(?i:null|true|false|yes|no|on|off|y|n)$`)
)

func scalar(text string) string {
	switch {
	case plainScalar.MatchString(text) && !yamlKeyword.MatchString(text):
		return text
	case printable(text) == text:
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	}
	return strconv.Quote(text) // Go's escapes are YAML's too
}

func (w *writer) landscape(l *Landscape) {
	w.heading("landscape", l.Account == "" && !l.PythonErrorCodes && len(l.Keys)+len(l.AccessGroups)+len(l.Roles) == 0)
	if l.Account != "" {
		w.WriteString("  " + pair("account", l.Account) + "\n")
	}
	if l.PythonErrorCodes {
		w.WriteString("  pythonErrorCodes: true\n")
	}
	section(w, "  keys", l.Keys, func(k LandscapeKey) {
		w.entry("    ", pair("user", k.User), pair("accessKey", k.AccessKey), pair("secretKey", k.SecretKey))
	})
	section(w, "  accessGroups", l.AccessGroups, func(g LandscapeGroup) { w.entry("    ", pair("title", g.Title), pair("parent", g.Parent)) })
	section(w, "  roles", l.Roles, func(r LandscapeRole) {
		w.entry("    ", pair("name", r.Name), pair("description", r.Description), pairs("permissions", r.Permissions),
			pairs("persons", r.Persons), pairs("accessGroups", r.AccessGroups))
	})
}

func (w *writer) moab(m *Moab) {
	w.heading("moab", len(m.Accounts)+len(m.Permissions)+len(m.Roles)+len(m.Principals) == 0)
	section(w, "  accounts", m.Accounts, func(a MoabAccount) {
		var access string
		if a.Restricted || len(a.Access) > 0 {
			items := make([]string, len(a.Access))
			for i, item := range a.Access {
				items[i] = braces(pair("resource", item.Resource), pairs("methods", item.Methods))
			}
			access = "access: [" + strings.Join(items, ", ") + "]"
		}
		w.entry("    ", pair("user", a.User), flag("enabled", a.Enabled), access)
	})
	section(w, "  permissions", m.Permissions, func(p MoabPermission) {
		w.entry("    ", pair("id", p.ID), pair("label", p.Label), pair("description", p.Description), pair("resource", p.Resource),
			pair("action", p.Action), pair("type", p.Type), pair("fieldPath", p.FieldPath), pair("resourceFilter", p.ResourceFilter),
			flag("administrator", p.Administrator))
	})
	section(w, "  roles", m.Roles, func(r MoabRole) {
		w.entry("    ", pair("name", r.Name), pair("description", r.Description), pairs("permissions", r.Permissions))
	})
	section(w, "  principals", m.Principals, func(p MoabPrincipal) {
		w.entry("    ", pair("name", p.Name), pair("description", p.Description), pairs("roles", p.Roles),
			pairs("users", p.Users), pairs("groups", p.Groups))
	})
}

func (w *writer) rightScale(r *RightScale) {
	w.heading("rightscale", len(r.Tokens)+len(r.Grants) == 0)
	section(w, "  tokens", r.Tokens, func(t RightScaleToken) { w.entry("    ", pair("user", t.User), pair("refreshToken", t.RefreshToken)) })
	section(w, "  grants", r.Grants, func(g RightScaleGrant) { w.entry("    ", pair("user", g.User), pairs("roles", g.Roles)) })
}

func (w *writer) heading(name string, empty bool) {
	if empty {
		w.WriteString(name + ": {}\n")
	} else {
		w.WriteString(name + ":\n")
	}
}
