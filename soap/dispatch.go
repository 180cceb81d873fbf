package soap

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"runtime/debug"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/needs"
	"github.com/vauthz/vauthz/internal/wire"
)

// An operation is one row of the operation table. Its privileges are the row
// of the same name in package needs.
type operation struct {
	receiver          string // the type that declares it
	request, response reflect.Type
	access            access
	handle            func(*call, types.AnyType) (types.AnyType, error)
}

// access says how an operation treats the engine's state.
type access int

const (
	reads access = iota
	// writes runs in a transaction that a failure undoes.
	writes
	// writesInSteps runs in a transaction that keeps what came before a failure.
	writesInSteps
)

func op[Request, Response any](receiver string, access access, handle func(*call, *Request) (*Response, error)) *operation {
	return &operation{
		receiver: receiver,
		request:  reflect.TypeFor[Request](),
		response: reflect.TypeFor[Response](),
		access:   access,
		handle:   func(c *call, request types.AnyType) (types.AnyType, error) { return handle(c, request.(*Request)) },
	}
}

// A call is one request on its way through the server.
type call struct {
	wire.Request
	server  *Server
	http    *http.Request
	header  http.Header // of the reply
	version wire.Version

	session *session // nil without a login
	state   *authz.State
	subject *authz.Subject // the caller in state
	this    object
	tx      *authz.Tx // set while an operation writes
}

// dispatch makes every check that a handler relies on, then runs it.
func (c *call) dispatch() (response types.AnyType, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			response, err = nil, fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if c.session = c.server.sessions.resume(c.http); c.session != nil {
		defer c.server.sessions.release(c.session)
	}
	o := operations[c.Method]
	if o == nil {
		return nil, c.methodNotFound()
	}
	if o.access == reads || c.session == nil {
		return c.run(o, c.server.engine.State())
	}

	// Checking inside the transaction keeps a write from landing after the
	// revocation of its right.
	var refusal error
	err = c.server.engine.Update(func(tx *authz.Tx) error {
		c.tx = tx
		tx.Guard(c.require)
		if response, refusal = c.run(o, tx.Base()); o.access == writesInSteps {
			return nil
		}
		return refusal
	})
	if err == nil {
		err = refusal
	}
	return response, err
}

func (c *call) run(o *operation, state *authz.State) (_ types.AnyType, err error) {
	c.use(state)
	if c.Method == "Fetch" { // its one property decides what it needs
		if c.this, err = c.find(c.This); err != nil {
			return nil, err
		}
		return o.handle(c, c.Body)
	}
	if c.session == nil && !needs.ForMethod(wire.ClassOf(o.receiver), c.Method).Anonymous() {
		return nil, c.notAuthenticated(authz.SystemView)
	}
	if c.this, err = c.find(c.This); err != nil {
		return nil, err
	}
	if !c.this.class.Is(o.receiver) {
		return nil, c.methodNotFound()
	}
	if c.Method != "Logout" { // who has lost every right may still leave
		if err := c.authorize(); err != nil {
			return nil, err
		}
	}
	return o.handle(c, c.Body)
}

// use makes the call see the given state. A login does not outlive its account.
func (c *call) use(state *authz.State) {
	var account authz.AccountKey
	if c.session != nil && c.session.hasAccountIn(state) {
		account = c.session.account
	} else {
		c.session = nil
	}
	c.state, c.subject = state, state.SubjectByKey(account)
}

func (c *call) authorize() error {
	wanted, err := needs.ForMethod(c.this.class, c.Method).Needs(c, c.this.judge, c.Body)
	if err != nil {
		return err
	}
	return c.require(wanted...)
}

// require is the one place where a call is denied.
func (c *call) require(wanted ...authz.Need) error {
	err := c.subject.Require(wanted...)
	if denied, ok := errors.AsType[*authz.DeniedError](err); ok {
		c.server.log.Warn("denied", "user", c.subject.Account().Principal.Name, "method", c.Method, "reason", denied.Error())
	}
	return err
}

// Subject and Locate make a call a needs.Site.
func (c *call) Subject() *authz.Subject { return c.subject }

func (c *call) Locate(ref wire.Ref) (*entity.Entity, error) {
	o, err := c.find(ref)
	return o.judge, err
}

func (c *call) tree() *entity.Tree { return c.state.Tree() }

// can is Subject.Can, with the one privilege that even strangers hold.
func (c *call) can(e *entity.Entity, privilege string) bool {
	return privilege == authz.SystemAnonymous || c.subject.Can(e, privilege)
}

func (c *call) sees(e *entity.Entity) bool { return c.can(e, authz.SystemView) }
