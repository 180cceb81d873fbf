package bridge

import (
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/backend"
	"github.com/vauthz/vauthz/internal/wire"
)

// A call enters the simulator through its HTTP handler, so that its fault
// injection and delays apply. But what is sent is this stand-in, and
// Registry.Handler swaps in the very request that was checked. The simulator
// never parses a client's bytes, and so cannot read them differently.
const standIn = `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><RetrieveServiceContent xmlns="urn:vim25">` +
	`<_this type="ServiceInstance">ServiceInstance</_this></RetrieveServiceContent></Body></Envelope>`

type caller struct {
	// cookie is that of the simulator's one login, which is the bridge's.
	cookie  string
	open    sync.Once
	opening atomic.Bool
	pending atomic.Pointer[pendingCall]
	logins  sync.Mutex // guards Login.Objects
}

type pendingCall struct {
	method  simulator.Method
	session *simulator.Session
	context *simulator.Context
}

func (b *Bridge) intercept() {
	c, next := &b.caller, b.registry.Handler
	c.cookie = rand.Text()
	b.registry.Handler = func(ctx *simulator.Context, method *simulator.Method) (handler mo.Reference, fault types.BaseMethodFault) {
		if ctx.Session == nil && c.opening.Load() {
			ctx.SetSession(*b.newSession(c.cookie, ""), false)
			return nil, nil
		}
		// The simulator's calls to itself have another login, and pass untouched.
		if call := c.pending.Load(); call != nil && ctx.Session != nil && ctx.Session.Key == c.cookie {
			*method, ctx.Session, call.context = call.method, call.session, ctx
			handler = call.session.Get(method.This)
		}
		if next != nil {
			if override, fault := next(ctx, method); override != nil || fault != nil {
				return override, fault
			}
		}
		return handler, nil
	}
}

func (b *Bridge) newSession(key, user string) *simulator.Session {
	return &simulator.Session{UserSession: types.UserSession{Key: key, UserName: user}, Registry: simulator.NewRegistry(), Map: b.registry}
}

// session returns the simulator's view of a login.
func (b *Bridge) session(login *backend.Login) *simulator.Session {
	b.caller.logins.Lock()
	defer b.caller.logins.Unlock()
	if login.Objects == nil {
		login.Objects = b.newSession(login.Key, login.User)
	}
	return login.Objects.(*simulator.Session)
}

// Cookie returns a cookie that the simulator's other SOAP services accept. No client may learn it.
func (b *Bridge) Cookie() string {
	c := &b.caller
	c.open.Do(func() {
		c.opening.Store(true)
		defer c.opening.Store(false)
		b.send("", "")
	})
	return c.cookie
}

func (b *Bridge) send(host, cookie string) []byte {
	request, reply := httptest.NewRequest(http.MethodPost, vim25.Path, strings.NewReader(standIn)), httptest.NewRecorder()
	request.Host = host
	request.AddCookie(&http.Cookie{Name: soap.SessionCookieName, Value: cookie})
	b.model.Service.ServeSDK(reply, request)
	return reply.Body.Bytes()
}

// Implements is part of backend.Backend.
func (b *Bridge) Implements(login *backend.Login, ref wire.Ref, method string) bool {
	object, _ := b.get(login, ref)
	name := strings.ToUpper(method[:1]) + strings.Replace(method[1:], "_Task", "Task", 1)
	return object != nil && reflect.ValueOf(object).MethodByName(name).IsValid()
}

// Call is part of backend.Backend.
func (b *Bridge) Call(login *backend.Login, r *http.Request, request wire.Request) (types.AnyType, error) {
	cookie := b.Cookie()
	defer b.lock()()
	defer b.watcher.announce() // the simulator does not report every change

	reflect.ValueOf(request.Body).Elem().Field(0).Set(reflect.ValueOf(request.This))
	call := &pendingCall{method: simulator.Method{Name: request.Method, This: request.This, Body: request.Body}, session: b.session(login)}
	b.caller.pending.Store(call)
	b.watcher.user.Store(&login.User)
	reply, failure := b.sendGuarded(r.Host, cookie)
	b.watcher.awaitTasks()
	b.watcher.user.Store(nil)
	b.caller.pending.Store(nil)

	if b.watcher.panicked.Swap(false) || failure != nil {
		b.releaseLocks(call.context)
	}
	if err := b.reconcile(); err != nil {
		return nil, err
	}
	if failure != nil {
		return nil, failure
	}
	return wire.DecodeReply(reply)
}

func (b *Bridge) sendGuarded(host, cookie string) (reply []byte, failure *wire.Fault) {
	defer func() {
		if cause := recover(); cause != nil {
			failure = simulatorFailed(cause)
		}
	}()
	return b.send(host, cookie), nil
}

// releaseLocks frees the objects that a call held when it panicked, or the next
// call would wait for them for ever. The simulator's locks count their holder's
// acquisitions, and panic at a release too many.
func (b *Bridge) releaseLocks(holder *simulator.Context) {
	if holder == nil {
		return
	}
	for _, object := range b.registry.AllReference("") {
		if _, ownsLock := object.(sync.Locker); ownsLock {
			continue
		}
		func() {
			defer func() { _ = recover() }()
			const deepest = 16
			release := b.registry.AcquireLock(holder, object)
			for range deepest {
				release()
			}
		}()
	}
}
