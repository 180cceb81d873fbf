// Package collector is the PropertyCollector without a server: it checks filter
// specs, follows their traversals, pages the results and finds what has changed.
// What exists, and who may read it, it asks of a Source.
package collector

import (
	"iter"
	"sync"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/internal/protocol/callprivs"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/quota"
)

// Source is the managed objects as one caller has them.
type Source interface {
	Find(wire.Ref) (Object, error)
	CanView(Object) bool
	MayRead(Object, *PropertyReader) bool
	// ReadDenied is the fault for a property that may not be read.
	ReadDenied(Object, *PropertyReader) *wire.Fault
	// Value reads a property that may be read. It is nil if unset.
	Value(Object, *PropertyReader) types.AnyType
	// NoteRead hears of the reads of an object that the caller named.
	NoteRead(Object, []PropertyReader)
	// NoteListing hears of the objects that traversals from a named one have found.
	NoteListing(from Object, found iter.Seq[wire.Ref])
}

// An Object is a managed object as one call finds it.
type Object struct {
	Ref   wire.Ref
	Class *wire.Class
	// AuthzEntity is the entity on which the object's privileges are judged.
	AuthzEntity *entity.Entity
	// Entity is judge if the object is that entity, and otherwise nil.
	Entity *entity.Entity
	// Own is set for what belongs to the caller, such as a view, and so hides nothing from it.
	Own bool
	// Data is what the server keeps of a task or of a session's object.
	Data types.AnyType
	// Simulated is set if the backend has the object, and the properties that the tree lacks.
	Simulated bool
}

// A PropertyReader is a property path made ready for objects of one type.
type PropertyReader struct {
	Path      wire.Path
	Privilege string
	named     bool // by the spec, which did not merely ask for all
}

var privileges sync.Map // *wire.Property to the privilege that reading it needs

// NewPropertyReader returns the reader of a path that class has.
func NewPropertyReader(class *wire.Class, path wire.Path) PropertyReader {
	privilege, ok := privileges.Load(path.Property)
	if !ok {
		privilege = callprivs.ForProperty(class, path.Property.Name)
		privileges.Store(path.Property, privilege)
	}
	return PropertyReader{Path: path, Privilege: privilege.(string)}
}

// A Query is the collector's work for one call.
type Query struct {
	source  Source
	version wire.Version // the client's
	lease   *quota.Lease
	reply   replySize
}

// NewQuery returns a query for a client of the given version, within the memory of lease.
func NewQuery(source Source, version wire.Version, lease *quota.Lease) *Query {
	return &Query{source: source, version: version, lease: lease}
}
