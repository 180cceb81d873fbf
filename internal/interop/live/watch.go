package live

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/vmware/govmomi/property"
	"github.com/vmware/govmomi/view"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/interop/connect"
)

// A watch follows the inventory, since the recorder names objects that may be gone when it is read.
type watch struct {
	client    *vim25.Client
	collector types.ManagedObjectReference
	version   string
	site      *entity.Tree
	newcomers map[string]*newcomer // by id
	// stop takes in the last changes. Only then may newcomers be read.
	stop func() error
}

// A newcomer is an entity that the import lacks.
type newcomer struct {
	name    string
	parents []string // all that it has had
}

func startWatch(ctx context.Context, client *vim25.Client, site *entity.Tree) (*watch, error) {
	// The view and the collector end with the session.
	everything, err := view.NewManager(client).CreateContainerView(ctx, client.ServiceContent.RootFolder, nil, true)
	if err != nil {
		return nil, err
	}
	collector, err := property.DefaultCollector(client).Create(ctx)
	if err != nil {
		return nil, err
	}
	members := &types.TraversalSpec{Type: "ContainerView", Path: "view"}
	_, err = collector.CreateFilter(ctx, types.CreateFilter{Spec: types.PropertyFilterSpec{
		ObjectSet: []types.ObjectSpec{{Obj: everything.Reference(), Skip: new(true), SelectSet: []types.BaseSelectionSpec{members}}},
		PropSet: []types.PropertySpec{
			{Type: "ManagedEntity", PathSet: []string{"name", "parent"}},
			{Type: "VirtualMachine", PathSet: []string{"parentVApp"}},
		},
	}})
	w := &watch{client: client, collector: collector.Reference(), site: site, newcomers: map[string]*newcomer{}}
	if err == nil {
		err = w.catchUp(ctx)
	}
	if err != nil {
		return nil, err
	}
	following, cancel := context.WithCancel(ctx)
	ended := make(chan error, 1)
	go func() {
		var err error
		for err == nil {
			_, err = w.next(following, 30)
		}
		ended <- err
	}()
	w.stop = sync.OnceValue(func() error {
		cancel()
		if err := <-ended; !errors.Is(err, context.Canceled) {
			return err
		}
		ctx, cancel := connect.Tidily(ctx)
		defer cancel()
		return errors.Join(collector.CancelWaitForUpdates(ctx), w.catchUp(ctx))
	})
	return w, nil
}

func (w *watch) catchUp(ctx context.Context) (err error) {
	for more := true; more && err == nil; {
		more, err = w.next(ctx, 0)
	}
	return err
}

// next takes in one set of updates, and reports whether it was cut short.
func (w *watch) next(ctx context.Context, waitSeconds int32) (more bool, err error) {
	response, err := methods.WaitForUpdatesEx(ctx, w.client, &types.WaitForUpdatesEx{
		This: w.collector, Version: w.version, Options: &types.WaitOptions{MaxWaitSeconds: &waitSeconds, MaxObjectUpdates: 1000},
	})
	if err != nil || response.Returnval == nil {
		return false, err
	}
	updates := response.Returnval
	for _, filter := range updates.FilterSet {
		for _, update := range filter.ObjectSet {
			if w.site.ByID(update.Obj.Value) == nil {
				w.note(update)
			}
		}
	}
	w.version = updates.Version
	return updates.Truncated != nil && *updates.Truncated, nil
}

func (w *watch) note(update types.ObjectUpdate) {
	n := w.newcomers[update.Obj.Value]
	if n == nil {
		n = &newcomer{name: update.Obj.Value}
		w.newcomers[update.Obj.Value] = n
	}
	for _, change := range update.ChangeSet {
		switch value := change.Val.(type) {
		case string:
			n.name = value
		case types.ManagedObjectReference:
			if !slices.Contains(n.parents, value.Value) {
				n.parents = append(n.parents, value.Value)
			}
		}
	}
}
