package collector

import (
	"slices"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/soap/internal/signal"
)

// A Collector is a PropertyCollector as one session has it.
type Collector struct {
	// Canceled ends the wait for updates.
	Canceled signal.Signal
	// polling is held while filters are compared, and guards what they remember.
	polling        sync.Mutex
	oldest, newest version // between them are the versions that a client may ask for

	mu      sync.Mutex
	filters []*Filter
}

// Class is the managed object type.
func (*Collector) Class() string { return "PropertyCollector" }

// Filters returns the filters, oldest first.
func (pc *Collector) Filters() []*Filter {
	pc.mu.Lock()
	defer pc.mu.Unlock()
	return slices.Clone(pc.filters)
}

// NewFilter checks a spec, and that the objects which it names exist.
func (q *Query) NewFilter(spec *types.PropertyFilterSpec, partialUpdates bool) (*Filter, error) {
	s, err := q.newSelection(spec)
	if err == nil {
		err = (&walk{Query: q}).run(s, false)
	}
	if err != nil {
		return nil, err
	}
	return &Filter{Spec: spec, PartialUpdates: partialUpdates, selection: s, specSize: 2 * wire.Footprint(spec)}, nil // the selection mirrors the spec
}

// Add makes a filter one of the collector's.
func (pc *Collector) Add(f *Filter) {
	pc.mu.Lock()
	defer pc.mu.Unlock()
	f.collector, pc.filters = pc, append(pc.filters, f)
}

// Destroy takes the filter from its collector.
func (f *Filter) Destroy() {
	f.collector.mu.Lock()
	defer f.collector.mu.Unlock()
	f.collector.filters = slices.DeleteFunc(f.collector.filters, func(other *Filter) bool { return other == f })
}

// Poll returns the changes since a version, or nil. The empty version asks for everything.
// keep hears how much memory each filter is about to have, and may refuse.
func (q *Query) Poll(pc *Collector, since string, limit int, keep func(id string, size int) error) (*types.UpdateSet, error) {
	pc.polling.Lock()
	defer pc.polling.Unlock()
	known, err := pc.parse(since)
	if err != nil {
		return nil, err
	}
	// Nothing is remembered as reported until every filter has succeeded.
	w, filters := walk{Query: q}, pc.Filters()
	found := make([]walk, len(filters))
	for i, f := range filters {
		w.matches, w.missing = nil, nil
		if err := w.run(f.selection, true); err != nil {
			return nil, err
		}
		if err := f.makeRoom(w.matches, keep); err != nil {
			return nil, err
		}
		found[i] = w
	}
	set, room := new(types.UpdateSet), budget{left: limit, limited: limit > 0}
	for i, f := range filters {
		if update := f.update(&found[i], &room, known, pc.newest+1); len(update.ObjectSet)+len(update.MissingSet) > 0 {
			set.FilterSet = append(set.FilterSet, update)
		}
	}
	isDue := set.FilterSet != nil || known == beginning && room.err == nil
	if isDue {
		pc.newest++
	}
	for _, f := range filters {
		pc.oldest = max(pc.oldest, f.trimHistory(pc.newest, keep))
	}
	if !isDue {
		return nil, room.err
	}
	if set.Version = pc.newest.text(room.exceeded); room.exceeded {
		set.Truncated = new(true)
	}
	return set, nil
}
