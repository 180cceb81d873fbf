// Package bridge puts govmomi's simulator behind vauthz's SOAP server. It runs
// the calls that the server has checked, and keeps the simulator's inventory and
// the engine's tree the same.
package bridge

import (
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/lab"
)

// Bridge is one simulator as a backend.
type Bridge struct {
	model    *simulator.Model
	registry *simulator.Registry
	log      *slog.Logger
	engine   *authz.Engine
	watcher  watcher

	// objects is held for writing while the simulator changes. Its own locks are
	// not enough: its tasks write to objects that they have not locked.
	objects objectsLock
	seen    map[string]entitySnapshot // the simulator's entities when last looked at, by id
	// standIns are entities that the simulator needs and the tree does not have.
	standIns map[string]bool
	owners   map[wire.Ref]wire.Ref // of the parts of entities, such as a host's managers
	synced   atomic.Pointer[entity.Tree]
	permit   backend.Permit // set while a call's changes are taken in
	misfits  []wire.Ref     // the entities whose creation or change the tree has refused since a call ended

	profiles map[wire.Ref]map[int32]string // the storage policies of each VM, by disk

	// shared says that Go code has the model, and may write to it unreported.
	shared bool
	rounds []wire.Ref // see patrol

	plans                       plans
	bareHosts                   map[string]bool
	specimen                    *specimen
	workshopServices            []mo.Reference
	labDatastores               map[wire.Ref]bool
	standInHosts, standInStores map[*simulator.Datacenter]wire.Ref

	exports exports
	guests  *guests // nil unless ReportGuests was called

	own      ownSession
	sessions sync.Mutex // guards each Session.Objects, and owning
	// owning has the sessions that may own objects, each with the channel that tells of its end.
	owning map[*simulator.Session]<-chan struct{}
}

// New takes charge of a model that has been created.
func New(model *simulator.Model, log *slog.Logger) (*Bridge, error) {
	b := &Bridge{
		model: model, registry: model.Map(), log: log,
		seen: map[string]entitySnapshot{}, standIns: map[string]bool{}, owners: map[wire.Ref]wire.Ref{},
		plans: plans{byID: map[string]*plan{}, byFolder: map[string][]*plan{}}, bareHosts: map[string]bool{}, labDatastores: map[wire.Ref]bool{},
		standInHosts: map[*simulator.Datacenter]wire.Ref{}, standInStores: map[*simulator.Datacenter]wire.Ref{},
		owning: map[*simulator.Session]<-chan struct{}{},
	}
	if !b.registry.IsVPX() || b.Content().RootFolder.Value != entity.RootID {
		return nil, errors.New("the model is not a vCenter: use simulator.VPX")
	}
	b.profiles = map[wire.Ref]map[int32]string{}
	b.synced.Store(entity.NewTree())
	b.unshareAll()
	if err := b.watch(); err != nil {
		return nil, err
	}
	b.intercept()
	return b, nil
}

// Content is part of backend.Backend.
func (b *Bridge) Content() types.ServiceContent {
	return b.registry.Get(vim25.ServiceInstance).(*simulator.ServiceInstance).Content
}

// Adopt returns a state that has the simulator's inventory, and the lab on top of it.
func (b *Bridge) Adopt(l *lab.Lab) (*authz.State, error) {
	state, err := (&lab.Lab{HasInventory: true}).Build()
	if err != nil {
		return nil, err
	}
	b.shared = true
	found := b.scan()
	if state, err = state.Edit(func(tx *authz.Tx) error { b.pull(tx, found); return nil }); err != nil {
		return nil, err
	}
	b.remember(found)
	b.synced.Store(state.Tree())
	return state.Edit(l.Apply)
}

// Disown says that no Go code has the model that was adopted.
func (b *Bridge) Disown() { b.shared = false }

// Start gives the simulator whatever it lacks of the engine's tree.
func (b *Bridge) Start(engine *authz.Engine) error {
	b.engine = engine
	return b.Sync()
}

// Sync is part of backend.Backend.
func (b *Bridge) Sync() error {
	if !b.diverged() && len(b.endedSessions()) == 0 {
		return nil
	}
	defer b.lock()()
	if b.shared && b.watcher.dirty.Load() { // Go code is at work, and not all that it does is reported
		b.patrol(len(b.seen))
	}
	return b.settle()
}

func (b *Bridge) lock() (unlock func()) {
	b.objects.Lock()
	return b.objects.Unlock
}

func (b *Bridge) diverged() bool {
	return b.watcher.dirty.Load() || b.synced.Load() != b.engine.State().Tree()
}

// settle makes the two inventories agree, and drops what is no longer needed.
func (b *Bridge) settle() (err error) {
	if b.diverged() {
		err = b.reconcile()
	}
	for _, session := range b.endedSessions() {
		b.release(session)
	}
	b.dropOldTasks()
	b.watcher.locks.prune()
	return err
}

// reconcile first applies the simulator's changes to the tree, and then the
// tree's to the simulator. What the tree refuses is undone in the simulator.
func (b *Bridge) reconcile() error {
	b.watcher.awaitTasks()
	found := b.scan()
	var refused []string
	if len(found.now)+len(found.gone) > 0 {
		err := b.engine.Update(func(tx *authz.Tx) error {
			refused = b.pull(tx, found)
			return nil
		})
		if err != nil {
			b.scanAgain(found)
			return err
		}
		b.remember(found)
	}
	tree, err := b.settledTree()
	if err != nil {
		return err
	}
	if b.push(tree, refused) {
		b.remember(b.scan())
	}
	b.sweep()
	if b.synced.Store(tree); tree.Len() <= smallInventory {
		b.buildAll()
	}
	return nil
}
