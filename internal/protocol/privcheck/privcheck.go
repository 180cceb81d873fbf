// Package privcheck is vCenter's privilege recorder: a bounded buffer of the
// checks that were made, read between markers.
package privcheck

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
)

// MaxChecks is the most that a log holds, whatever size it is given.
const MaxChecks = 200_000

// Object names what a privilege was checked on.
type Object struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// GlobalObject stands for the global level.
var GlobalObject = Object{"GlobalAcl", "GlobalAcl"}

// ObjectOf returns an entity as the REST API names it.
func ObjectOf(e *entity.Entity) Object {
	if e == authz.GlobalLevel() {
		return GlobalObject
	}
	return Object{string(e.Kind), e.ID}
}

// Item is what a list tells of a check. It has no verdict.
type Item struct {
	Object    Object
	Principal authz.Principal // zero without a login
	Privilege string
}

// Check is an item with what only filters see.
type Check struct {
	Item
	Session, OperationID string
}

// Log is safe for concurrent use. Its zero value records nothing.
type Log struct {
	size, pageSize atomic.Int64

	mu      sync.Mutex
	epoch   string  // tells this log's markers from those of an earlier server
	dropped int     // checks that have left the buffer
	checks  []Check // the others
	// seen has the checks since a marker was last given out. One from before
	// it is recorded again, or a list from that marker would lack it.
	seen  map[Check]bool
	grown chan struct{}
}

// IsOn reports whether checks are being recorded.
func (l *Log) IsOn() bool { return l.size.Load() > 0 }

// Add records a check, unless it is a repeat.
func (l *Log) Add(c Check) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.IsOn() || l.seen[c] {
		return
	}
	if l.seen == nil {
		l.seen = map[Check]bool{}
	}
	l.checks, l.seen[c] = append(l.checks, c), true
	l.trim()
	if l.grown != nil {
		close(l.grown)
		l.grown = nil
	}
}

func (l *Log) resize(size int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.size.Store(min(size, MaxChecks))
	l.trim()
	l.checks = slices.Clone(l.checks)
}

func (l *Log) trim() {
	excess := max(0, len(l.checks)-int(l.size.Load()))
	for _, c := range l.checks[:excess] {
		delete(l.seen, c)
	}
	l.checks, l.dropped = l.checks[excess:], l.dropped+excess
}

// A position is after so many checks. origin is where the list that reached it began.
type position struct{ origin, after int }

// ErrUnknownMarker is the error for a marker that this log never gave.
var ErrUnknownMarker = errors.New("unknown marker")

func (l *Log) marker(p position) string {
	if l.seen = nil; l.epoch == "" {
		l.epoch = rand.Text()[:8]
	}
	return fmt.Sprintf("%s.%d.%d", l.epoch, p.origin, p.after)
}

func (l *Log) parse(marker string) (p position, err error) {
	numbers, ours := strings.CutPrefix(marker, l.epoch+".")
	_, err = fmt.Sscanf(numbers, "%d.%d", &p.origin, &p.after)
	if err != nil || !ours || l.epoch == "" || numbers != fmt.Sprintf("%d.%d", p.origin, p.after) || p.origin < 0 || p.origin > p.after || p.after > l.end() {
		return p, ErrUnknownMarker
	}
	return p, nil
}

func (l *Log) end() int { return l.dropped + len(l.checks) }

// Latest returns the marker of the newest check.
func (l *Log) Latest() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.marker(position{l.end(), l.end()})
}

// Query asks for a page of items.
type Query struct {
	// After and UpTo are markers, or empty for the oldest and the newest check.
	After, UpTo string
	Size        int // zero for the default
	Matches     func(Check) bool
	// Wait is how long to wait for a first item. It counts only with After, and without UpTo.
	Wait time.Duration
}

// Page has items oldest first, each once in all the pages that follow from one marker.
type Page struct {
	Items  []Item
	Marker string
	// Truncated says that checks after the query's marker have left the buffer.
	Truncated bool
}

// List answers a query.
func (l *Log) List(ctx context.Context, q Query) (Page, error) {
	ctx, cancel := context.WithTimeout(ctx, q.Wait)
	defer cancel()
	for {
		page, grown, err := l.page(q)
		if err != nil || len(page.Items) > 0 || page.Truncated || q.After == "" || q.UpTo != "" {
			return page, err
		}
		select {
		case <-ctx.Done():
			return page, nil
		case <-grown:
		}
		// A pause keeps a busy server from scanning once for each check that does not match.
		time.Sleep(10 * time.Millisecond)
	}
}

const defaultPageSize, maxPageSize = 1000, 10_000

func (l *Log) page(q Query) (page Page, grown <-chan struct{}, err error) {
	l.mu.Lock()
	from, to := position{l.dropped, l.dropped}, position{after: l.end()}
	if q.After != "" {
		from, err = l.parse(q.After)
	}
	if q.UpTo != "" && err == nil {
		to, err = l.parse(q.UpTo)
	}
	if l.grown == nil {
		l.grown = make(chan struct{})
	}
	checks, dropped, grown := l.checks, l.dropped, l.grown // what is in the slice never changes
	l.mu.Unlock()
	if err != nil {
		return page, nil, err
	}

	size := min(cmp.Or(q.Size, int(l.pageSize.Load()), defaultPageSize), maxPageSize)
	listed, last := map[Item]bool{}, from
	page.Truncated = from.after < min(dropped, to.after)
	for at := max(from.origin, dropped); at < to.after && len(page.Items) < size; at++ {
		if c := checks[at-dropped]; !listed[c.Item] && q.Matches(c) {
			if listed[c.Item] = true; at >= from.after {
				page.Items, last.after = append(page.Items, c.Item), at+1
			}
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	page.Marker = l.marker(last)
	return page, grown, nil
}
