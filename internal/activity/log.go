package activity

import (
	"slices"
	"strings"
	"sync"

	"github.com/vauthz/vauthz/authz"
)

// One call may name 100,000 entities, so a Log keeps only the start of a check.
const (
	maxNeeds  = 20
	maxAction = 200
)

// Log keeps the newest checks. Denials have room of their own, so that a busy
// client that is allowed everything does not push them out.
// The zero value is empty, and safe for concurrent use.
type Log struct {
	mu              sync.Mutex
	denied, allowed ring
}

// Entry is a check in a Log.
type Entry struct {
	Check
	Number uint64
	// Omitted counts the entities that were cut from Missing or, if nothing was missing, from Needs.
	Omitted int
}

// Decisive returns what was missing or, if nothing was, what was needed.
func (c Check) Decisive() []authz.Need {
	if len(c.Missing) > 0 {
		return c.Missing
	}
	return c.Needs
}

// Add notes a check.
func (l *Log) Add(check Check) {
	entry := Entry{Check: check, Omitted: max(0, len(check.Decisive())-maxNeeds)}
	entry.Needs, entry.Missing = first(check.Needs), first(check.Missing)
	if len(check.Action) > maxAction {
		entry.Action = strings.ToValidUTF8(check.Action[:maxAction], "") + "…"
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if entry.Number = l.denied.added + l.allowed.added + 1; len(check.Missing) > 0 {
		l.denied.add(entry)
	} else {
		l.allowed.add(entry)
	}
}

// Entries returns the denials and then the other checks, each newest first.
func (l *Log) Entries() []Entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.allowed.appendNewest(l.denied.appendNewest(nil))
}

func first(needs []authz.Need) []authz.Need {
	if len(needs) > maxNeeds {
		return slices.Clone(needs[:maxNeeds])
	}
	return needs
}

const ringSize = 500

type ring struct {
	entries [ringSize]Entry
	added   uint64
}

func (r *ring) add(entry Entry) {
	r.entries[r.added%ringSize] = entry
	r.added++
}

func (r *ring) appendNewest(to []Entry) []Entry {
	for age := range min(r.added, ringSize) {
		to = append(to, r.entries[(r.added-1-age)%ringSize])
	}
	return to
}
