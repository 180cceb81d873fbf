package vapi

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A Faulter is the caller of the request that failed.
type Faulter interface{ FaultFor(error) *wire.Fault }

// RefusalFor gives an error its form. What the engine does not find is an argument:
// handlers look up what the path names themselves. For a Refusal, caller may be nil.
func RefusalFor(err error, caller Faulter) *Refusal {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal
	}
	if denied, ok := errors.AsType[*authz.DeniedError](err); ok {
		return unauthorized(denied.Missing)
	}
	switch refused, _ := errors.AsType[*authz.Error](err); {
	case errors.Is(err, entity.ErrNotFound):
		return NotFound("object")
	case refused == nil:
	case errors.Is(refused, authz.ErrAlreadyExists):
		return Refuse(http.StatusBadRequest, "already_exists", "%v", refused)
	case errors.Is(refused, authz.ErrRoleInUse):
		return Refuse(http.StatusBadRequest, "resource_in_use", "%v", refused)
	case errors.Is(refused, authz.ErrMinimumAdmin):
		return Refuse(http.StatusInternalServerError, "resource_busy", "%v", refused)
	default:
		return InvalidArgument("%v", refused)
	}
	fault := caller.FaultFor(err) // which logs what the client is not told
	if _, loggedOut := fault.Detail.(*types.NotAuthenticated); loggedOut {
		return ErrUnauthenticated
	}
	return Refuse(http.StatusInternalServerError, "error", "%v", fault)
}

// unauthorized names objects by id, since their names may be hidden.
func unauthorized(missing []authz.Need) *Refusal {
	lacks := make([]string, len(missing))
	for i, need := range missing {
		lacks[i] = fmt.Sprintf("object: %s:%s privileges: %s", privcheck.ObjectOf(need.Entity).ID, wire.About.InstanceUuid, strings.Join(need.Privileges, ", "))
	}
	argument := strings.Join(lacks, "; ")
	refusal := Refuse(http.StatusForbidden, "unauthorized", "Permission to perform this operation was denied: %s", argument)
	refusal.MessageID, refusal.Args = "vapi.authz.error.no.privs", []string{argument}
	return refusal
}
