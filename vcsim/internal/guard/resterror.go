package guard

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

func badRequest(kind, format string, args ...any) error {
	return &vapi.Refusal{Status: http.StatusBadRequest, Kind: kind, Text: fmt.Sprintf(format, args...)}
}

func forbidden(reason string) error {
	return &vapi.Refusal{Status: http.StatusForbidden, Kind: "unauthorized", Text: "Permission to perform this operation was denied: " + reason}
}

// refused is the reply to an error from Require. For a tag that may not be attached, it starts as vCenter's does.
func (c *restCall) refused(err error) error {
	denied, ok := errors.AsType[*authz.DeniedError](err)
	if !ok {
		return forbidden(err.Error())
	}
	reason := denial(c, err)
	if slices.ContainsFunc(denied.Missing, c.isMisplaced) {
		reason += ". The permission on / does not reach tags or libraries: it must be a global one"
	}
	if first := denied.Missing[0]; authz.IsGlobal(first.Entity) && slices.Contains(first.Privileges, attachTag) {
		text := c.Subject().Account().Principal.Name + " does not have attach or detach privilege on " + first.Entity.ID
		return &vapi.Refusal{Status: http.StatusForbidden, Kind: "unauthorized", Text: text + " (" + reason + ")"}
	}
	return forbidden(reason)
}

// isMisplaced reports whether the caller has on the root folder what only counts globally.
func (c *restCall) isMisplaced(missing authz.Need) bool {
	return authz.IsGlobal(missing.Entity) && c.Subject().Require(need(treeOf(c).Root(), missing.Privileges...)) == nil
}

func writeRESTError(w http.ResponseWriter, r *http.Request, err error) {
	e, ok := errors.AsType[*vapi.Refusal](err)
	if !ok {
		e = &vapi.Refusal{Status: http.StatusInternalServerError, Kind: "internal_server_error", Text: err.Error()}
	}
	e.Send(w, r)
}
