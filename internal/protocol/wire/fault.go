package wire

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"

	"github.com/vmware/govmomi/vim25/types"
	"github.com/vmware/govmomi/vim25/xml"
)

// Fault is an error that has a form on the wire.
type Fault struct {
	Message string
	Detail  types.BaseMethodFault
}

func (f *Fault) Error() string { return f.Message }

// Localized returns f as it appears in a task or an update.
func (f *Fault) Localized() *types.LocalizedMethodFault {
	return &types.LocalizedMethodFault{Fault: f.Detail, LocalizedMessage: f.Message}
}

// NewFault returns the fault with the text that vCenter gives it.
func NewFault(detail types.BaseMethodFault) *Fault { return &Fault{faultText(detail), detail} }

// Faultf returns a fault with a text of the caller's.
func Faultf(detail types.BaseMethodFault, format string, args ...any) *Fault {
	return &Fault{fmt.Sprintf(format, args...), detail}
}

// InvalidArgument returns the fault for a bad parameter.
func InvalidArgument(parameter string) *Fault {
	return NewFault(&types.InvalidArgument{InvalidProperty: parameter})
}

// ObjectNotFound returns the fault for a reference to nothing.
func ObjectNotFound(ref Ref) *Fault { return NewFault(&types.ManagedObjectNotFound{Obj: ref}) }

func faultText(detail types.BaseMethodFault) string {
	switch f := detail.(type) {
	case *types.InvalidLogin:
		return "Cannot complete login due to an incorrect user name or password."
	case *types.NoPermission:
		return "Permission to perform this operation was denied."
	case *types.NotAuthenticated:
		return "The session is not authenticated."
	case *types.AuthMinimumAdminPermission:
		return "The requested change cannot be completed because it could leave the system " +
			"without full administrative privileges for a user or group."
	case *types.UserNotFound:
		return "The user or group named '" + f.Principal + "' does not exist."
	case *types.NotFound:
		return "The object or item referred to could not be found."
	case *types.AlreadyExists:
		return "The specified key, name, or identifier '" + f.Name + "' already exists."
	case *types.DuplicateName:
		return "The name '" + f.Name + "' already exists."
	case *types.InvalidArgument:
		return "A specified parameter was not correct: " + f.InvalidProperty
	case *types.ManagedObjectNotFound:
		return "The object 'vim." + f.Obj.String() + "' has already been deleted or has not been completely created"
	case *types.InvalidName:
		return "'" + f.Name + "' is invalid or exceeds the maximum number of characters permitted."
	case *types.MethodNotFound:
		return f.Receiver.String() + " has no method " + f.Method + " on this server."
	case *types.InvalidProperty:
		return "There is no property '" + f.Name + "'."
	case *types.InvalidType:
		return "There is no managed object type '" + f.Argument + "'."
	}
	return reflect.TypeOf(detail).Elem().Name()
}

// AppendFault is Spill.Fault in a buffer that grows.
func AppendFault(dst []byte, version Version, f *Fault) []byte {
	return Spill(nil).Fault(dst, version, f)
}

// Fault appends the envelope that reports f.
func (s Spill) Fault(dst []byte, version Version, f *Fault) []byte {
	e := encoder{dst, version, s}
	detail := e.known(reflect.ValueOf(f.Detail).Elem())
	name := detail.Type().Name()
	e.write(envelopeStart, "<soapenv:Fault><faultcode>ServerFaultCode</faultcode><faultstring>")
	e.text(f.Message)
	e.write("</faultstring><detail><", name, `Fault xmlns="urn:vim25" xsi:type="`, name, `">`)
	e.fields(detail)
	e.write("</", name, "Fault></detail></soapenv:Fault>", envelopeEnd)
	return e.buf
}

// SystemError returns the fault for a limit that was reached, or a failure of the server's own.
func SystemError(reason string) *Fault {
	return Faultf(&types.SystemError{Reason: reason}, "A general system error occurred: %s", reason)
}

// NotSupported returns the fault for what cannot be done to an object.
func NotSupported(reason string) *Fault {
	return Faultf(new(types.NotSupported), "The operation is not supported on the object: %s.", reason)
}

// Malformed returns the fault for a request that could not be decoded. An XML syntax error quotes the text at which
// it stopped, and a trace shows faults, so its words are withheld from a request that holds a password.
func Malformed(protocol string, request []byte, err error) *Fault {
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && bytes.Contains(bytes.ToLower(request), []byte("password")) {
		return Faultf(new(types.InvalidRequest), "Malformed %s request: XML syntax error on line %d. Is its password escaped as XML?", protocol, syntax.Line)
	}
	return Faultf(new(types.InvalidRequest), "Malformed %s request: %.300v", protocol, err)
}
