// Package doors guards the simulator's endpoints beside /sdk.
package doors

import (
	"net/http"
	"net/url"

	"github.com/vmware/govmomi/simulator"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/backend"
)

// Doors are the guards of one simulator.
type Doors struct {
	front backend.Front
}

// Simulator is what lies behind the doors.
type Simulator struct {
	// Service.ServeMux has the simulator's own, unguarded routes. Only the doors can reach it.
	Service *simulator.Service
	// Cookie returns a cookie that its SOAP services accept. No client may learn it.
	Cookie func() string
	// System is what its REST service logs in with, and what that service's session endpoint accepts.
	System *url.Userinfo
}

// New returns doors that share a server's logins and checks.
func New(front backend.Front) *Doors { return &Doors{front: front} }

// Register adds the guarded routes to a mux that has /sdk and the REST session already.
func (d *Doors) Register(*http.ServeMux, Simulator) {}

// TokenHolder returns to whom the token in the credentials was issued.
func (d *Doors) TokenHolder(backend.Credentials) (authz.AccountKey, bool) { return 0, false }
