package soap

import (
	"errors"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/quota"
	"github.com/vauthz/vauthz/soap/internal/collector"
	"github.com/vauthz/vauthz/soap/internal/session"
)

// collectorOf returns a private collector, or the session's part of the shared one.
func (c *call) collectorOf(o object) *collector.Collector {
	if pc, ok := o.Data.(*collector.Collector); ok {
		return pc
	}
	return c.session.PartOf(o.Ref, func() session.Object { return new(collector.Collector) }).(*collector.Collector)
}

func (c *call) createCollector(*types.CreatePropertyCollector) (*types.CreatePropertyCollectorResponse, error) {
	ref, err := c.session.Add(new(collector.Collector))
	return &types.CreatePropertyCollectorResponse{Returnval: ref}, err
}

func (c *call) destroyCollector(*types.DestroyPropertyCollector) (*types.DestroyPropertyCollectorResponse, error) {
	pc, ok := c.this.Data.(*collector.Collector)
	if !ok {
		return nil, wire.NotSupported("the shared collector cannot be destroyed")
	}
	c.session.Remove(c.this.Ref.Value)
	for _, f := range pc.Filters() {
		c.session.Remove(f.Ref.Value)
	}
	c.session.RemoveFunc(func(o session.Object) bool {
		rest, ok := o.(*collector.Retrieval)
		return ok && rest.Collector == c.this.Ref
	})
	pc.Canceled.Fire()
	return new(types.DestroyPropertyCollectorResponse), nil
}

func (c *call) createFilter(req *types.CreateFilter) (*types.CreateFilterResponse, error) {
	f, err := c.query().NewFilter(&req.Spec, req.PartialUpdates)
	if err != nil {
		return nil, err
	}
	if f.Ref, err = c.session.Add(f); err != nil {
		return nil, err
	}
	c.collectorOf(c.this).Add(f)
	c.session.Changed.Fire()
	return &types.CreateFilterResponse{Returnval: f.Ref}, nil
}

func (c *call) destroyFilter(*types.DestroyPropertyFilter) (*types.DestroyPropertyFilterResponse, error) {
	c.session.Remove(c.this.Ref.Value)
	c.this.Data.(*collector.Filter).Destroy()
	return new(types.DestroyPropertyFilterResponse), nil
}

func (c *call) cancelWait(*types.CancelWaitForUpdates) (*types.CancelWaitForUpdatesResponse, error) {
	c.collectorOf(c.this).Canceled.Fire()
	return new(types.CancelWaitForUpdatesResponse), nil
}

func (c *call) waitForUpdatesEx(req *types.WaitForUpdatesEx) (*types.WaitForUpdatesExResponse, error) {
	var options types.WaitOptions
	if req.Options != nil {
		options = *req.Options
	}
	updates, err := c.wait(req.Version, options)
	return &types.WaitForUpdatesExResponse{Returnval: updates}, err
}

func (c *call) waitForUpdates(req *types.WaitForUpdates) (*types.WaitForUpdatesResponse, error) {
	updates, err := c.wait(req.Version, types.WaitOptions{})
	if err != nil {
		return nil, err
	}
	return &types.WaitForUpdatesResponse{Returnval: *updates}, nil
}

func (c *call) checkForUpdates(req *types.CheckForUpdates) (*types.CheckForUpdatesResponse, error) {
	updates, err := c.wait(req.Version, types.WaitOptions{MaxWaitSeconds: new(int32)})
	return &types.CheckForUpdatesResponse{Returnval: updates}, err
}

// wait returns what has changed since version, once something has, or nil when the time is up.
func (c *call) wait(version string, options types.WaitOptions) (*types.UpdateSet, error) {
	var timeout <-chan time.Time
	switch seconds := options.MaxWaitSeconds; {
	case options.MaxObjectUpdates < 0:
		return nil, wire.InvalidArgument("maxObjectUpdates")
	case seconds != nil && *seconds < 0:
		return nil, wire.InvalidArgument("maxWaitSeconds")
	case seconds != nil:
		timeout = time.After(time.Duration(*seconds) * time.Second)
	}
	defer c.origin.suspendWriteTimeout()()

	pc := c.collectorOf(c.this)
	pc.Canceled.Fire() // a collector has one waiter, the newest
	canceled, ended := pc.Canceled.Next(), c.session.Ended()
	if c.this.Data != nil && c.session.Object(c.this.Ref.Value) == nil { // destroyed since the call found it
		return nil, requestCanceled()
	}
	for {
		// Taking the channels first means that no change can slip by.
		news, changed := c.server.taskOrEventAdded.Next(), c.session.Changed.Next()
		var simulated <-chan struct{}
		if b := c.server.backend; b != nil {
			simulated = b.Changed()
			if err := c.server.sync(); err != nil {
				return nil, err
			}
		}
		state, replaced := c.server.engine.Watch()
		if c.use(state); c.session == nil {
			return nil, requestCanceled()
		}
		updates, err := c.query().Poll(pc, version, int(options.MaxObjectUpdates), c.session.Resize)
		var retry <-chan time.Time
		if errors.Is(err, quota.ErrBusy) { // one change wakes every poll, and they have time to take turns
			retry = time.After(time.Second)
		} else if updates != nil || err != nil {
			return updates, err
		}
		c.lease.Release()
		select {
		case <-news:
		case <-simulated:
		case <-changed:
		case <-replaced:
		case <-retry:
		case <-timeout:
			return nil, err
		case <-ended:
			return nil, requestCanceled()
		case <-canceled:
			return nil, requestCanceled()
		case <-c.origin.ctx.Done():
			return nil, requestCanceled()
		}
	}
}

func requestCanceled() error {
	return wire.Faultf(new(types.RequestCanceled), "The request was canceled.")
}

var collectorProperties = getters{
	"filter": func(c *call, o object) types.AnyType {
		var refs []wire.Ref
		for _, f := range c.collectorOf(o).Filters() {
			refs = append(refs, f.Ref)
		}
		return refs
	},
}

func (c *call) query() *collector.Query { return collector.NewQuery(c, c.version, c.lease) }

var filterProperties = getters{
	"spec":           ofData(func(_ *call, f *collector.Filter) types.AnyType { return f.Spec }),
	"partialUpdates": ofData(func(_ *call, f *collector.Filter) types.AnyType { return f.PartialUpdates }),
}
