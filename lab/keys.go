package lab

// This file is the lab format: the keys of each mapping and where their values go.

func (l *Lab) keys() []key {
	return []key{
		{"allowAdminOverride", boolean(&l.AllowAdminOverride)},
		{"privileges", list(&l.Privileges, name)},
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
	}
}

func name(n *Name) reader { return located(&n.Position, text(&n.Name)) }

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
		{"password", secret(&u.Password)},
		{"groups", list(&u.Groups, text)},
	}))
}

func (r *Role) reader() reader {
	return located(&r.Position, mapping([]key{
		{"name", text(&r.Name)},
		{"id", optional(&r.ID, integer)},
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
