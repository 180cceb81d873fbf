// Package activity describes the privilege checks that a server makes, for
// those who watch them.
package activity

import (
	"strings"
	"time"

	"github.com/vauthz/vauthz/authz"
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
}

// Reason says in one line what was missing, and why.
func (c Check) Reason() string {
	reasons := make([]string, len(c.Missing))
	for i, need := range c.Missing {
		reasons[i] = explain.Denial(c.Subject, need)
	}
	return strings.Join(reasons, "; ")
}
