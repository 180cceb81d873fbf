package store

import "strconv"

// formatWrite marks a file as being in this version's format.
func formatWrite() write { return write{metaBucket, formatKey, []byte(strconv.Itoa(formatVersion))} }

// migrating adds the move to the current format to a change of the state.
//
// Every record of an older format is one of the current, so only the version changes. It
// does so in the commit that could first bring in what the older lacks: a kill
// leaves both or neither, and a file that is only read stays fit for an older vauthz.
func (db *DB) migrating(writes []write) []write {
	if !db.outdated || len(writes) == 0 {
		return writes
	}
	return append(writes, formatWrite())
}
