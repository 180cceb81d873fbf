// Package activity describes the privilege checks that a server makes, for
// those who watch them.
package activity

import (
	"time"

	"github.com/vauthz/vauthz/authz"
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
