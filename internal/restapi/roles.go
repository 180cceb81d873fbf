package restapi

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

type roleInfo struct {
	Name        string   `json:"name"`
	Description string   `json:"description"`
	Privileges  []string `json:"privileges"`
	System      bool     `json:"system"`
}

func describeRole(r *authz.Role) roleInfo {
	return roleInfo{r.Name, r.Summary, append([]string{}, r.Privileges...), r.System}
}

type roleItem struct {
	Role string   `json:"role"`
	Info roleInfo `json:"info"`
}

func (i roleItem) id() string { return i.Role }

func roleID(id authz.RoleID) string { return strconv.Itoa(int(id)) }

type roleFilter struct {
	Names, Privileges []string
	System            *bool
}

func (c *call) listRoles() error {
	p := c.parameters()
	filter, at := roleFilter{p.set("names"), p.set("privileges"), p.flag("is_system")}, p.iteration()
	if err := cmp.Or(c.requireOnRoot(authz.SystemRead), p.finish()); err != nil {
		return err
	}
	return replyPage(c, filter, at, func(f roleFilter) (items []roleItem, _ error) {
		names, privileges := oneOf(f.Names), oneOf(f.Privileges)
		for _, r := range c.state().Roles() {
			if names.admits(r.Name) && agrees(f.System, r.System) && (len(privileges) == 0 || slices.ContainsFunc(r.Privileges, privileges.admits)) {
				items = append(items, roleItem{roleID(r.ID), describeRole(r)})
			}
		}
		return items, nil
	})
}

func (c *call) getRole() error {
	if err := c.requireOnRoot(authz.SystemRead); err != nil {
		return err
	}
	role := vapi.RoleWithID(c.state().Role, c.request.PathValue("id"))
	if role == nil {
		return vapi.NotFound("role")
	}
	return reply(c, http.StatusOK, describeRole(role))
}

type roleSpec struct {
	Name        *string  `json:"name"`
	Description *string  `json:"description"`
	Privileges  []string `json:"privileges"`
}

func (c *call) createRole() error {
	var spec roleSpec
	if err := vapi.ReadBody(c.w, c.request, &spec); err != nil {
		return err
	}
	if spec.Name == nil || spec.Description == nil || spec.Privileges == nil {
		return vapi.InvalidArgument("A role needs name, description and privileges.")
	}
	var role *authz.Role
	err := c.ChangeRoles(func(tx *authz.Tx) (err error) {
		if role, err = tx.AddRole(*spec.Name, spec.Privileges...); err != nil {
			return err
		}
		return tx.DescribeRole(role.ID, *spec.Description)
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusCreated, roleID(role.ID))
}

func (c *call) updateRole() error {
	var spec roleSpec
	if err := vapi.ReadBody(c.w, c.request, &spec); err != nil {
		return err
	}
	if spec.Privileges != nil { // given none at all, UpdateRole would keep the old ones
		spec.Privileges = append(spec.Privileges, authz.SystemRead)
	}
	return c.changeRole(func(tx *authz.Tx, role *authz.Role) error {
		if err := tx.UpdateRole(role.ID, *cmp.Or(spec.Name, &role.Name), spec.Privileges...); err != nil {
			return err
		}
		return tx.DescribeRole(role.ID, *cmp.Or(spec.Description, &role.Summary))
	})
}

func (c *call) deleteRole() error {
	return c.changeRole(func(tx *authz.Tx, role *authz.Role) error { return tx.RemoveRole(role.ID, true) })
}

func (c *call) changeRole(change func(*authz.Tx, *authz.Role) error) error {
	return c.done(c.ChangeRoles(func(tx *authz.Tx) error {
		switch role := vapi.RoleWithID(tx.Role, c.request.PathValue("id")); {
		case role == nil:
			return vapi.NotFound("role")
		case role.System:
			return vapi.Refuse(http.StatusBadRequest, "unsupported", "%s is a system role and cannot be changed.", role.Name)
		default:
			return change(tx, role)
		}
	}))
}
