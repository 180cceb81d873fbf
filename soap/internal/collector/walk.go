package collector

import (
	"fmt"
	"iter"
	"slices"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A match is an object to report. It is small, since there may be a million.
type match struct {
	id string
	*shape
}

// A shape is a type of object, with the properties to report of it.
type shape struct {
	kind    string
	readers []PropertyReader
}

// with returns a shape that has the properties of both: s itself, if other adds none.
func (s *shape) with(other *shape) *shape {
	has := make(map[string]bool, len(s.readers))
	for _, r := range s.readers {
		has[r.Path.Text] = true
	}
	added := slices.DeleteFunc(slices.Clone(other.readers), func(r PropertyReader) bool { return has[r.Path.Text] })
	if len(added) == 0 {
		return s
	}
	return &shape{s.kind, slices.Concat(s.readers, added)}
}

// find finds the object again, as it is now.
func (q *Query) find(m match) (Object, error) {
	return q.source.Find(wire.Ref{Type: m.kind, Value: m.id})
}

func refsOf(matches []match) iter.Seq[wire.Ref] {
	return func(yield func(wire.Ref) bool) {
		for _, m := range matches {
			if !yield(wire.Ref{Type: m.kind, Value: m.id}) {
				return
			}
		}
	}
}

// maxWork bounds the objects visited plus the properties read by one call.
const maxWork = 10_000_000

// workPerMatch makes maxWork bound the memory of the matches too.
const workPerMatch = 10

// A walk finds the objects that selections reach for one caller.
type walk struct {
	*Query
	work           int
	err            error // ends the walk
	depth, deepest int

	selection *selection
	matched   map[string]bool
	followed  map[edges]uint64
	matches   []match
	missing   []wire.Ref
}

// edges are 64 traversals from one object, each a bit.
type edges struct {
	from  string
	block int
}

// run adds the matches of one selection. Traversals pass over what the caller
// cannot see, but an object that the spec names is always a match. again says
// that it has run before, and that its objects may have gone since.
func (w *walk) run(s *selection, again bool) error {
	w.selection, w.matched, w.followed = s, map[string]bool{}, map[edges]uint64{}
	readers := s.memory
	for i, start := range s.spec.ObjectSet {
		o, err := w.source.Find(start.Obj)
		if err != nil {
			if !again && !isTrue(s.spec.ReportMissingObjectsInResults) {
				return err
			}
			w.missing = append(w.missing, start.Obj)
			continue
		}
		if !again {
			w.source.NoteRead(o, s.askedOf(o, isTrue(start.Skip), s.roots[i]))
		}
		before := len(w.matches)
		if w.visit(o, isTrue(start.Skip), s.roots[i]); w.err != nil {
			return w.err
		}
		if !again && len(s.roots[i]) > 0 {
			w.source.NoteListing(o, refsOf(w.matches[before:]))
		}
	}
	w.lease.Reuse(len(w.followed) * memoryPerKey)
	w.followed = nil
	w.spend(0, s.memory-readers)
	return w.err
}

// spend counts steps and new memory, and reports whether the walk may go on.
func (w *walk) spend(steps, bytes int) bool {
	switch w.work += steps; {
	case w.err != nil:
	case w.work > maxWork:
		w.err = wire.SystemError(fmt.Sprintf("the filter spec takes more than %d steps; narrow it", maxWork))
	case bytes > 0:
		w.err = w.lease.Count(bytes)
	}
	return w.err == nil
}

func (w *walk) visit(o Object, skip bool, next []*traversal) {
	if shape := w.selection.shapeOf(o); !skip && shape.readers != nil && !w.matched[o.Ref.Value] {
		w.matched[o.Ref.Value] = true
		w.matches = append(w.matches, match{o.Ref.Value, shape})
		w.spend(workPerMatch+len(shape.readers), memoryPerMatch+memoryPerKey)
	}
	for _, t := range next {
		if !w.spend(1, 0) {
			return
		}
		if o.Class.Is(t.from) && w.isNew(o, t) {
			w.follow(o, t)
		}
	}
}

// isNew reports whether t has yet to be followed from o, and takes it as followed.
func (w *walk) isNew(o Object, t *traversal) bool {
	key, bit := edges{o.Ref.Value, t.number / 64}, uint64(1)<<(t.number%64)
	before := w.followed[key]
	if before == 0 {
		w.spend(0, memoryPerKey)
	}
	w.followed[key] = before | bit
	return before&bit == 0
}

func (w *walk) follow(o Object, t *traversal) {
	path, ok := o.Class.Path(t.path)
	if !ok {
		return
	}
	r := NewPropertyReader(o.Class, path)
	if !w.source.MayRead(o, &r) {
		return
	}
	refs := wire.Refs(w.source.Value(o, &r))
	if w.depth++; w.depth > w.deepest {
		w.deepest++
		w.spend(0, memoryPerLevel)
	}
	if !w.spend(len(refs), len(refs)*memoryPerRef) {
		return
	}
	for _, ref := range refs {
		if target, err := w.source.Find(ref); err == nil && w.source.CanView(target) {
			if w.visit(target, t.skip, t.next); w.err != nil {
				return
			}
		}
	}
	w.depth--
	w.lease.Reuse(len(refs) * memoryPerRef)
}
