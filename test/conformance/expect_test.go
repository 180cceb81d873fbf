package conformance

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// errorOf drops the result of a call that is made for its fault.
func errorOf[T any](_ T, err error) error { return err }

func equal[T any](t *testing.T, what string, got, want T, options ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, append(options, cmpopts.EquateEmpty())...); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// sameSet compares lists that have no specified order.
func sameSet[T any](t *testing.T, what string, got, want []T) {
	t.Helper()
	equal(t, what, got, want, cmpopts.SortSlices(func(a, b T) bool { return fmt.Sprint(a) < fmt.Sprint(b) }))
}

var (
	notFound        = types.NotFound{}
	minimumAdmin    = types.AuthMinimumAdminPermission{}
	invalidEntity   = types.InvalidArgument{InvalidProperty: "entity"}
	missingVMFault  = types.ManagedObjectNotFound{Obj: missingVM}
	invalidArgument = types.InvalidArgument{}  // matches any parameter, so long as one is named
	notLoggedIn     = types.NotAuthenticated{} // matches any object and privilege
)

// denied is the fault for lacking exactly these privileges on one entity.
func (s *server) denied(path string, privileges ...string) types.NoPermission {
	s.t.Helper()
	on := s.ref(path)
	return types.NoPermission{
		Object:            &on,
		PrivilegeId:       privileges[0],
		MissingPrivileges: []types.NoPermissionEntityPrivileges{{Entity: on, PrivilegeIds: privileges}},
	}
}

// faults requires err to be a SOAP fault with want as its detail, and with
// vCenter's text for it where that is known.
func faults(t *testing.T, what string, err error, want any) {
	t.Helper()
	if err == nil || !soap.IsSoapFault(err) {
		t.Errorf("%s: got error %v, want a %T fault", what, err, want)
		return
	}
	fault := soap.ToSoapFault(err)
	want = settle(want, fault.VimFault())
	equal(t, what+": detail", any(fault.VimFault()), want,
		cmpopts.IgnoreFields(types.MethodFault{}, "FaultMessage"),
		cmpopts.SortSlices(func(a, b string) bool { return a < b }))
	equal(t, what+": faultcode", fault.Code, "ServerFaultCode")
	if text, known := faultText(want); known {
		equal(t, what+": faultstring", fault.String, text)
	} else if fault.String == "" {
		t.Errorf("%s: the faultstring is empty", what)
	}
}

// settle copies into want the fields of got in which a server has a choice.
func settle(want, got any) any {
	switch want := want.(type) {
	case types.InvalidArgument:
		if got, ok := got.(types.InvalidArgument); ok && want.InvalidProperty == "" {
			if got.InvalidProperty == "" {
				got.InvalidProperty = "the name of a parameter"
			}
			return got
		}
	case types.NoPermission:
		if got, ok := got.(types.NoPermission); ok && slices.Contains(want.MissingPrivileges[0].PrivilegeIds, got.PrivilegeId) {
			want.PrivilegeId = got.PrivilegeId
			return want
		}
	case types.NotAuthenticated, types.InvalidType:
		if fmt.Sprintf("%T", got) == fmt.Sprintf("%T", want) {
			return got
		}
	}
	return want
}

func faultText(fault any) (text string, known bool) {
	switch f := fault.(type) {
	case types.InvalidLogin:
		return "Cannot complete login due to an incorrect user name or password.", true
	case types.NoPermission:
		return "Permission to perform this operation was denied.", true
	case types.NotAuthenticated:
		return "The session is not authenticated.", true
	case types.AuthMinimumAdminPermission:
		return "The requested change cannot be completed because it could leave the system " +
			"without full administrative privileges for a user or group.", true
	case types.UserNotFound:
		return "The user or group named '" + f.Principal + "' does not exist.", true
	case types.NotFound:
		return "The object or item referred to could not be found.", true
	case types.AlreadyExists:
		return "The specified key, name, or identifier '" + f.Name + "' already exists.", true
	case types.InvalidArgument:
		return "A specified parameter was not correct: " + f.InvalidProperty, true
	case types.InvalidName:
		return "'" + f.Name + "' is invalid or exceeds the maximum number of characters permitted.", true
	case types.ManagedObjectNotFound:
		return "The object 'vim." + f.Obj.Type + ":" + f.Obj.Value + "' has already been deleted or has not been completely created",
			f.Obj == missingVM
	}
	return "", false
}

// hasPermissions requires these to be all the permissions besides the built-in ones.
func (s *server) hasPermissions(want ...grant) {
	s.t.Helper()
	sameSet(s.t, "all permissions", s.admin().allPermissions(), withBuiltins(want...))
}
