package bridge

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A call enters the simulator through Service.RoundTrip, and Registry.Handler
// swaps in the very request that was checked. The simulator never parses a
// client's bytes, and so cannot read them differently.
type pendingCall struct {
	method  simulator.Method
	session *simulator.Session
	entered *simulator.Method // the simulator's copy of method

	panicked atomic.Bool // in the call or one of its tasks
	made     []mo.Entity // the entities that it registered, under watcher.mu
}

type pendingKey struct{}

func (b *Bridge) intercept() {
	next := b.registry.Handler
	b.registry.Handler = func(ctx *simulator.Context, method *simulator.Method) (handler mo.Reference, fault types.BaseMethodFault) {
		if ctx.Session == nil && b.own.opening.Load() {
			ctx.SetSession(*b.newSession(b.own.cookie, ""), false)
			return nil, nil
		}
		first := ctx.Session
		call, checked := ctx.Value(pendingKey{}).(*pendingCall) // the simulator's calls to itself are not
		if checked {
			*ctx, *method = *b.context(), call.method
			ctx.Session, ctx.Caller, call.entered = call.session, &method.This, method
			handler = call.session.Get(method.This)
		}
		if next != nil {
			if override, fault := next(ctx, method); override != nil || fault != nil {
				return override, fault
			}
		}
		substitute := withTemplateLocks
		if checked {
			substitute = b.substitute
		}
		return cmp.Or(prefer(ctx, first, substitute(b.registry.Get(method.This), method.Name)), handler), nil
	}
}

// ownSession is the simulator's one real session, with which the bridge reaches its other SOAP services.
type ownSession struct {
	open    sync.Once
	opening atomic.Bool
	cookie  string
}

// Cookie returns a cookie that the simulator's other SOAP services accept. No client may learn it.
func (b *Bridge) Cookie() string {
	const anyCall = `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><RetrieveServiceContent xmlns="urn:vim25">` +
		`<_this type="ServiceInstance">ServiceInstance</_this></RetrieveServiceContent></Body></Envelope>`
	b.own.open.Do(func() {
		b.own.cookie = rand.Text()
		b.own.opening.Store(true)
		defer b.own.opening.Store(false)
		defer setStatusAside()()
		b.model.Service.ServeSDK(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, vim25.Path, strings.NewReader(anyCall)))
	})
	return b.own.cookie
}

// Implements is part of backend.Backend.
func (b *Bridge) Implements(session *backend.Session, ref wire.Ref, method string) bool {
	object, _ := b.get(session, ref)
	if object == nil && b.isPlanned(ref) {
		object = (*simulator.VirtualMachine)(nil)
	}
	if b.addition(object, method) != nil {
		return true
	}
	name := strings.ToUpper(method[:1]) + strings.Replace(method[1:], "_Task", "Task", 1)
	return object != nil && reflect.ValueOf(cmp.Or(b.substitute(object, method), object)).MethodByName(name).IsValid()
}

// Call is part of backend.Backend.
func (b *Bridge) Call(session *backend.Session, request wire.Request, permit backend.Permit) (types.AnyType, error) {
	defer b.lock()()
	defer b.watcher.announce() // the simulator does not report every change

	if err := b.admit(session, request.Method); err != nil {
		return nil, err
	}
	b.prepare(request)
	if object, _ := b.get(session, request.This); object != nil {
		request.This = object.Reference()
	}
	reflect.ValueOf(request.Body).Elem().Field(0).Set(reflect.ValueOf(request.This))
	call := &pendingCall{method: simulator.Method{Name: request.Method, This: request.This, Body: request.Body}, session: b.session(session)}
	finish := b.completionOf(request)
	b.watcher.call.Store(call)
	response, err := b.send(call)
	b.watcher.awaitTasks()
	b.watcher.call.Store(nil)
	if finish != nil && err == nil {
		err = b.complete(call, finish, response)
	}
	if call.entered != nil {
		call.entered.Body = nil // each of the call's tasks keeps a pointer into it
	}
	b.discardUnfinished(call)
	if !onlyReads(request.Method) {
		b.touchNamed(request)
	}
	overstepped := false
	b.permit = func(before, after *entity.Entity) bool {
		permitted := permit(before, after)
		overstepped = overstepped || !permitted
		return permitted
	}
	defer func() { b.permit = nil }()
	b.misfits = nil
	if err := b.settle(); err != nil {
		return nil, err
	}
	if overstepped {
		return b.retract(response, wire.SystemError("the simulator changed a VM in a way that the caller may not, and that was undone"))
	}
	if b.discardMisfits() {
		return b.retract(response, wire.NotSupported("vCenter's inventory cannot hold what the simulator made of this call, and that was undone"))
	}
	return clone(response), err
}

// onlyReads reports whether a method leaves every entity's name, place and state
// alone, unless it starts a task or reports a change.
func onlyReads(method string) bool {
	verbs := []string{"Query", "Find", "Retrieve", "Fetch", "Read", "Get", "List", "Does", "CurrentTime", "HttpNfcLease"}
	for _, service := range []string{"Vslm", "Cns", "VsanCluster", "Agent", "Agency"} {
		method = strings.TrimPrefix(method, service)
	}
	return slices.ContainsFunc(verbs, func(verb string) bool { return strings.HasPrefix(method, verb) })
}

// anyReply takes the response of any method from RoundTrip.
type anyReply struct{ Res types.AnyType }

func (*anyReply) Fault() *soap.Fault { return nil }

func (b *Bridge) send(call *pendingCall) (response types.AnyType, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = b.watcher.survive(call, call.method.Name, cause)
		}
	}()
	var reply anyReply
	standIn := &methods.CurrentTimeBody{Req: &types.CurrentTime{This: vim25.ServiceInstance}}
	direct := simulator.Service{Context: b.model.Service.Context} // without delays and fault rules, which the server has applied
	if err := direct.RoundTrip(context.WithValue(context.Background(), pendingKey{}, call), standIn, &reply); err != nil {
		return nil, FaultOf(soap.ToSoapFault(err))
	}
	if reflect.ValueOf(reply.Res).IsNil() {
		return nil, simulatorFailed()
	}
	return reply.Res, nil
}

// FaultOf converts a fault of the simulator's.
func FaultOf(fault *soap.Fault) *wire.Fault {
	converted := wire.NewFault(fault.Detail.Fault.(types.BaseMethodFault))
	converted.Message = cmp.Or(fault.String, converted.Message)
	return converted
}
