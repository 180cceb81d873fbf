package collector

import (
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A Retrieval is the unread rest of a paged result. It holds objects and not
// their values, so each page shows the caller's rights at that time.
type Retrieval struct {
	// Collector began the retrieval, and alone may continue it.
	Collector wire.Ref

	matches  []match
	pageSize int
	size     int // which stays until the last page is read
}

// Size is the bytes of memory that it keeps.
func (r *Retrieval) Size() int { return r.size }

// Class is empty: a retrieval is no managed object.
func (*Retrieval) Class() string { return "" }

// Retrieve finds the objects that specs reach, each once. A page has at most pageSize of them, if that is set.
func (q *Query) Retrieve(specs []types.PropertyFilterSpec, pageSize int) (*Retrieval, error) {
	if len(specs) == 0 {
		return nil, wire.InvalidArgument("specSet")
	}
	w, size := walk{Query: q}, 0
	for i := range specs {
		s, err := q.newSelection(&specs[i])
		if err == nil {
			err = w.run(s, false)
		}
		if err != nil {
			return nil, err
		}
		q.lease.Reuse(len(w.matched) * memoryPerKey)
		size += s.memory + wire.Footprint(specs[i].PropSet)
	}
	if len(specs) > 1 {
		size += w.blend()
	}
	if w.err != nil {
		return nil, w.err
	}
	return &Retrieval{matches: w.matches, pageSize: pageSize, size: size + len(w.matches)*memoryPerMatch}, nil
}

// blend leaves one match of each object, where it was first found, with the
// properties of all its matches. It returns the memory of the shapes that it makes.
func (w *walk) blend() (memory int) {
	places, unions := map[wire.Ref]int{}, map[[2]*shape]*shape{}
	var blended []match
	for _, m := range w.matches {
		ref := wire.Ref{Type: m.kind, Value: m.id}
		i, seen := places[ref]
		if !seen {
			places[ref], blended = len(blended), append(blended, m)
			w.spend(0, memoryPerMatch+memoryPerRef+memoryPerKey)
		} else if pair := [2]*shape{blended[i].shape, m.shape}; unions[pair] != nil {
			blended[i].shape = unions[pair]
		} else {
			union, size := pair[0].with(m.shape), 0
			if union != pair[0] {
				size = cap(union.readers) * memoryPerReader
			}
			blended[i].shape, unions[pair], memory = union, union, memory+size
			w.spend(len(union.readers), size+memoryPerKey)
		}
		if w.err != nil {
			break
		}
	}
	w.lease.Reuse(len(places)*(memoryPerMatch+memoryPerRef+memoryPerKey) + len(unions)*memoryPerKey)
	w.matches = blended
	return memory
}

// IsEmpty reports whether no object is left.
func (r *Retrieval) IsEmpty() bool { return len(r.matches) == 0 }

// Page reads the next page, and returns what is left after it.
func (q *Query) Page(r *Retrieval) (page []types.ObjectContent, rest *Retrieval, err error) {
	size := len(r.matches)
	if r.pageSize > 0 {
		size = min(size, r.pageSize)
	}
	page, unread, err := q.contents(r.matches[:size], q.reply.fillsPage)
	return page, &Retrieval{r.Collector, r.matches[size-len(unread):], r.pageSize, r.size}, err
}

// All reads every object, for a client that cannot ask for another page.
func (q *Query) All(r *Retrieval) ([]types.ObjectContent, error) {
	contents, unread, err := q.contents(r.matches, q.reply.isFull)
	switch {
	case err != nil:
		return nil, err
	case len(unread) > 0:
		return nil, replyTooLarge()
	}
	return contents, nil
}

// contents reads the properties of each match that still exists, until the reply is full.
func (q *Query) contents(matches []match, isFull func() bool) (contents []types.ObjectContent, unread []match, err error) {
	for i, m := range matches {
		if isFull() {
			return contents, matches[i:], nil
		}
		o, gone := q.find(m)
		if gone != nil {
			continue
		}
		content, err := q.content(o, m.readers)
		if err != nil {
			return nil, matches, err
		}
		contents = append(contents, content)
	}
	return contents, nil, nil
}

func (q *Query) content(o Object, readers []PropertyReader) (types.ObjectContent, error) {
	content := types.ObjectContent{Obj: o.Ref}
	q.reply.bytes += bytesPerElement * (1 + len(readers))
	err := q.count(memoryPerObject + len(o.Ref.Type) + len(o.Ref.Value))
	for i := 0; i < len(readers) && err == nil; i++ {
		r := &readers[i]
		if !q.source.MayRead(o, r) {
			missing := q.missingProperty(o, r)
			content.MissingSet, err = append(content.MissingSet, missing), q.count(wire.Footprint(missing))
		} else if value := q.source.Value(o, r); value != nil {
			q.reply.add(r.Path.Text, value)
			property := types.DynamicProperty{Name: r.Path.Text, Val: value}
			content.PropSet, err = append(content.PropSet, property), q.count(wire.Footprint(property))
		}
	}
	return content, err
}

func (q *Query) missingProperty(o Object, r *PropertyReader) types.MissingProperty {
	q.reply.bytes += bytesPerFault + len(r.Path.Text)
	return types.MissingProperty{Path: r.Path.Text, Fault: types.LocalizedMethodFault{Fault: q.source.ReadDenied(o, r).Detail}}
}
