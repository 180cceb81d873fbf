package soap

import (
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// This file decides which calls a backend runs, and checks them.

func (c *call) dispatchWithBackend() (types.AnyType, error) {
	if err := c.server.sync(); err != nil {
		return nil, err
	}
	if c.Body != nil && (c.operation == nil || c.operation.simulated(c)) {
		if response, forwarded, err := c.forward(); forwarded {
			return response, err
		}
	}
	// An inventory method that the backend lacks changes the tree, and the backend follows.
	response, err := c.perform()
	if err == nil {
		err = c.server.sync()
	}
	return response, err
}

// forward has the backend run the call, unless it has no such method.
func (c *call) forward() (response types.AnyType, forwarded bool, err error) {
	b := c.server.backend
	c.server.simulatorMu.Lock()
	defer c.server.simulatorMu.Unlock()
	if c.use(c.server.engine.State()); c.session == nil {
		return nil, true, c.notAuthenticated(authz.SystemView)
	}
	if c.this, err = c.Find(c.This); err != nil {
		return nil, true, err
	}
	if c.this.Data != nil || slices.ContainsFunc(ownReceivers, c.this.Class.Is) || !b.Implements(c.backendSession(), c.this.Ref, c.Method) {
		return nil, false, nil
	}
	if c.operation != nil && c.operation.access == writesInSteps && c.dryRun() != nil {
		return nil, false, nil // the handler keeps the steps before the one that fails
	}
	if err := c.authorize(); err != nil {
		return nil, true, err
	}
	c.This = c.this.Ref
	effects, err := b.Vet(c.backendSession(), c, c.Request)
	if err != nil {
		return nil, true, err
	}
	if err := c.injectedFault(); err != nil {
		return nil, true, err
	}
	if err := c.dryRun(effects...); err != nil {
		if o := operationOf(c.Method); o != nil && o.isTask {
			return c.finishTask(o, nil, err), true, nil
		}
		return nil, true, err
	}
	settings, err := c.recorderSettings()
	if err != nil {
		return nil, true, err
	}
	if response, err = b.Call(c.backendSession(), c.Request, c.mayHaveChanged); err != nil {
		return nil, true, c.filterFault(err)
	}
	c.server.checks.Apply(settings)
	c.use(c.server.engine.State())
	c.noteNewPortGroup()
	c.filterResponse(response)
	return response, true, c.server.sync()
}

func (c *call) mayHaveChanged(before, after *entity.Entity) bool {
	return callprivs.Explains(c.passesFor, c.tree(), before, after)
}

// isFaultyMove reports whether the simulator would get a MoveIntoFolder_Task wrong. It
// moves a host or cluster only in part, and doubles the members of a storage pod.
func isFaultyMove(c *call) bool {
	tree := c.server.engine.State().Tree()
	into := wire.EntityOf(tree, c.This)
	return into != nil && into.Kind == entity.StoragePod || slices.ContainsFunc(c.Body.(*types.MoveIntoFolder_Task).List, func(ref wire.Ref) bool {
		e := wire.EntityOf(tree, ref)
		return e != nil && (e.Kind.IsCompute() || e.Kind == entity.HostSystem)
	})
}

// isFaultyDestroy reports whether the simulator would get a Destroy_Task wrong. It refuses a
// datacenter that is in use, spares the VMs of a vApp, and panics at a pool that holds a vApp.
func isFaultyDestroy(c *call) bool {
	tree := c.server.engine.State().Tree()
	e := wire.EntityOf(tree, c.This)
	return e != nil && (e.Kind.IsPool() || e.Kind == entity.Datacenter || tree.Datacenter(e) == nil)
}

// isOnTemplate picks the calls that the simulator refuses without a task.
func isOnTemplate(c *call) bool {
	e := wire.EntityOf(c.server.engine.State().Tree(), c.This)
	return e != nil && e.Template
}

func (c *call) backendSession() *backend.Session {
	if c.session == nil {
		return nil
	}
	return &c.session.Simulated
}
