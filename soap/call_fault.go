package soap

import (
	"errors"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// FaultFor gives an error its wire form. One that has none is a failure of the
// server's own, and its details go to the log only.
func (c *call) FaultFor(err error) *wire.Fault {
	if fault, ok := errors.AsType[*wire.Fault](err); ok {
		c.noteFault(fault)
		return fault
	}
	if denied, ok := errors.AsType[*authz.DeniedError](err); ok {
		return wire.NewFault(noPermission(denied.Missing...))
	}
	if refusal, ok := errors.AsType[*authz.Error](err); ok {
		c.server.log.Info("refused", "method", c.Method, "reason", refusal.Error())
		return refusalFault(refusal)
	}
	c.server.log.Error("failed", "method", c.Method, "error", err)
	reason := "see the server's log"
	if errors.Is(err, authz.ErrNotSaved) {
		reason = authz.ErrNotSaved.Error()
	}
	return wire.SystemError(reason)
}

func refusalFault(refusal *authz.Error) *wire.Fault {
	switch name := refusal.Name; {
	case errors.Is(refusal, authz.ErrAlreadyExists):
		return wire.NewFault(&types.AlreadyExists{Name: name})
	case errors.Is(refusal, authz.ErrInvalidName):
		return wire.NewFault(&types.InvalidName{Name: name})
	case errors.Is(refusal, authz.ErrNotFound):
		return wire.NewFault(new(types.NotFound))
	case errors.Is(refusal, authz.ErrUserNotFound):
		return wire.NewFault(&types.UserNotFound{Principal: name})
	case errors.Is(refusal, authz.ErrMinimumAdmin):
		return wire.NewFault(new(types.AuthMinimumAdminPermission))
	case errors.Is(refusal, authz.ErrRoleInUse):
		return wire.Faultf(new(types.RemoveFailed), "The role '%s' is in use and cannot be removed.", name)
	default:
		return wire.InvalidArgument(name)
	}
}

func noPermission(missing ...authz.Need) *types.NoPermission {
	fault := &types.NoPermission{Object: new(deniedOn(missing[0])), PrivilegeId: missing[0].Privileges[0]}
	for _, need := range missing {
		fault.MissingPrivileges = append(fault.MissingPrivileges,
			types.NoPermissionEntityPrivileges{Entity: deniedOn(need), PrivilegeIds: need.Privileges})
	}
	return fault
}

// deniedOn reports the global level as the root folder, since vim25 has no type for it.
func deniedOn(need authz.Need) wire.Ref {
	if authz.IsGlobal(need.Entity) {
		return wire.Ref{Type: string(entity.Folder), Value: entity.RootID}
	}
	return wire.RefOf(need.Entity)
}

func (c *call) notAuthenticated(privilege string) *wire.Fault {
	return wire.NewFault(&types.NotAuthenticated{
		NoPermission: types.NoPermission{Object: new(wire.RefOf(c.tree().Root())), PrivilegeId: privilege},
	})
}

func (c *call) methodNotFound() *wire.Fault {
	return wire.NewFault(&types.MethodNotFound{Receiver: c.This, Method: c.Method})
}
