// Package vet reads a call before govmomi's simulator does.
//
// The simulator was written for one all-powerful user. It takes a client's text
// as paths and commands, lets magic keys set any property, and allocates what it
// is asked to. Package callprivs knows what vCenter asks of a call. This one
// knows what the simulator would do with it beyond that, and refuses it, rewrites
// it to what vCenter would do, or says what more it needs.
package vet

import (
	"reflect"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A Verdict is what a call needs beyond its rule.
type Verdict struct {
	needs []need
	// equivalents are the calls whose privileges this one needs too.
	equivalents []equivalent
	// Effects are the calls whose change to the inventory this one makes too.
	Effects []wire.Request
	// needsAdmin is for effects that no privilege describes.
	needsAdmin bool
	// HostAccess describes how the call reaches the machine that runs the simulator, if it does.
	HostAccess string
}

// A need is a privilege on an object, unless the caller has another that will do.
type need struct {
	on        wire.Ref
	privilege string
	unless    *need
}

type equivalent struct {
	class string // that has the method
	wire.Request
}

// A review is the vetting of one call. After a refusal it keeps the fault, and the checks may go on.
type review struct {
	Verdict
	ctx    *simulator.Context
	this   mo.Reference
	owners []*vmFiles // see otherVMs
	err    error
}

// Review vets a call, whose arguments it may rewrite. The simulator must not change meanwhile.
func Review(ctx *simulator.Context, request wire.Request) (*Verdict, error) {
	r := &review{ctx: ctx, this: ctx.Map.Get(request.This)}
	if r.checkFields(request.Body); r.err == nil {
		r.checkContainers(request)
		r.checkMachineCall(request.Body)
		r.checkExport(request.Body)
		r.checkSiteCall(request.Body)
		r.checkServiceCall(request.Body)
	}
	return &r.Verdict, r.err
}

func (r *review) refuse(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *review) need(on wire.Ref, privilege string) {
	r.needs = append(r.needs, need{on: on, privilege: privilege})
}

// actsAs needs all that another call would.
func (r *review) actsAs(class string, this wire.Ref, body types.AnyType) {
	r.checkFields(body)
	r.equivalents = append(r.equivalents, equivalent{class, requestTo(this, body)})
}

// amountsTo is actsAs for a call that must also keep the inventory's rules.
func (r *review) amountsTo(class string, this wire.Ref, body types.AnyType) {
	r.actsAs(class, this, body)
	r.Effects = append(r.Effects, requestTo(this, body))
}

func requestTo(this wire.Ref, body types.AnyType) wire.Request {
	return wire.Request{Method: reflect.TypeOf(body).Elem().Name(), This: this, Body: body}
}

func (r *review) reachesHost(what string) { r.needsAdmin, r.HostAccess = true, what }

// IsEmpty reports whether the call's rule is all that it needs.
func (v *Verdict) IsEmpty() bool { return !v.needsAdmin && len(v.needs)+len(v.equivalents) == 0 }

// Require checks the caller's privileges. It may look at the simulator, so that must not be locked.
func (v *Verdict) Require(caller backend.Caller) error {
	if v.needsAdmin {
		return caller.RequireAdmin()
	}
	var wanted []authz.Need
	for _, n := range v.needs {
		if n.unless != nil {
			if e, err := caller.Locate(n.unless.on); err == nil && caller.Subject().Can(e, n.unless.privilege) {
				continue
			}
		}
		e, err := caller.Locate(n.on)
		if err != nil {
			return err
		}
		wanted = append(wanted, authz.Need{Entity: e, Privileges: []string{n.privilege}})
	}
	for _, call := range v.equivalents {
		this, err := caller.Locate(call.This)
		if err != nil {
			return err
		}
		more, err := callprivs.ForMethod(wire.ClassOf(call.class), call.Method).Needs(caller, this, call.Body)
		if err != nil {
			return err
		}
		wanted = append(wanted, more...)
	}
	return caller.Require(wanted...)
}
