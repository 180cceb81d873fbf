package store

import (
	"errors"
	"fmt"
)

// The ways in which a file is refused. Match them with errors.Is. A refused
// file is left exactly as it was.
var (
	// ErrLocked is a database that is open elsewhere.
	ErrLocked = errors.New("in use by another process")
	// ErrDamaged is a database that no longer holds what was written to it.
	ErrDamaged = errors.New("damaged")
	// ErrForeign is anything but a vauthz database, an empty file included.
	ErrForeign = errors.New("not a vauthz database")
	// ErrNewer is a database in a format that this version does not know.
	ErrNewer = errors.New("written by a newer vauthz")
)

// damaged marks cause as ErrDamaged. It keeps only the text, so that nobody
// mistakes a broken record for a refused change.
func damaged(cause error) error {
	return fmt.Errorf("%w (%s); restore a backup, or move the file away to start afresh", ErrDamaged, cause.Error())
}

func foreign(reason string) error {
	return fmt.Errorf("%w (%s); choose another path, or move it away", ErrForeign, reason)
}

func withPath(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("database %s: %w", path, err)
}
