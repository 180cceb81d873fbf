package collector

import (
	"hash/maphash"
	"slices"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A Filter finds changes by reading its selection again, as the caller, and
// comparing that with what it last reported. A change of rights is thus a
// change like any other.
type Filter struct {
	Ref            wire.Ref
	Spec           *types.PropertyFilterSpec
	PartialUpdates bool

	collector                          *Collector
	selection                          *selection
	specSize, reportsSize, historySize int // bytes of memory; a map never shrinks

	reported map[string]report    // by object id
	missed   map[wire.Ref]version // in which each was reported
	history  []revision           // oldest first
}

// A report is an object as the client knows it.
type report struct {
	kind    string
	digests []digest // one for each reader
}

// A digest stands for the value of a property.
type digest uint64

const (
	unreported digest = iota
	unset
	denied
)

var digestSeed = maphash.MakeSeed()

// Class is the managed object type.
func (*Filter) Class() string { return "PropertyFilter" }

// Size is the bytes of memory that it keeps.
func (f *Filter) Size() int { return f.specSize + f.selection.memory + f.reportsSize + f.historySize }

// makeRoom has keep agree to what the filter remembers once it has reported the matches.
func (f *Filter) makeRoom(matches []match, keep func(id string, size int) error) error {
	before, size := f.reportsSize, 0
	for _, m := range matches {
		size += memoryPerReport + len(m.readers)*memoryPerDigest
	}
	f.reportsSize = max(before, size)
	err := keep(f.Ref.Value, f.Size())
	if err != nil {
		f.reportsSize = before
	}
	return err
}

// A budget is the room for object updates in one reply.
type budget struct {
	left              int
	limited, exceeded bool
	err               error // why memory ran out, if it did
}

// take reports whether there is room for an update, and counts it.
func (b *budget) take(q *Query, update types.ObjectUpdate) bool {
	if b.exceeded = b.exceeded || b.limited && b.left == 0 || q.reply.fillsPage(); !b.exceeded {
		b.err = q.count(memoryPerObject + wire.Footprint(update))
		b.left, b.exceeded = b.left-1, b.err != nil
	}
	return !b.exceeded
}

// update returns how the outcome of a walk differs from what was reported up to
// version known, as far as there is room, and takes that as reported in next.
func (f *Filter) update(w *walk, room *budget, known, next version) types.PropertyFilterUpdate {
	if f.reported == nil {
		f.reported, f.missed = map[string]report{}, map[wire.Ref]version{}
	}
	f.rewind(known, next)
	update := types.PropertyFilterUpdate{Filter: f.Ref}
	var gone []string
	for id := range f.reported {
		if !w.matched[id] {
			gone = append(gone, id)
		}
	}
	slices.Sort(gone)
	for _, id := range gone {
		leave := types.ObjectUpdate{Kind: types.ObjectUpdateKindLeave, Obj: wire.Ref{Type: f.reported[id].kind, Value: id}}
		if room.take(w.Query, leave) {
			update.ObjectSet = append(update.ObjectSet, leave)
			f.revise(next, id, report{})
		}
	}
	for _, m := range w.matches {
		o, err := w.find(m)
		if err != nil { // it went just now; the next poll says so
			continue
		}
		change, digests, size := w.compare(o, m.readers, f.reported[m.id].digests)
		if digests == nil {
			continue
		}
		if !room.take(w.Query, change) {
			break
		}
		w.reply.bytes += size
		update.ObjectSet = append(update.ObjectSet, change)
		f.revise(next, m.id, report{m.kind, digests})
	}
	for _, ref := range w.missing {
		if in := f.missed[ref]; isTrue(f.Spec.ReportMissingObjectsInResults) && (in == beginning || in > known && in < next) {
			f.missed[ref] = next
			update.MissingSet = append(update.MissingSet, types.MissingObject{Obj: ref, Fault: *wire.ObjectNotFound(ref).Localized()})
		}
	}
	return update
}

// compare reads an object and returns what differs from before, which is nil for a
// new object, and its size on the wire. The digests are nil if nothing does.
func (q *Query) compare(o Object, readers []PropertyReader, before []digest) (_ types.ObjectUpdate, _ []digest, size int) {
	update := types.ObjectUpdate{Kind: types.ObjectUpdateKindModify, Obj: o.Ref}
	if before == nil {
		update.Kind, before = types.ObjectUpdateKindEnter, make([]digest, len(readers))
	}
	after := make([]digest, len(readers))
	for i := range readers {
		r := &readers[i]
		if !q.source.MayRead(o, r) {
			if after[i] = denied; before[i] != denied {
				update.MissingSet = append(update.MissingSet, q.missingProperty(o, r))
			}
			continue
		}
		value := q.source.Value(o, r)
		length := 0
		if after[i] = unset; value != nil {
			after[i], length = q.digest(value)
		}
		if after[i] != before[i] && (value != nil || before[i] != unreported || r.named) {
			size += bytesPerElement + len(r.Path.Text) + length
			update.ChangeSet = append(update.ChangeSet, types.PropertyChange{Name: r.Path.Text, Op: changeOp(r.Path, before[i], after[i]), Val: value})
		}
	}
	if update.Kind == types.ObjectUpdateKindModify && slices.Equal(before, after) {
		return update, nil, 0
	}
	putRoutesFirst(update.ChangeSet)
	return update, after, size
}

// putRoutesFirst is the one exception to the order asked. Terraform's provider asks for a
// guest's cards and then its routes, and takes no address that comes before a route.
func putRoutesFirst(changes []types.PropertyChange) {
	indexOf := func(name string) int {
		return slices.IndexFunc(changes, func(c types.PropertyChange) bool { return c.Name == name })
	}
	if cards := indexOf("guest.net"); cards >= 0 {
		if routes := indexOf("guest.ipStack"); routes > cards {
			changes[cards], changes[routes] = changes[routes], changes[cards]
		}
	}
}

// changeOp tells an item that joins or leaves its array from any other change.
func changeOp(path wire.Path, before, after digest) types.PropertyChangeOp {
	switch {
	case path.IsKeyed() && before == unset:
		return types.PropertyChangeOpAdd
	case path.IsKeyed() && before > denied && after == unset:
		return types.PropertyChangeOpRemove
	}
	return types.PropertyChangeOpAssign
}

// digest returns the digest and the length of a value's wire form.
func (q *Query) digest(value types.AnyType) (_ digest, length int) {
	var hash maphash.Hash
	hash.SetSeed(digestSeed)
	q.reply.encode(q.version, value, func(part []byte) {
		n, _ := hash.Write(part) // it never fails
		length += n
	})
	return max(denied+1, digest(hash.Sum64())), length
}
