package conformance

import (
	"time"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// This file spells the methods for following updates briefly.

// patience bounds the waits that end at once unless the server is wrong.
const patience = 20 * time.Second

// A watcher follows one collector, and remembers its version.
type watcher struct {
	*caller
	collector ref
	version   string
}

// watch returns a private collector with a filter for each spec.
func (c *caller) watch(specs ...types.PropertyFilterSpec) *watcher {
	c.t.Helper()
	reply, err := methods.CreatePropertyCollector(c.t.Context(), c, &types.CreatePropertyCollector{This: c.ServiceContent.PropertyCollector})
	must(c.t, err)
	w := &watcher{caller: c, collector: reply.Returnval}
	for _, spec := range specs {
		w.filter(spec)
	}
	return w
}

func (w *watcher) createFilter(spec types.PropertyFilterSpec) (*types.CreateFilterResponse, error) {
	return methods.CreateFilter(w.t.Context(), w, &types.CreateFilter{This: w.collector, Spec: spec})
}

func (w *watcher) filter(spec types.PropertyFilterSpec) ref {
	w.t.Helper()
	reply, err := w.createFilter(spec)
	must(w.t, err)
	return reply.Returnval
}

func (w *watcher) waitFor(options types.WaitOptions) (*types.UpdateSet, error) {
	reply, err := methods.WaitForUpdatesEx(w.t.Context(), w, &types.WaitForUpdatesEx{This: w.collector, Version: w.version, Options: &options})
	if err != nil {
		return nil, err
	}
	if reply.Returnval != nil {
		w.version = reply.Returnval.Version
	}
	return reply.Returnval, nil
}

var atOnce = types.WaitOptions{MaxWaitSeconds: new(int32(0))}

// poll returns the updates that are there now, or nil.
func (w *watcher) poll() *types.UpdateSet {
	w.t.Helper()
	set, err := w.waitFor(atOnce)
	must(w.t, err)
	return set
}

// An update is an ObjectUpdate, made easy to compare.
type update struct {
	Kind    types.ObjectUpdateKind
	Object  ref
	Changes map[string]any
	Denied  []string
}

func (s *server) enters(path, name string, value any) update {
	return update{Kind: types.ObjectUpdateKindEnter, Object: s.ref(path), Changes: map[string]any{name: value}}
}

func modified(object ref, name string, value any) update {
	return update{Kind: types.ObjectUpdateKindModify, Object: object, Changes: map[string]any{name: value}}
}

func leaves(object ref) update { return update{Kind: types.ObjectUpdateKindLeave, Object: object} }

func updatesIn(set *types.UpdateSet) []update {
	if set == nil {
		return nil
	}
	var updates []update
	for _, filter := range set.FilterSet {
		for _, o := range filter.ObjectSet {
			u := update{Kind: o.Kind, Object: o.Obj, Changes: map[string]any{}}
			for _, change := range o.ChangeSet {
				u.Changes[change.Name] = change.Val
			}
			for _, missing := range o.MissingSet {
				u.Denied = append(u.Denied, missing.Path)
			}
			updates = append(updates, u)
		}
	}
	return updates
}

// sees requires these to be all the updates since the last ones.
func (w *watcher) sees(what string, want ...update) {
	w.t.Helper()
	sameSet(w.t, what, updatesIn(w.poll()), want)
}

type waitResult struct {
	set *types.UpdateSet
	err error
}

// block starts a wait, and returns once the server has counted the call.
func (w *watcher) block() <-chan waitResult {
	w.t.Helper()
	admin, key := w.srv.admin(), w.session().Key
	calls := func() int64 {
		for _, s := range property[types.ArrayOfUserSession](admin, *admin.ServiceContent.SessionManager, "sessionList").UserSession {
			if s.Key == key {
				return s.CallCount
			}
		}
		return 0
	}
	before, done := calls(), make(chan waitResult, 1)
	go func() {
		set, err := w.waitFor(types.WaitOptions{MaxWaitSeconds: new(int32(patience.Seconds()))})
		done <- waitResult{set, err}
	}()
	for deadline := time.Now().Add(patience); calls() == before; {
		if time.Now().After(deadline) {
			w.t.Fatal("the waiting call was never counted")
		}
	}
	return done
}
