package soap

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/collector"
)

// This file lets other transports read and write as a caller, by the rules of the SOAP methods.

// ChangeAccounts is part of backend.Caller.
func (c *call) ChangeAccounts(change func(*authz.Tx) error) error {
	return c.changeAccess(change, func() ([]authz.Need, error) {
		return c.needsOf("HostLocalAccountManager", "CreateUser", new(types.CreateUser))
	})
}

// ChangeRoles is part of backend.Caller.
func (c *call) ChangeRoles(change func(*authz.Tx) error) error {
	return c.changeAccess(change, func() ([]authz.Need, error) {
		return c.needsOf("AuthorizationManager", "UpdateAuthorizationRole", new(types.UpdateAuthorizationRole))
	})
}

// ChangePermissions is part of backend.Caller.
func (c *call) ChangePermissions(on entity.Key, change func(*authz.Tx) error) error {
	return c.changeAccess(change, func() ([]authz.Need, error) {
		e := c.state.EntityOrRoot(on)
		if e == nil {
			return nil, entity.ErrNotFound
		}
		needs, err := c.needsOf("AuthorizationManager", "SetEntityPermissions", &types.SetEntityPermissions{Entity: wire.RefOf(e)})
		for i := range needs {
			if on == authz.Global { // which vim25 cannot name
				needs[i].Entity = authz.GlobalLevel()
			}
		}
		return needs, err
	})
}

func (c *call) needsOf(class, method string, request types.AnyType) ([]authz.Need, error) {
	return callprivs.ForMethod(wire.ClassOf(class), method).Needs(c, c.tree().Root(), request)
}

// changeAccess is write for a caller who need not have a session.
func (c *call) changeAccess(change func(*authz.Tx) error, needs func() ([]authz.Need, error)) error {
	c.managesAccess = true
	caller := c.subject.Account()
	return c.transact(writes, func() error { return change(c.tx) }, func(state *authz.State) error {
		if now := state.AccountByKey(caller.Key); now == nil || now.Principal != caller.Principal {
			return c.notAuthenticated(authz.SystemView)
		}
		c.state, c.subject = state, state.SubjectByKey(caller.Key)
		wanted, err := needs()
		if err != nil {
			return err
		}
		return c.Require(wanted...)
	})
}

// Read is part of backend.Caller.
func (c *call) Read(e *entity.Entity, property string) types.AnyType {
	o, err := c.Find(wire.RefOf(e))
	if err != nil {
		return nil
	}
	path, exists := o.Class.Path(property)
	if !exists {
		return nil
	}
	if r := collector.NewPropertyReader(o.Class, path); c.MayRead(o, &r) {
		return c.Value(o, &r)
	}
	return nil
}
