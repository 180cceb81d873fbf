// Package activity describes the privilege checks that a server makes, for
// those who watch them.
package activity

import (
	"strings"
	"time"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/entity"
	"github.com/vauthz/vauthz/explain"
)

// Check is one check of a caller's privileges.
type Check struct {
	Time time.Time
	// Subject is the caller, in the state in which it was judged.
	Subject *authz.Subject
	// Action is the method called or, for a read, the properties asked for.
	Action  string
	Needs   []authz.Need
	Missing []authz.Need
	// Waived says that the call went through although something was missing.
	Waived bool

	Kind Kind
	// Container is what was listed, if that is an entity.
	Container *entity.Entity
}

// Kind says what a Check is about. All but Required come only from a server that records.
type Kind int

// The kinds of check.
const (
	// Required means that the call fails without its needs.
	Required Kind = iota
	// Glimpsed means that the reply would have had less in it without the needs.
	Glimpsed
	// Listed means that the reply lists the entities of the needs.
	Listed
	// Unserved means that the server cannot carry the call out.
	Unserved
)

// ReadPrefix starts the Action of a read.
const ReadPrefix = "read "

// IsRead reports whether the check is of a read of properties.
func (c Check) IsRead() bool { return strings.HasPrefix(c.Action, ReadPrefix) }

// Reason says in one line what was missing, and why.
func (c Check) Reason() string {
	reasons := make([]string, len(c.Missing))
	for i, need := range c.Missing {
		reasons[i] = explain.Denial(c.Subject, need)
	}
	return strings.Join(reasons, "; ")
}
