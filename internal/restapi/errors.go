package restapi

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// refusalFor gives an error its form. What the engine does not find is an argument:
// handlers look up what the path names themselves.
func (c *call) refusalFor(err error) *vapi.Refusal {
	if refusal, ok := errors.AsType[*vapi.Refusal](err); ok {
		return refusal
	}
	if denied, ok := errors.AsType[*authz.DeniedError](err); ok {
		return unauthorized(denied.Missing)
	}
	switch refused, _ := errors.AsType[*authz.Error](err); {
	case errors.Is(err, entity.ErrNotFound):
		return vapi.NotFound("object")
	case refused == nil:
	case errors.Is(refused, authz.ErrAlreadyExists):
		return vapi.Refuse(http.StatusBadRequest, "already_exists", "%v", refused)
	case errors.Is(refused, authz.ErrRoleInUse):
		return vapi.Refuse(http.StatusBadRequest, "resource_in_use", "%v", refused)
	case errors.Is(refused, authz.ErrMinimumAdmin):
		return vapi.Refuse(http.StatusInternalServerError, "resource_busy", "%v", refused)
	default:
		return vapi.InvalidArgument("%v", refused)
	}
	fault := c.FaultFor(err) // which logs what the client is not told
	if _, loggedOut := fault.Detail.(*types.NotAuthenticated); loggedOut {
		return vapi.ErrUnauthenticated
	}
	return vapi.Refuse(http.StatusInternalServerError, "error", "%v", fault)
}

// unauthorized names objects by id, since their names may be hidden.
func unauthorized(missing []authz.Need) *vapi.Refusal {
	lacks := make([]string, len(missing))
	for i, need := range missing {
		lacks[i] = fmt.Sprintf("object: %s:%s privileges: %s", privcheck.ObjectOf(need.Entity).ID, wire.About.InstanceUuid, strings.Join(need.Privileges, ", "))
	}
	argument := strings.Join(lacks, "; ")
	refusal := vapi.Refuse(http.StatusForbidden, "unauthorized", "Permission to perform this operation was denied: %s", argument)
	refusal.MessageID, refusal.Args = "vapi.authz.error.no.privs", []string{argument}
	return refusal
}
