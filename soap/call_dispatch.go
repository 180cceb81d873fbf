package soap

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/quota"
	"github.com/vauthz/vauthz/soap/internal/inventory"
	"github.com/vauthz/vauthz/soap/internal/session"
)

// An origin is all that a call knows of its transport.
type origin struct {
	ctx          context.Context // ends when the client has gone
	sessionToken string
	// address is the client's, and host the name by which it reached the server.
	address, userAgent, host string
	// operationID is the client's label for the call. Only the privilege recorder has a use for it.
	operationID string
	// offeredToken is a document that may hold a single sign-on token.
	offeredToken []byte
	// authorization is the HTTP header that holds such a token where there is no envelope.
	authorization string
	// suspendWriteTimeout lets a call wait as long as its client asks. The time
	// for writing the reply starts when the returned function is called.
	suspendWriteTimeout func() (resume func())
}

// A call is one request on its way through the server.
type call struct {
	wire.Request
	server  *Server
	origin  origin
	version wire.Version
	lease   *quota.Lease // its memory; only a SOAP or VI/JSON call has one

	operation     *operation
	session       *session.Session // nil without a session
	state         *authz.State
	subject       *authz.Subject // the caller in state
	system        bool           // the caller is the simulator; see backend.Identity
	managesAccess bool           // the call changes roles, permissions or accounts
	this          object
	tx            *authz.Tx        // set while an operation writes
	started       *session.Session // by a login; the transport hands the client its token
	faultDelay    time.Duration    // see injectedFault
}

// dispatch makes every check that a handler relies on, then runs it.
func (c *call) dispatch() (response types.AnyType, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			response, err = nil, fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if c.session = c.server.sessions.Resume(c.origin.sessionToken); c.session != nil {
		defer c.server.sessions.Release(c.session)
	}
	c.operation = c.server.operations[c.Method]
	inventory.DecodeNames(c.Body)
	if c.server.backend != nil {
		return c.dispatchWithDelays()
	}
	return c.perform()
}

// perform runs the call's operation, if it may be run.
func (c *call) perform() (response types.AnyType, err error) {
	if c.operation == nil {
		return nil, c.refuseMissingMethod()
	}
	c.managesAccess = c.operation.neverWaived
	started := false
	run := func() (err error) {
		if err := c.injectedFault(); err != nil {
			return err
		}
		started = true
		response, err = c.operation.handle(c, c.Body)
		return err
	}
	if access := c.operation.access; (access == writes || access == writesInSteps) && c.session != nil {
		err = c.write(access, run)
	} else if err = c.check(c.server.engine.State()); err == nil {
		err = run()
	}
	if c.operation.isTask && started && !errors.Is(err, authz.ErrNotSaved) {
		return c.finishTask(c.operation, response, err), nil
	}
	return response, err
}

// refuseMissingMethod denies a call as vCenter would, though nothing here could run it.
// Only a caller whom vCenter would admit learns that the method is missing.
func (c *call) refuseMissingMethod() (err error) {
	c.use(c.server.engine.State())
	if c.this, err = c.Find(c.This); err != nil || c.Body == nil {
		return c.methodNotFound()
	}
	rule := callprivs.ForMethod(c.this.Class, c.Method)
	switch {
	case rule == nil || rule.Anonymous():
		return c.methodNotFound()
	case c.session == nil:
		return c.notAuthenticated(authz.SystemView)
	}
	wanted, _ := rule.Needs(c, c.this.AuthzEntity, c.Body) // a bad argument matters less than either fault
	if err := c.Require(wanted...); err != nil {
		return err
	}
	return c.methodNotFound()
}

// write makes a change as the call's operation.
func (c *call) write(access access, change func() error) error {
	return c.transact(access, change, c.check)
}

// transact checks the call and makes its change in one transaction, so that it
// cannot land after the revocation of its right.
func (c *call) transact(access access, change func() error, check func(*authz.State) error) error {
	if c.server.backend != nil {
		c.server.simulatorMu.Lock()
		defer c.server.simulatorMu.Unlock()
	}
	var refusal error
	var after *authz.State
	err := c.server.engine.Update(func(tx *authz.Tx) error {
		if err := check(tx.Base()); err != nil {
			return err
		}
		c.tx = tx
		tx.Guard(c.Require)
		if refusal = change(); refusal != nil && access != writesInSteps {
			return refusal
		}
		after = tx.State()
		return nil
	})
	if err != nil {
		return err
	}
	c.postChanges(after)
	return refusal
}

// check finds the caller and the receiver in state, and refuses a call that may not be made.
func (c *call) check(state *authz.State) (err error) {
	c.use(state)
	receiver := c.operation.receiver
	isFetch := receiver == anyReceiver // its one property decides what it needs
	if c.session == nil && !isFetch && !callprivs.ForMethod(wire.ClassOf(receiver), c.Method).Anonymous() {
		return c.notAuthenticated(authz.SystemView)
	}
	switch c.this, err = c.Find(c.This); {
	case err != nil || isFetch:
		return err
	case !c.this.Class.Is(receiver):
		return c.methodNotFound()
	case c.operation.needsNoPrivilege:
		return nil
	}
	return c.authorize()
}

// use makes the call see the given state. A session does not outlive its account.
func (c *call) use(state *authz.State) {
	var account authz.AccountKey
	if c.session != nil && c.session.HasAccountIn(state) {
		account = c.session.Account
	} else {
		c.session = nil
	}
	c.system = c.session != nil && c.session.System
	c.state, c.subject = state, state.SubjectByKey(account)
}

func (c *call) tree() *entity.Tree { return c.state.Tree() }
