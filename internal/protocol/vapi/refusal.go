package vapi

import (
	"fmt"
	"net/http"
)

// Refusal is one of the API's standard errors.
type Refusal struct {
	Status int
	Kind   string // such as not_found
	Text   string
	// MessageID and Args are set where vCenter's are known.
	MessageID string
	Args      []string
}

func (r *Refusal) Error() string { return r.Text }

// Refuse returns an error of the given status and kind.
func Refuse(status int, kind, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Kind: kind, Text: fmt.Sprintf(format, args...)}
}

// InvalidArgument refuses a request's content.
func InvalidArgument(format string, args ...any) *Refusal {
	return Refuse(http.StatusBadRequest, "invalid_argument", format, args...)
}

// NotFound refuses a request for something of the given sort that does not exist.
func NotFound(what string) *Refusal {
	return Refuse(http.StatusNotFound, "not_found", "There is no such %s.", what)
}

// ErrUnauthenticated refuses a request that has no login. It must not be modified.
var ErrUnauthenticated = &Refusal{
	Status: http.StatusUnauthorized, Kind: "unauthenticated",
	Text: "This method requires authentication.", MessageID: "vapi.method.authentication.required",
}

// PermissionExists refuses a principal's second permission on one object.
func PermissionExists(principal string, global bool) *Refusal {
	refusal := Refuse(http.StatusBadRequest, "already_exists", "%s has a permission there already.", principal)
	if global {
		refusal.MessageID, refusal.Args = "com.vmware.vcenter.authorization.permissions.already_exists_global", []string{principal}
	}
	return refusal
}
