// Package session keeps the sessions of a server, what each owns, and the
// tickets that stand for them. It checks no password and no privilege.
package session

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/wire"
	"github.com/vauthz/vauthz/internal/quota"
	"github.com/vauthz/vauthz/soap/internal/signal"
)

const idleTimeout = 30 * time.Minute

// MaxObjects is how many objects a session may own.
const MaxObjects = 2_000

// objectBytes is the memory of any object, with its id and its place.
const objectBytes = 256

// A Holder is the one against whom sessions, tickets and kept memory count.
type Holder struct {
	account authz.AccountKey
	system  bool
}

// A Session lasts from a login to its logout.
type Session struct {
	// Token proves the session and is never shown; Info.Key only names it.
	Token     string
	Info      types.UserSession
	Account   authz.AccountKey
	User      authz.Principal
	order     uint64
	System    bool // see backend.Identity
	Simulated backend.Session

	timeout    time.Duration
	lastActive atomic.Int64 // Unix nanoseconds
	calls      atomic.Int64
	busy       atomic.Int32 // calls under way; a long poll is not idleness
	ended      chan struct{}

	Changed signal.Signal // one of the session's own objects has

	mu         sync.Mutex
	objects    map[string]Object
	sizes      map[string]int // of the objects, as kept has them; nil once the session has ended
	kept       *quota.Shares[Holder]
	lastObject int
	shared     map[wire.Ref]Object
}

// An Object is something that lives and dies with one session.
type Object interface {
	// Class is its managed object type, or empty if it is not a managed object.
	Class() string
}

// Sized is an Object whose size is up to the client.
type Sized interface {
	// Size is the bytes of memory that it has when it is added.
	Size() int
}

func (s *Session) holder() Holder { return Holder{s.Account, s.System} }

func (s *Session) isIdlerThan(other *Session) bool {
	if busy := s.busy.Load() > 0; busy != (other.busy.Load() > 0) {
		return !busy
	}
	return s.lastActive.Load() < other.lastActive.Load()
}

// end gives back the memory of the objects. Calls under way may still use them.
func (s *Session) end() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, size := range s.sizes {
		s.kept.Change(s.holder(), -size)
	}
	s.sizes = nil
	close(s.ended)
}

// Ended returns a channel that is closed when the session ends.
func (s *Session) Ended() <-chan struct{} { return s.ended }

// Describe returns the session as the API shows it.
func (s *Session) Describe() types.UserSession {
	info := s.Info
	info.LastActiveTime, info.CallCount = time.Unix(0, s.lastActive.Load()), s.calls.Load()
	return info
}

func (s *Session) idleAt(now time.Time) bool {
	return s.busy.Load() == 0 && now.Sub(time.Unix(0, s.lastActive.Load())) > s.timeout
}

// Add gives o an id within the session.
func (s *Session) Add(o Object) (wire.Ref, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.objects) >= MaxObjects {
		return wire.Ref{}, wire.SystemError(fmt.Sprintf(
			"a session may hold %d views, collectors, filters and result tokens; destroy some", MaxObjects))
	}
	if s.objects == nil {
		s.objects = map[string]Object{}
	}
	s.lastObject++
	id := fmt.Sprintf("session[%s]%08d", s.Info.Key, s.lastObject)
	size := 0
	if sized, ok := o.(Sized); ok {
		size = sized.Size()
	}
	if err := s.setSize(id, size); err != nil {
		return wire.Ref{}, err
	}
	s.objects[id] = o
	return wire.Ref{Type: o.Class(), Value: id}, nil
}

// Resize says that an object is about to have size bytes, and fails if the user may not keep as many.
func (s *Session) Resize(id string, size int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.objects[id] == nil { // destroyed meanwhile
		return nil
	}
	return s.setSize(id, size)
}

func (s *Session) setSize(id string, size int) error {
	if s.sizes == nil {
		return nil
	}
	if size += objectBytes; !s.kept.Change(s.holder(), size-s.sizes[id]) {
		return wire.SystemError("this user's views, collectors, filters and result tokens take too much memory; destroy some")
	}
	s.sizes[id] = size
	return nil
}

// Object returns the session's object with the given id, or nil. s may be nil.
func (s *Session) Object(id string) Object {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.objects[id]
}

// PartOf returns the session's own part of an object that all sessions share, and creates it at first use.
func (s *Session) PartOf(shared wire.Ref, create func() Object) Object {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.shared == nil {
		s.shared = map[wire.Ref]Object{}
	}
	if s.shared[shared] == nil {
		s.shared[shared] = create()
	}
	return s.shared[shared]
}

// Remove drops the object with the given id.
func (s *Session) Remove(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove(id)
}

// RemoveFunc drops the objects that unwanted picks.
func (s *Session) RemoveFunc(unwanted func(Object) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, o := range s.objects {
		if unwanted(o) {
			s.remove(id)
		}
	}
}

func (s *Session) remove(id string) {
	s.kept.Change(s.holder(), -s.sizes[id])
	delete(s.sizes, id)
	delete(s.objects, id)
}

// Refs lists the session's objects of a type, oldest first.
func (s *Session) Refs(class string) []wire.Ref {
	s.mu.Lock()
	defer s.mu.Unlock()
	var refs []wire.Ref
	for _, id := range slices.Sorted(maps.Keys(s.objects)) {
		if own := wire.ClassOf(s.objects[id].Class()); own != nil && own.Is(class) {
			refs = append(refs, wire.Ref{Type: own.Name(), Value: id})
		}
	}
	return refs
}

// HasAccountIn reports whether the user still exists. It compares the name as well,
// since a state restored from another server may have given the key to another user.
func (s *Session) HasAccountIn(state *authz.State) bool {
	account := state.AccountByKey(s.Account)
	return account != nil && account.Principal == s.User
}
