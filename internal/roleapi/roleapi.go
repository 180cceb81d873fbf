// Package roleapi is what Landscape, Moab and RightScale share: the lab's users, a
// bucket of the database with the write path to it, and the limits on a request.
// It knows none of their rules.
package roleapi

import (
	"log/slog"
	"time"
)

// Env is what the server lends to an API.
type Env struct {
	Users Users
	// Disk is the API's own bucket, or nil to keep the state in memory only.
	Disk Disk
	Log  *slog.Logger
	Now  func() time.Time
}

// Disk holds the records of one API.
type Disk interface {
	Load() (map[string][]byte, error)
	// Save puts all the records or none. A nil value deletes its key.
	Save(map[string][]byte) error
}
