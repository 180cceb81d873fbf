package soap

import (
	"cmp"
	"slices"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// vCenter keeps its accounts in another service. These are the methods with
// which an ESXi host manages its own, applied to the engine's.

func (c *call) createUser(req *types.CreateUser) (*types.CreateUserResponse, error) {
	return new(types.CreateUserResponse), c.saveAccount(req.User, "user", true)
}

func (c *call) updateUser(req *types.UpdateUser) (*types.UpdateUserResponse, error) {
	return new(types.UpdateUserResponse), c.saveAccount(req.User, "user", false)
}

func (c *call) createGroup(req *types.CreateGroup) (*types.CreateGroupResponse, error) {
	return new(types.CreateGroupResponse), c.saveAccount(req.Group, "group", true)
}

// saveAccount starts its own transaction, so as not to hold up other writers while it hashes.
func (c *call) saveAccount(base types.BaseHostAccountSpec, parameter string, create bool) error {
	if base == nil {
		return wire.InvalidArgument(parameter)
	}
	spec := base.GetHostAccountSpec()
	principal := authz.Principal{Name: spec.Id, Group: parameter == "group"}
	if principal.Group && spec.Password != "" {
		return wire.InvalidArgument("password")
	}
	password := authz.NewPassword(spec.Password)
	return c.write(writes, func() (err error) {
		if create {
			err = c.tx.AddAccount(principal)
		} else if c.tx.Account(principal) == nil {
			err = wire.NewFault(&types.UserNotFound{Principal: spec.Id})
		}
		if err == nil && spec.Password != "" {
			err = c.tx.SetPassword(spec.Id, password)
		}
		if err == nil && spec.Description != "" {
			err = c.tx.SetFullName(principal, spec.Description)
		}
		return err
	})
}

// changePassword needs no login: the old password is the proof.
func (c *call) changePassword(req *types.ChangePassword) (*types.ChangePasswordResponse, error) {
	account := c.state.Authenticate(req.User, req.OldPassword)
	switch {
	case account == nil:
		return nil, wire.NewFault(new(types.InvalidLogin))
	case req.NewPassword == "":
		return nil, wire.InvalidArgument("newPassword")
	}
	password := authz.NewPassword(req.NewPassword)
	return new(types.ChangePasswordResponse), c.server.engine.Update(func(tx *authz.Tx) error {
		if current := tx.AccountByKey(account.Key); current == nil || current.Password != account.Password {
			return wire.NewFault(new(types.InvalidLogin))
		}
		return tx.SetPassword(req.User, password)
	})
}

func (c *call) removeUser(req *types.RemoveUser) (*types.RemoveUserResponse, error) {
	return new(types.RemoveUserResponse), c.tx.RemoveAccount(authz.Principal{Name: req.UserName})
}

func (c *call) removeGroup(req *types.RemoveGroup) (*types.RemoveGroupResponse, error) {
	return new(types.RemoveGroupResponse), c.tx.RemoveAccount(authz.Principal{Name: req.GroupName, Group: true})
}

func (c *call) assignUserToGroup(req *types.AssignUserToGroup) (*types.AssignUserToGroupResponse, error) {
	return new(types.AssignUserToGroupResponse), c.tx.JoinGroup(c.tx.UserOrGroup(req.User), req.Group)
}

func (c *call) unassignUserFromGroup(req *types.UnassignUserFromGroup) (*types.UnassignUserFromGroupResponse, error) {
	return new(types.UnassignUserFromGroupResponse), c.tx.LeaveGroup(c.tx.UserOrGroup(req.User), req.Group)
}

func (c *call) retrieveUserGroups(req *types.RetrieveUserGroups) (*types.RetrieveUserGroupsResponse, error) {
	domain := c.state.CanonicalDomain(cmp.Or(req.Domain, authz.DefaultDomain))
	group, groupFound := c.accountIn(domain, req.BelongsToGroup, true)
	user, userFound := c.accountIn(domain, req.BelongsToUser, false)
	if !userFound { // vCenter takes a group's name here too
		user, userFound = c.accountIn(domain, req.BelongsToUser, true)
	}
	if !groupFound || !userFound || !slices.Contains(c.domains(), domain) {
		return nil, wire.NewFault(new(types.NotFound))
	}
	wanted := strings.ToLower(req.SearchStr)
	matches := func(name string) bool {
		name = strings.ToLower(name)
		return name == wanted || !req.ExactMatch && strings.Contains(name, wanted)
	}
	response := new(types.RetrieveUserGroupsResponse)
	for _, a := range c.state.Accounts() {
		p := a.Principal
		switch {
		case p.Domain() != domain, p.Group && !req.FindGroups, !p.Group && !req.FindUsers:
		case group != nil && !slices.Contains(a.Groups, group.Key):
		case user != nil && !slices.Contains(user.Groups, a.Key):
		case matches(p.Login()) || !req.ExactMatch && matches(a.FullName) || strings.EqualFold(p.Name, wanted):
			response.Returnval = append(response.Returnval, &types.UserSearchResult{Principal: p.Name, FullName: a.FullName, Group: p.Group})
		}
	}
	return response, nil
}

// accountIn looks up an optional name, which is in domain unless it has its own.
func (c *call) accountIn(domain, name string, group bool) (account *authz.Account, ok bool) {
	if name == "" {
		return nil, true
	}
	if !strings.ContainsAny(name, `@\`) {
		name = domain + `\` + name
	}
	account = c.state.Account(authz.Principal{Name: name, Group: group})
	return account, account != nil
}

func (c *call) domains() []string {
	domains := []string{authz.DefaultDomain}
	for _, a := range c.state.Accounts() {
		domains = append(domains, a.Principal.Domain())
	}
	slices.Sort(domains)
	return slices.Compact(domains)
}

var directoryProperties = getters{
	"domainList": func(c *call, _ object) types.AnyType { return c.domains() },
}
