package lab

// This file is the lab format: the keys of each mapping and where their values go.

func (l *Lab) keys() []key {
	return []key{
		{"allowAdminOverride", boolean(&l.AllowAdminOverride)},
		{"apiVersion", name(&l.APIVersion)},
		{"privileges", list(&l.Privileges, name)},
		{"domains", list(&l.Domains, (*Domain).reader)},
		{"groups", list(&l.Groups, (*Group).reader)},
		{"users", list(&l.Users, (*User).reader)},
		{"roles", list(&l.Roles, (*Role).reader)},
		{"inventory", present(&l.HasInventory, list(&l.Inventory, (*Entity).reader))},
		{"permissions", list(&l.Permissions, (*Permission).reader)},
		{"remove", mapping([]key{
			{"roles", list(&l.Remove.Roles, name)},
			{"users", list(&l.Remove.Users, name)},
			{"groups", list(&l.Remove.Groups, name)},
			{"permissions", list(&l.Remove.Permissions, (*Revocation).reader)},
			{"memberships", list(&l.Remove.Memberships, (*Membership).reader)},
		})},
		{"expect", list(&l.Expect, (*Expectation).reader)},
		{"landscape", optional(&l.Landscape, (*Landscape).reader)},
		{"moab", optional(&l.Moab, (*Moab).reader)},
		{"rightscale", optional(&l.RightScale, (*RightScale).reader)},
	}
}

func name(n *Name) reader { return located(&n.Position, text(&n.Name)) }

func (d *Domain) reader() reader {
	return entry(&d.Position, key{"name", text(&d.Name)}, key{"alias", text(&d.Alias)})
}

func (g *Group) reader() reader {
	return located(&g.Position, nameOr(&g.Name, mapping([]key{
		{"name", text(&g.Name)},
		{"fullName", text(&g.FullName)},
		{"groups", list(&g.Groups, text)},
	})))
}

func (u *User) reader() reader {
	return located(&u.Position, mapping([]key{
		{"name", text(&u.Name)},
		{"fullName", text(&u.FullName)},
		{"password", secret(&u.Password, "leave it out for a user who cannot log in")},
		{"groups", list(&u.Groups, text)},
	}))
}

func (r *Role) reader() reader {
	return located(&r.Position, mapping([]key{
		{"name", text(&r.Name)},
		{"id", optional(&r.ID, integer)},
		{"description", optional(&r.Description, prose)},
		{"privileges", list(&r.Privileges, text)},
	}))
}

func (e *Entity) reader() reader {
	return located(&e.Position, mapping([]key{
		{"path", text(&e.Path)},
		{"type", text(&e.Type)},
		{"id", text(&e.ID)},
		{"pool", text(&e.Pool)},
		{"host", text(&e.Host)},
		{"primary", text(&e.Primary)},
		{"switch", text(&e.Switch)},
		{"template", optional(&e.Template, boolean)},
		{"poweredOn", optional(&e.PoweredOn, boolean)},
		{"nsx", optional(&e.NSX, boolean)},
		{"datastores", replacing(&e.Datastores)},
		{"networks", replacing(&e.Networks)},
		{"uuid", text(&e.UUID)},
		{"instanceUuid", text(&e.InstanceUUID)},
	}))
}

func (p *Permission) reader() reader {
	return located(&p.Position, mapping([]key{
		{"entity", text(&p.Entity)},
		{"user", text(&p.User)},
		{"group", text(&p.Group)},
		{"role", text(&p.Role)},
		{"propagate", optional(&p.Propagate, boolean)},
	}))
}

func (r *Revocation) reader() reader {
	return located(&r.Position, mapping([]key{
		{"entity", text(&r.Entity)},
		{"user", text(&r.User)},
		{"group", text(&r.Group)},
	}))
}

func (m *Membership) reader() reader {
	return located(&m.Position, mapping([]key{
		{"user", text(&m.User)},
		{"group", text(&m.Group)},
	}))
}

func (e *Expectation) reader() reader {
	return located(&e.Position, mapping([]key{
		{"user", text(&e.User)},
		{"entity", text(&e.Entity)},
		{"can", list(&e.Can, text)},
		{"cannot", list(&e.Cannot, text)},
	}))
}

const needsValue = "give it a value"

func (l *Landscape) reader() reader {
	return mapping([]key{
		{"account", text(&l.Account)},
		{"pythonErrorCodes", boolean(&l.PythonErrorCodes)},
		{"keys", list(&l.Keys, func(k *LandscapeKey) reader {
			return entry(&k.Position, key{"user", text(&k.User)}, key{"accessKey", text(&k.AccessKey)}, key{"secretKey", secret(&k.SecretKey, needsValue)})
		})},
		{"accessGroups", list(&l.AccessGroups, func(g *LandscapeGroup) reader {
			return entry(&g.Position, key{"title", text(&g.Title)}, key{"parent", text(&g.Parent)})
		})},
		{"roles", list(&l.Roles, func(r *LandscapeRole) reader {
			return entry(&r.Position, key{"name", text(&r.Name)}, key{"description", text(&r.Description)},
				key{"permissions", list(&r.Permissions, text)}, key{"persons", list(&r.Persons, text)},
				key{"accessGroups", list(&r.AccessGroups, text)})
		})},
	})
}

func (m *Moab) reader() reader {
	return mapping([]key{
		{"accounts", list(&m.Accounts, func(a *MoabAccount) reader {
			return entry(&a.Position, key{"user", text(&a.User)}, key{"enabled", optional(&a.Enabled, boolean)},
				key{"access", present(&a.Restricted, list(&a.Access, func(a *MoabAccess) reader {
					return entry(&a.Position, key{"resource", text(&a.Resource)}, key{"methods", list(&a.Methods, text)})
				}))})
		})},
		{"permissions", list(&m.Permissions, func(p *MoabPermission) reader {
			return entry(&p.Position, key{"id", text(&p.ID)}, key{"label", text(&p.Label)}, key{"description", text(&p.Description)},
				key{"resource", text(&p.Resource)}, key{"action", text(&p.Action)}, key{"type", text(&p.Type)},
				key{"fieldPath", text(&p.FieldPath)}, key{"resourceFilter", text(&p.ResourceFilter)},
				key{"administrator", optional(&p.Administrator, boolean)})
		})},
		{"roles", list(&m.Roles, func(r *MoabRole) reader {
			return entry(&r.Position, key{"name", text(&r.Name)}, key{"description", text(&r.Description)},
				key{"permissions", list(&r.Permissions, text)})
		})},
		{"principals", list(&m.Principals, func(p *MoabPrincipal) reader {
			return entry(&p.Position, key{"name", text(&p.Name)}, key{"description", text(&p.Description)},
				key{"roles", list(&p.Roles, text)}, key{"users", list(&p.Users, text)}, key{"groups", list(&p.Groups, text)})
		})},
	})
}

func (r *RightScale) reader() reader {
	return mapping([]key{
		{"tokens", list(&r.Tokens, func(t *RightScaleToken) reader {
			return entry(&t.Position, key{"user", text(&t.User)}, key{"refreshToken", secret(&t.RefreshToken, needsValue)})
		})},
		{"grants", list(&r.Grants, func(g *RightScaleGrant) reader {
			return entry(&g.Position, key{"user", text(&g.User)}, key{"roles", list(&g.Roles, text)})
		})},
	})
}

func entry(at *Position, keys ...key) reader { return located(at, mapping(keys)) }
