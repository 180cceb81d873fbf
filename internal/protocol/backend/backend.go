// Package backend is the contract between the SOAP server and a simulator
// behind it. The server keeps sessions, permissions, collectors, views and events,
// and checks every call. The simulator has the hardware, and does the work.
package backend

import (
	"net/http"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/privcheck"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// Backend is a simulator as the server sees it.
type Backend interface {
	Hooks

	Content() types.ServiceContent
	// Sync brings the engine's tree and the simulator's inventory into agreement.
	// It costs next to nothing if neither has changed.
	Sync() error
	// Changed returns a channel that is closed when an object next changes.
	Changed() <-chan struct{}

	// Find describes an object that is not in the tree.
	Find(*Session, wire.Ref) (Object, bool)
	// Property returns a copy of a top-level property, or nil if it is unset.
	Property(login *Session, ref wire.Ref, name string) types.AnyType
	// Foreseen returns the value at a property path of an entity that the backend has not
	// built yet, if it knows that without building it. No such value has another entity's name.
	Foreseen(ref wire.Ref, path string) (value types.AnyType, ok bool)

	Implements(login *Session, ref wire.Ref, method string) bool
	// Vet comes between a call's check and Call. It refuses what the simulator would
	// do beyond the call's rule, unless the caller may do that too. It may rewrite the arguments.
	// It returns the other calls whose effect this one would have too.
	Vet(*Session, Caller, wire.Request) ([]wire.Request, error)
	// Call runs a method, and any tasks that it starts, to the end. Their effect is
	// in the tree when it returns. The result points to the response struct.
	// A change to an entity that permit or the tree refuses is undone, and fails the call.
	Call(session *Session, request wire.Request, permit Permit) (types.AnyType, error)
	// AddTask puts a task that the server has finished among the simulator's, and returns it.
	AddTask(types.TaskInfo) wire.Ref
	// TakeEvents returns the events raised since it was last called, oldest first.
	TakeEvents() []types.BaseEvent

	// Recognize returns whose credentials these are, if they are the backend's own.
	Recognize(Credentials) (Identity, bool)
}

// Hooks are the settings by which a test makes a simulator slow or faulty. The server applies them to every method.
type Hooks interface {
	// TakeStatus returns the HTTP status for the next SOAP request. Any but 200 is all of its reply.
	TakeStatus() int
	// Delay is the wait before a method runs, and TaskDelay the wait before its response is sent.
	Delay(method string) time.Duration
	TaskDelay(response types.AnyType) time.Duration
	// Inject returns the fault to give in place of a call, or nil, and the wait before it is sent.
	Inject(wire.Request) (*wire.Fault, time.Duration)
	// SessionTimeout is how long a session that starts now may be idle, or zero for the default.
	SessionTimeout() time.Duration
}

// A Permit says whether the caller may have changed an entity so.
type Permit func(before, after *entity.Entity) bool

// Session is a session as the backend knows it. It may be nil for a stranger.
type Session struct {
	Key, User string
	// System is the simulator calling itself; see Identity.
	System bool
	// Ended is closed when the session ends.
	Ended <-chan struct{}
	// Objects is the backend's place for what lives and dies with the session.
	Objects types.AnyType
}

// Object is a managed object outside the tree.
type Object struct {
	// Owner is the id of the entity on which it is judged, or empty for the root folder.
	Owner string
	// Private says that it belongs to the session, or is a task that the user started.
	Private bool
}

// Credentials are what a client offers. One kind is set.
type Credentials struct {
	User, Password string
	// Envelope is a SOAP request whose header may hold a token.
	Envelope []byte
	// Authorization is the HTTP header of that name.
	Authorization string
}

// Identity is whom credentials stand for.
type Identity struct {
	Account authz.AccountKey
	// System is the simulator calling itself, on behalf of a call that was checked already.
	System bool
}

// Authenticator is the server as the endpoints beside /sdk see it.
type Authenticator interface {
	Engine() *authz.Engine
	// Checks is the privilege recorder.
	Checks() *privcheck.Log
	// Now is the server's clock.
	Now() time.Time
	// Caller finds who sent a request, or returns nil. action names it in logs.
	Caller(r *http.Request, by AuthMethods, action string) Caller
	// RedeemTicket is Caller for a ticket from AcquireGenericServiceTicket, which works once.
	RedeemTicket(r *http.Request, ticket, action string) Caller
	// StartInventorySession logs in to the inventory service, which has sessions of its own.
	StartInventorySession(r *http.Request, offered Credentials) (token string, refusal *wire.Fault)
	// EndInventorySession ends the session that has this token, if there is one.
	EndInventorySession(token string)
}

// AuthMethods says how a request may prove who sent it. Any that is set will do.
type AuthMethods struct {
	// SOAPCookie is the value of a session's vmware_soap_session cookie.
	SOAPCookie string
	// RESTSession accepts the request's REST session.
	RESTSession bool
	// InventorySession is a token from StartInventorySession.
	InventorySession string
	// Credentials are checked as at a login, but start none.
	Credentials *Credentials
	// Account is one that the endpoint has authenticated itself.
	Account authz.AccountKey
}

// Caller is someone who has proved who they are.
type Caller interface {
	// Subject is the caller in the current state.
	Subject() *authz.Subject
	// Locate returns the entity on which an object's privileges are judged.
	Locate(wire.Ref) (*entity.Entity, error)
	// Property returns a top-level property of a simulated object, unfiltered, or nil.
	Property(ref wire.Ref, name string) types.AnyType
	// Require is the check for a call: logged, observed, and waived by an audit.
	// Its error is an *authz.DeniedError.
	Require(...authz.Need) error
	// RequireAdmin is Require for the whole Admin role on the root folder. No audit waives that.
	RequireAdmin() error
	// Can is the quiet check for filtering a list.
	Can(e *entity.Entity, privilege string) bool
	// Read returns a property of an entity as the caller has it at /sdk, or nil.
	Read(e *entity.Entity, path string) types.AnyType
	// NoteListed tells a recording what a reply lists. The container may be nil.
	NoteListed(container *entity.Entity, members []*entity.Entity)
	// NoteUnserved tells a recording that the call has no implementation. FaultFor does that for a fault that says so.
	NoteUnserved()
	// FaultFor gives an error from these methods its form in SOAP.
	FaultFor(error) *wire.Fault
	// RunTask makes a call to a _Task method as the caller, with every check that it gets at /sdk,
	// and returns what the call or its task failed with. The simulator must not be held.
	RunTask(wire.Request) error
	// ChangeAccounts changes accounts as the caller, who needs what HostLocalAccountManager
	// asks for. No audit waives that.
	ChangeAccounts(change func(*authz.Tx) error) error
	// ChangeRoles is ChangeAccounts for roles, with what AuthorizationManager asks for.
	ChangeRoles(change func(*authz.Tx) error) error
	// ChangePermissions is ChangeRoles for the permissions on one entity, or on authz.Global.
	ChangePermissions(on entity.Key, change func(*authz.Tx) error) error
	// Simulate does the work of a call to another SOAP service as /sdk would its own: in the
	// caller's session, while no permission changes, and with hidden names taken from the answer.
	Simulate(wire.Request, Work) (types.AnyType, error)
}

// Work checks a call and runs it. Its parameters and results are those of Backend.Call.
type Work func(session *Session, permit Permit) (types.AnyType, error)
